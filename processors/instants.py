"""Phasors as they came, before they are averaged into seconds."""

from dataclasses import dataclass
from math import nan

from processors.arrays import Integers, Phasors, Reals
from processors.signal.layout import Layout


@dataclass(frozen=True, eq=False)
class Instants:
    """A row for each frame of a phasor stream, or for each window of samples."""

    layout: Layout
    times_us: Integers
    phasors: Phasors
    """[time, column], padded: a column that is `ABSENT` reads NaN."""
    turn: Phasors
    """What makes each row's positive-sequence voltage real; NaN where there is none."""
    subharmonic_v: Reals | None = None
    """RMS of U0 below mains frequency, in each row's second. Only samples show it."""

    def subharmonic_v_at(self, time_us: int) -> float:
        if self.subharmonic_v is None:
            return nan
        return float(self.subharmonic_v[self.times_us.searchsorted(time_us)])
