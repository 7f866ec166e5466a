"""What a busbar's processor takes in.

Values are primary volts and amperes, and NaN where missing. Times are microseconds since 1970, UTC.
A block is part of the busbar's live stream unless it is marked as `recorded`.
"""

from dataclasses import dataclass, field
from enum import StrEnum

from processors.alerts import Outcome, Rule
from processors.arrays import Integers, Phasors, Reals
from processors.events import Phase
from processors.site import BUS


class Role(StrEnum):
    UA = "ua"
    UB = "ub"
    UC = "uc"
    U0 = "u0"
    """Neutral voltage, (ua + ub + uc) / 3."""
    IA = "ia"
    IB = "ib"
    IC = "ic"
    IR = "ir"
    """Residual current, ia + ib + ic, positive from the busbar into the feeder."""
    BREAKER = "breaker"
    """1 while closed, 0 while open."""
    OTHER = "other"
    """Measured for distortion only."""


PHASE_VOLTAGES = (Role.UA, Role.UB, Role.UC)
PHASE_CURRENTS = (Role.IA, Role.IB, Role.IC)


@dataclass(frozen=True)
class Channel:
    """One signal of a busbar: of the busbar itself, a feeder, or a measuring point on a feeder."""

    role: Role
    feeder: str = BUS
    point: str | None = None
    name: str = field(default="", compare=False)
    """The recorder's own name for it, where there is one."""


@dataclass(frozen=True, eq=False)
class SampleBlock:
    """Evenly spaced samples; `values` is float32, a row for each instant."""

    start_us: int
    rate_hz: float
    channels: tuple[Channel, ...]
    values: Reals
    recorded: bool = False

    @property
    def end_us(self) -> int:
        """When the next block should start."""
        return self.start_us + round(len(self.values) * 1e6 / self.rate_hz)


@dataclass(frozen=True, eq=False)
class PhasorBlock:
    """RMS phasors at rising times; `values` is complex64, a row for each frame."""

    times_us: Integers
    channels: tuple[Channel, ...]
    values: Phasors
    recorded: bool = False

    @property
    def start_us(self) -> int:
        return int(self.times_us[0])

    @property
    def end_us(self) -> int:
        return int(self.times_us[-1])


@dataclass(frozen=True)
class EndOfRecording:
    """Ends the recording that is being read, or else the live stream. Any time may come next."""


@dataclass(frozen=True)
class ClockSetBack:
    """A runner's word that the next live block is new data, however early its time."""


@dataclass(frozen=True)
class ResetBaseline:
    """An operator's word that a feeder (None: every feeder) is healthy as it now stands."""

    feeder: str | None = None
    ordered_us: int | None = None
    """If given, the order is obeyed only if it is later than the last one for that feeder."""


@dataclass(frozen=True)
class CloseAlert:
    """An operator's word on one alert. It does nothing unless that very alert stands."""

    rule: Rule
    feeder: str | None
    phase: Phase | None
    start_us: int
    outcome: Outcome


@dataclass(frozen=True)
class StreamTrouble:
    """What only a runner can see, having a clock: a stream gone silent, or a wild timestamp."""

    time_us: int
    reason: str
    feeder: str = BUS
    lasting: bool = False
    """It tells of a loss that is over, so its alert does not clear as soon as data flows."""


Block = SampleBlock | PhasorBlock
Input = Block | EndOfRecording | ClockSetBack | ResetBaseline | CloseAlert | StreamTrouble
