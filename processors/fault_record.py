"""An earth fault's samples, made ready for the methods that locate it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from processors.arrays import Reals
from processors.events import Phase
from processors.site import Substation


@dataclass(frozen=True, eq=False)
class Currents:
    """Currents into a feeder, or past a measuring point. `phases` is [3, sample]."""

    residual: Reals
    phases: Reals | None = None


@dataclass(frozen=True, eq=False)
class FaultRecord:
    """Up to about two seconds of float64 samples, with no NaN.

    They are resampled to `samples_per_cycle` at the measured mains frequency, so what stood before
    the fault is removed by subtracting whole cycles. `onset` is within a few samples for a fault
    that starts with a transient and within about a cycle for a faint one. Up to ten cycles come
    before it, and none if the recording began mid-fault.
    """

    substation: Substation
    frequency_hz: float
    samples_per_cycle: int
    recorded_rate_hz: float
    voltages: Reals
    """Phase to earth, [3, sample]."""
    u0: Reals
    feeders: Mapping[str, Currents]
    onset: int
    end: int
    """Where fault current last flowed, or the record's length."""
    phase: Phase | None
    points: Mapping[tuple[str, str], Currents] = field(default_factory=dict)
    """By feeder and measuring point."""
    admittances_siemens: Mapping[str, complex] = field(default_factory=dict)
    """Ir/U0 of healthy feeders, as learned or else from the nameplate; absent if neither."""

    @property
    def rate_hz(self) -> float:
        return self.frequency_hz * self.samples_per_cycle
