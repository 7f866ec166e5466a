"""What may be dangerous, and cannot be told from something harmless by these channels."""

from processors.events import PHASES
from processors.monitoring.faults.sightings.earthed import is_beyond_load, is_stiff
from processors.monitoring.faults.sightings.glance import Glance, Sighting
from processors.monitoring.faults.sightings.residuals import Reference, circulates, residuals
from processors.physics.open_phase import LEAST_LOAD_A
from processors.physics.overcurrent import SLIGHT_DIP
from processors.site import Earthing
from processors.wording import place

_LATERAL_SHARE, _LATERAL_A = 0.3, 8.0
"""More than one customer takes from one phase."""
_OPEN_UNBALANCE = 0.5
"""Negative against positive sequence, with two thirds of the load beyond an open phase."""
_NO_NEUTRAL = 0.3
"""Of the load. A phase sensor that is dead or reversed leaves more in the sum of the three."""


def first_doubt(glance: Glance) -> Sighting | None:
    """For a frame that shows nothing else."""
    return _displacement(glance) or _stray_current(glance) or _open_from_the_start(glance)


def lost_phase_load(glance: Glance) -> Sighting | None:
    """Where a neutral carries the load, a break part-way down looks like any load going off."""
    if glance.before is None or glance.dip > SLIGHT_DIP:
        return None
    for feeder, bay in glance.now.bays.items():
        was = glance.before.bay(feeder)
        if not (bay.phases_a and was.phases_a and bay.is_less_balanced_than(was)):
            continue
        lost_a = [abs(b) - abs(a) for a, b in zip(bay.phases_a, was.phases_a, strict=True)]
        _, second_a, most_a = sorted(lost_a)
        if most_a > max(_LATERAL_SHARE * was.load_a, _LATERAL_A * glance.is_primary, 2 * second_a):
            phase = lost_a.index(most_a)
            share = most_a / abs(was.phases_a[phase])
            return glance.doubt(
                most_a,
                f"The current on {place(feeder, PHASES[phase])} alone fell by {share:.0%}",
                "a broken conductor, a lateral's fuse, a single-phase load, or a failed sensor",
                "a look at the feeder",
                feeder=feeder,
                phase=PHASES[phase],
            )
    return None


def _open_from_the_start(glance: Glance) -> Sighting | None:
    """With nothing before it, an open phase cannot be told from a feeder that has only two."""
    if glance.before is not None or not glance.is_primary:
        return None
    for feeder, bay in glance.now.bays.items():
        if not bay.phases_a or bay.load_a < LEAST_LOAD_A or (bay.unbalance or 0) < _OPEN_UNBALANCE:
            continue
        if abs(sum(bay.phases_a)) < _NO_NEUTRAL * bay.load_a:
            sizes_a = list(map(abs, bay.phases_a))
            phase = PHASES[sizes_a.index(min(sizes_a))]
            return glance.doubt(
                bay.load_a,
                f"From the start, {place(feeder, phase)} carries far less than the other two",
                "a broken conductor, or load between two phases",
                "data from before",
                feeder=feeder,
                phase=phase,
            )
    return None


def _stray_current(glance: Glance) -> Sighting | None:
    """On an earthed network, more residual current than load gives, and yet no fault's."""
    if glance.before is None or glance.before.voltages_v is None or not glance.may_be_solid:
        return None
    seen = residuals(glance, Reference.BEFORE)
    each = max(seen, key=lambda each: abs(each.change_a), default=None)
    if each is None or not is_stiff(glance, each) or each.was.load_a < each.bay.load_a / 2:
        return None
    if not is_beyond_load(glance, each, abs(each.change_a)) or circulates(each, seen):
        return None
    return glance.doubt(
        abs(each.change_a),
        f"The residual current of {place(each.feeder)} rose, at no fault's angle",
        "an arc, a fault seen through a reversed sensor, a single-phase load, or a failed sensor",
        "samples, and a check of the sensors",
        feeder=each.feeder,
    )


def _displacement(glance: Glance) -> Sighting | None:
    """A step of U0 that is no fault on a measured feeder, or a U0 that stands too high."""
    if (glance.before and not glance.is_steady) or glance.dip > SLIGHT_DIP:
        return None
    may_resonate = glance.substation.earthing in (None, Earthing.COMPENSATED)
    usual_pu = glance.severe_pu if may_resonate else glance.trigger_pu
    if glance.step_pu < glance.trigger_pu and (glance.before or glance.u0_pu < usual_pu):
        return None
    went = "rose to" if glance.before else "stands at"
    return glance.doubt(
        glance.u0_pu,
        f"The neutral voltage {went} {glance.u0_pu:.0%}, and no measured feeder carries a fault",
        "a resistive fault or a broken conductor elsewhere, or switching near resonance",
        "the currents of every feeder",
        u0_percent=100 * glance.u0_pu,
    )
