"""A flashover between phases that goes out by itself, too soon or too faint for a short circuit."""

import numpy as np

from processors.episodes.capture.trace import Trace
from processors.episodes.currents.imitators import is_spike
from processors.episodes.other.phase_change import FeederChange, PhaseChange
from processors.events import Event, EventKind, Verdict
from processors.physics.overcurrent import LONGEST_SELF_CLEARING_CYCLES

_LEAST_BURST = 0.4
"""Its peak, against that of the load."""

_FOLLOW_CURRENT = 0.05
"""At mains frequency, against the load or the burst. A transient that only rings leaves less."""


def flashover(substation: str, trace: Trace, change: PhaseChange) -> Event | None:
    """A burst of phase current that is over in a few cycles and leaves the load as it was."""
    worst = max(change.feeders, key=lambda f: f.peak_a.max(), default=None)
    if worst is None or not _is_burst(worst):
        return None
    if is_spike(trace, trace.feeders.index(worst.feeder), change.onset // trace.scene.per_cycle):
        return None
    cycles = int(np.flatnonzero(worst.peak_a > worst.peak_a.max() / 2)[-1]) + 1
    return Event(
        substation=substation,
        kind=EventKind.SHORT_CIRCUIT,
        start_us=trace.scene.time_us(change.onset),
        duration_s=cycles / trace.scene.frequency_hz,
        verdict=Verdict.INCIPIENT,
        feeder=worst.feeder,
        arcing=True,
        self_extinguished=True,
        summary=f"Brief flashover between phases, seen on {worst.feeder}; went out by itself.",
    )


def _is_burst(feeder: FeederChange) -> bool:
    """Switching only rings; a flashover also draws current at mains frequency."""
    cycles = LONGEST_SELF_CLEARING_CYCLES
    peak_a, later_a = feeder.peak_a.max(), feeder.peak_a[cycles:]
    if peak_a < _LEAST_BURST * feeder.load_a or not len(later_a) or later_a.max() > peak_a / 2:
        return False
    follow_a = np.abs(feeder.added_a[:cycles] - feeder.added_a[-1]).max()
    return bool(feeder.has_risen and follow_a > _FOLLOW_CURRENT * max(feeder.load_a, peak_a))
