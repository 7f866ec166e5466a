"""Dips and surges of the voltage, with no fault current to go with them."""

from dataclasses import replace

from processors.episodes.capture.trace import Trace
from processors.episodes.knowledge import Knowledge
from processors.episodes.other.load_change import LoadChange
from processors.episodes.other.unexplained import with_observations
from processors.events import Event, EventKind, Verdict
from processors.physics.overcurrent import SLIGHT_DIP

NOTICEABLE_DIP = 0.02
"""More than a tap change, or the wander of load."""

DIP = 0.1
"""From which EN 50160 counts one."""

_BREAKER_CYCLES = 3
"""A relay and its breaker need this long."""

_NOTICEABLE_OVERVOLTAGE_PU = 1.08
"""Beyond the peak that harmonics add or take."""


def voltage_event(event: Event, known: Knowledge, trace: Trace, change: LoadChange) -> Event | None:
    """The disturbance, described; None if the voltage neither dipped nor surged."""
    if dipped := int((change.dip > NOTICEABLE_DIP).sum()):
        event = replace(event, duration_s=dipped / trace.scene.frequency_hz)
        return _dip(event, known, trace, change)
    if change.overvoltage_pu > _NOTICEABLE_OVERVOLTAGE_PU:
        summary = f"A transient of {change.overvoltage_pu:.2f} pu passed."
        return with_observations(replace(event, summary=summary), trace)
    return None


def _dip(event: Event, known: Knowledge, trace: Trace, change: LoadChange) -> Event:
    summary = f"The voltage dipped by {change.dip.max():.0%}"
    recovered = change.dip[-1] < NOTICEABLE_DIP
    opening = known.opening_near(event.end_us) if recovered else None
    measured = [feeder.feeder for feeder in change.feeders]
    if opening and opening.feeder not in measured and change.dip.max() > SLIGHT_DIP:
        return replace(
            event,
            kind=EventKind.SHORT_CIRCUIT,
            verdict=Verdict.PERMANENT,
            feeder=opening.feeder,
            self_extinguished=False,
            summary=f"Short circuit, feeder {opening.feeder}: the voltage dipped by"
            f" {change.dip.max():.0%} until its breaker opened.",
        )
    if 0 < (change.dip > DIP).sum() < _BREAKER_CYCLES and recovered:
        summary += ", too briefly for a breaker: a fault elsewhere went out by itself."
        return replace(event, verdict=Verdict.INCIPIENT, summary=summary)
    if not measured:
        summary += ". No phase current is recorded, so a short circuit here cannot be ruled out."
    elif risen := [f.feeder for f in change.feeders if f.has_risen]:
        summary += f", and the current of {', '.join(risen)} rose, but not as in a short circuit."
    else:
        summary += ", and no measured feeder drew more current: the cause is upstream or elsewhere."
    return replace(event, summary=summary)
