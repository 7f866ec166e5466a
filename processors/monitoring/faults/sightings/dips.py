"""A dip that is no fault on a measured feeder: from upstream, or of a cause that is not seen."""

from processors.events import PHASES, EventKind, Phase, Verdict
from processors.monitoring.faults.sightings.earthed import EARTHED_DIP
from processors.monitoring.faults.sightings.glance import Glance, Sighting
from processors.physics.dips import could_be_a_short_circuit_here
from processors.physics.overcurrent import OVERCURRENT, SLIGHT_DIP
from processors.wording import EVERY_FEEDER

_DIP = 0.07
"""More than the 6 % that EN 50160 allows a rapid voltage change, such as tap changes in a row."""
_DREW_IT = 2.0
"""Times its current before. A feeder's motors feed a fault elsewhere with less."""


def dip(glance: Glance, least: float = _DIP) -> Sighting | None:
    """Whatever lowers the voltage and is nothing else. `least` is for one that no feeder drew."""
    if glance.dip < SLIGHT_DIP:
        return None
    depth = max(glance.dip, 1 - min(glance.phases_pu))
    feeder, times = _most_added(glance)
    if depth < (_DIP if times > _DREW_IT else least) and times < 1 + OVERCURRENT:
        return None
    low = [p for p, pu in zip(PHASES, glance.phases_pu, strict=True) if 1 - pu > depth / 2]
    phase: Phase | None = low[0] if len(low) == 1 else None
    seen, certain = f"The voltage dipped by {depth:.0%}", not glance.is_slow
    if times > _DREW_IT:
        seen += f", and the current of {feeder} more than doubled"
        either, needs = "a motor's start, inrush, or a distant fault", "samples"
        return glance.doubt(depth, seen, either, needs, certain, feeder=feeder, phase=phase)
    if reason := _why_from_upstream(glance, depth):
        summary = f"{seen}, from upstream: {reason}."
        return glance.sighting(EventKind.DISTURBANCE, depth, certain, phase=phase, summary=summary)
    either = "a fault on this network, or one upstream"
    return glance.doubt(depth, seen, either, EVERY_FEEDER, certain, phase=phase)


def _most_added(glance: Glance) -> tuple[str | None, float]:
    """The feeder that has gained most current, and its current against that before."""
    if glance.before is None or (feeder := glance.most_added) is None:
        return None, 0.0
    now_a, was_a = glance.now.bay(feeder).largest_a, glance.before.bay(feeder).largest_a
    return feeder, now_a / was_a if was_a else 0.0


def _why_from_upstream(glance: Glance, depth: float) -> str | None:
    assert glance.before is not None
    if abs(glance.now.u0_v - glance.before.u0_v) > EARTHED_DIP * depth * glance.level_v:
        return None
    if glance.sees_every_feeder:
        return "no feeder drew fault current"
    if (moved := glance.now.sequences_moved(glance.before)) is not None:
        upstream = not could_be_a_short_circuit_here(*moved)
    else:
        upstream = glance.standing is not None and glance.standing.verdict is Verdict.DISTURBANCE
    return "its angles are not those of a fault on this network" if upstream else None
