"""Phasors as they came, before they are averaged into seconds."""

from dataclasses import dataclass
from math import nan

from processors.arrays import Integers, Phasors
from processors.signal.layout import Layout


@dataclass(frozen=True, eq=False)
class Instants:
    """A row for each frame of a phasor stream, or for each window of one second of samples."""

    layout: Layout
    times_us: Integers
    """The windows of a second may all bear one time."""
    phasors: Phasors
    """[time, column], padded: a column that is `ABSENT` reads NaN."""
    turn: Phasors
    """What makes each row's positive-sequence voltage real; NaN where there is none."""
    subharmonic_v: float = nan
    """RMS of U0 below mains frequency, which only samples show."""
