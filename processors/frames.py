"""Where sample streams and phasor streams meet: one frame for each second that had data."""

from dataclasses import dataclass

from processors.arrays import Flags, Integers, Phasors, Reals
from processors.events import PHASES, Phase
from processors.instants import Instants
from processors.results import Results

MOST_UNBALANCE = 0.1
"""U2 against U1. An earth fault leaves the line voltages alone; a blown fuse does not."""
MOST_U0_PU = 1.5
"""Only ferroresonance or a wrong ratio puts U0 this far above the phase voltage."""


@dataclass(frozen=True, eq=False)
class Frames:
    """Means over each second, NaN where not measured. Feeder quantities are [time, feeder].

    Phasors are RMS, turned so that the positive-sequence voltage of phase A is real and positive.
    The voltage to earth of `phases[k]` is then `u1_v·exp(−2πjk/3) + u0_v`.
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
    sequences_a: Phasors | None = None
    """Positive- and negative-sequence current, as [time, feeder, 2]. None with no such sensors."""
    instants: Instants | None = None
    phases: tuple[Phase, ...] = PHASES
    """In the order in which they turn. It means nothing unless some seconds are `believable`."""

    def cut(self, rows: slice | Flags) -> "Frames":
        """Some of the seconds. `instants` stays whole."""
        return Frames(
            self.feeders,
            self.sampled,
            self.times_us[rows],
            self.u1_v[rows],
            self.u2_v[rows],
            self.u0_v[rows],
            self.u0_peak_v[rows],
            self.residual_a[rows],
            self.load_a[rows],
            self.residual_harmonics_a[rows],
            None if self.sequences_a is None else self.sequences_a[rows],
            self.instants,
            self.phases,
        )

    def believable(self, live_v: float) -> Flags:
        """Which seconds show a live busbar through sound voltage transformers."""
        u1_v = self.u1_v
        sound = (u1_v > live_v) & (abs(self.u0_v) < MOST_U0_PU * u1_v)
        return sound & ~(self.u2_v > MOST_UNBALANCE * u1_v)


Step = tuple[Results, Frames | None]
"""What a stretch of data gave: its own results, and the frames that it completed."""
