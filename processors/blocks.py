"""What a busbar's processor takes in.

Values are primary volts and amperes, and NaN where missing. Times are microseconds since 1970, UTC.
"""

from dataclasses import dataclass, field
from enum import StrEnum

from processors.arrays import Integers, Phasors, Reals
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

    @property
    def start_us(self) -> int:
        return int(self.times_us[0])

    @property
    def end_us(self) -> int:
        return int(self.times_us[-1])


@dataclass(frozen=True)
class EndOfRecording:
    """No data follows on from the last block. The next recording may start at any time."""


@dataclass(frozen=True)
class ResetBaseline:
    """An operator's word that a feeder (None: every feeder) is healthy as it now stands."""

    feeder: str | None = None


@dataclass(frozen=True)
class StreamTrouble:
    """What only a runner can see, having a clock: a stream gone silent, or a wild timestamp."""

    time_us: int
    reason: str
    feeder: str = BUS


Block = SampleBlock | PhasorBlock
Input = Block | EndOfRecording | ResetBaseline | StreamTrouble
