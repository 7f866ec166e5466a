"""Dips and surges of the voltage, with no fault current to go with them."""

from dataclasses import replace

from processors.episodes.capture.trace import Trace
from processors.episodes.other.phase_change import PhaseChange
from processors.episodes.other.unexplained import with_observations
from processors.events import Event, Verdict

NOTICEABLE_DIP = 0.02
"""More than a tap change, or the wander of load."""

DIP = 0.1
"""From which EN 50160 counts one."""

_BREAKER_CYCLES = 3
"""A relay and its breaker need this long."""

_NOTICEABLE_OVERVOLTAGE_PU = 1.08
"""Beyond the peak that harmonics add or take."""


def voltage_event(event: Event, trace: Trace, change: PhaseChange) -> Event | None:
    """The disturbance, described; None if the voltage neither dipped nor surged."""
    if dipped := int((change.dip > NOTICEABLE_DIP).sum()):
        event = replace(event, duration_s=dipped / trace.scene.frequency_hz)
        return _dip(event, change)
    if change.overvoltage_pu > _NOTICEABLE_OVERVOLTAGE_PU:
        summary = f"A transient of {change.overvoltage_pu:.2f} pu passed."
        return with_observations(replace(event, summary=summary), trace)
    return None


def _dip(event: Event, change: PhaseChange) -> Event:
    summary = f"The voltage dipped by {change.dip.max():.0%}"
    recovered = change.dip[-1] < NOTICEABLE_DIP
    if 0 < (change.dip > DIP).sum() < _BREAKER_CYCLES and recovered:
        summary += ", too briefly for a breaker: a fault elsewhere went out by itself."
        return replace(event, verdict=Verdict.INCIPIENT, summary=summary)
    if risen := [f.feeder for f in change.feeders if f.has_risen]:
        summary += f", and the current of {', '.join(risen)} rose, but not as in a short circuit."
    else:
        summary += ", as it does for a fault upstream or a large load."
    return replace(event, summary=summary)
