"""What a busbar's processor gives back."""

from dataclasses import dataclass, field

from processors.alerts import Alert
from processors.blocks import SampleBlock
from processors.events import Event
from processors.readings import Readings


@dataclass(frozen=True, eq=False)
class Waveform:
    """The samples around an event's start, bounded in size."""

    substation: str
    event_id: str
    block: SampleBlock


@dataclass
class Results:
    events: list[Event] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    readings: list[Readings] = field(default_factory=list)
    waveforms: list[Waveform] = field(default_factory=list)

    def extend(self, other: "Results") -> None:
        self.events += other.events
        self.alerts += other.alerts
        self.readings += other.readings
        self.waveforms += other.waveforms

    def __bool__(self) -> bool:
        return bool(self.events or self.alerts or self.readings or self.waveforms)
