"""Where sample streams and phasor streams meet: one frame for each second that had data."""

from dataclasses import dataclass

from processors.arrays import Integers, Phasors, Reals
from processors.results import Results


@dataclass(frozen=True, eq=False)
class Frames:
    """Means over each second, NaN where not measured. Feeder quantities are [time, feeder].

    Phasors are RMS, turned so that the positive-sequence voltage of phase A is real and positive.
    Phase k's voltage to earth is then `u1_v·exp(−2πjk/3) + u0_v`.
    """

    feeders: tuple[str, ...]
    sampled: bool
    """From samples, whose earth-fault events come from the episodes; else from phasors."""
    times_us: Integers
    u1_v: Reals
    u2_v: Reals
    u0_v: Phasors
    u0_peak_v: Reals
    """The largest RMS magnitude within the second."""
    residual_a: Phasors
    load_a: Reals
    """Mean magnitude of the phase currents."""
    residual_harmonics_a: Reals
    """RMS of orders 2 to 20 of the residual current."""


Step = tuple[Results, Frames | None]
"""What a stretch of data gave: its own results, and the frames that it completed."""
