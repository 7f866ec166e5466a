"""What a busbar's processor gives back."""

from dataclasses import dataclass, field

from processors.alerts import Alert
from processors.arrays import Reals
from processors.blocks import Channel, SampleBlock
from processors.events import Event
from processors.readings import Readings


@dataclass(frozen=True, eq=False)
class Waveform:
    """The samples around an event's start, bounded in size."""

    substation: str
    event_id: str
    block: SampleBlock


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One 200 ms window's harmonics, as in `signal.harmonics.Subgroups`. Stores do not keep it."""

    channels: tuple[Channel, ...]
    power: Reals
    noise_power: Reals


@dataclass
class Results:
    events: list[Event] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    readings: list[Readings] = field(default_factory=list)
    waveforms: list[Waveform] = field(default_factory=list)
    spectra: list[Spectrum] = field(default_factory=list)
    withdrawn: list[Event] = field(default_factory=list)
    """Reported earlier, and since found to be part of another event. Applied after `events`."""

    def extend(self, other: "Results") -> None:
        self.events += other.events
        self.alerts += other.alerts
        self.readings += other.readings
        self.waveforms += other.waveforms
        self.spectra += other.spectra
        self.withdrawn += other.withdrawn

    def __bool__(self) -> bool:
        """Whether there is anything to store."""
        return bool(self.events or self.alerts or self.readings or self.waveforms or self.withdrawn)
