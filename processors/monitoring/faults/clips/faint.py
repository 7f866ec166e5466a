"""Whether a small step, of the kind that a clip may have been recorded for, is surely harmless.

A fault on an unmeasured feeder, or among single-phase loads, may leave no more than this.
"""

from processors.events import EventKind, Verdict
from processors.monitoring.faults.sightings.carried import heavy_siemens, most_earth_fault_a
from processors.monitoring.faults.sightings.conductor import switched_siemens
from processors.monitoring.faults.sightings.earthed import is_stiff
from processors.monitoring.faults.sightings.glance import Glance, Sighting
from processors.monitoring.faults.sightings.instant import Bay
from processors.monitoring.faults.sightings.residuals import (
    NAMES_A_FEEDER,
    Reference,
    Residual,
    residuals,
)
from processors.monitoring.faults.survey import survey
from processors.physics.open_phase import UNBALANCE_GAIN
from processors.site import BUS
from processors.wording import EVERY_FEEDER, place

_OWN = 0.5
"""Of a heavy current. Less is lost in the sensor's noise."""
_SUMMED = 0.02
"""Of a balanced change of load, what three class 1 sensors leave in their sum."""
_ONE_WINDING = 1 / 3
"""With less of a step of U0 in the phase voltages' mean, only its own sensor has moved."""
_MEAN_NOISE_PU = 5e-4
"""A smaller step may be lost in that mean."""


def too_brief(glance: Glance, live_v: float) -> Sighting | None:
    """What would have been reported, had more frames shown it."""
    for sighting in survey(glance, {}, live_v, {}, set()).values():
        event = sighting.event
        if event.verdict is Verdict.NOT_ASSESSED:
            return sighting
        if event.kind is not EventKind.DISTURBANCE:
            seen = f"Too briefly to be sure, the phasors read as {event.kind.replace('_', ' ')}"
            either = "that, switching, or a wild value"
            return glance.doubt(0.0, seen, either, "samples", feeder=event.feeder)
    return None


def residual_step(glance: Glance) -> Sighting | None:
    """No angle makes it a load: an arc that strikes at the voltage's peak lags as one does."""
    each = _own_step(glance)
    if each is None or not is_stiff(glance, each):
        return None
    return glance.doubt(
        0.0,
        f"The residual current of {place(each.feeder)} changed by {abs(each.change_a):.1f} A",
        "a fault, a broken conductor, or a single-phase load",
        "samples, or a look at the feeder",
        feeder=each.feeder,
    )


def neutral_step(glance: Glance) -> Sighting | None:
    """Harmless if the current to earth that made it, measured or at most, is no fault's."""
    assert glance.before is not None
    shift_pu = abs(glance.now.u0_v - glance.before.u0_v) / glance.level_v
    summed_v = sum(glance.now.voltages_v or ()) - sum(glance.before.voltages_v or ())
    if shift_pu > _MEAN_NOISE_PU and abs(summed_v) / 3 < _ONE_WINDING * shift_pu * glance.level_v:
        return None
    if each := _own_step(glance):
        if is_stiff(glance, each):
            return residual_step(glance)
        current_a = abs(each.left.current_a)
    else:
        current_a = shift_pu * most_earth_fault_a(glance)
    least_siemens = heavy_siemens(glance, BUS)
    if each and not each.bay.phases_a:  # It may have lost the capacitance beyond a break.
        least_siemens = min(least_siemens, switched_siemens(each))
    if glance.is_primary and current_a < least_siemens * glance.level_v:
        return None
    return glance.doubt(
        0.0,
        f"The neutral moved by {100 * shift_pu:.2g} % of the phase voltage",
        "an earth fault, a broken conductor, or switching",
        "samples" if each else f"{EVERY_FEEDER}, and the network's ratings in a site file",
        feeder=each.feeder if each else None,
    )


def neutral_blip(glance: Glance) -> Sighting:
    """Switching leaves the neutral where it put it."""
    seen = f"The neutral was thrown to {100 * glance.u0_pu:.2g} % for a moment"
    return glance.doubt(
        0.0, seen, "a brief fault, or a switch's poles moving one by one", "samples"
    )


def unseen_trip(glance: Glance) -> Sighting:
    either = "switching, or a trip for a fault that lay between two frames"
    return glance.doubt(0.0, "A feeder was switched off", either, "more frames a second")


def unbalance_step(glance: Glance) -> Sighting | None:
    """The load that an open phase loses unbalances the source, whatever the earthing."""
    before, now = glance.before, glance.now
    assert before is not None
    moved_pu = abs(now.negative(now.voltages_v) - before.negative(before.voltages_v))
    moved_pu /= glance.level_v

    def made_it(bay: Bay, was: Bay) -> bool:
        added_a = now.negative(bay.phases_a) - before.negative(was.phases_a)
        return abs(added_a) > UNBALANCE_GAIN * moved_pu * max(was.load_a, bay.load_a)

    bays = [(bay, before.bay(feeder)) for feeder, bay in now.bays.items()]
    if glance.sees_every_feeder or any(made_it(*pair) for pair in bays):
        return None
    return glance.doubt(
        0.0,
        f"The unbalance of the line voltages changed by {100 * moved_pu:.2g} %",
        "a broken conductor, a short circuit, or a load on one or two phases",
        EVERY_FEEDER,
    )


def _own_step(glance: Glance) -> Residual | None:
    """Of the feeder whose residual current changed by itself, and not in answer to U0."""
    least_a = _OWN * heavy_siemens(glance, BUS) * glance.level_v if glance.is_primary else 0.0

    def is_own(each: Residual) -> bool:
        if not (glance.may_be_solid and is_stiff(glance, each)):
            return each.left.suspicion > NAMES_A_FEEDER and not is_stiff(glance, each)
        return abs(each.change_a) > max(least_a, _SUMMED * _balanced_change_a(glance, each))

    own = filter(is_own, residuals(glance, Reference.BEFORE))
    return max(own, key=lambda each: abs(each.left.current_a), default=None)


def _balanced_change_a(glance: Glance, each: Residual) -> float:
    return min(map(abs, glance.added_a.get(each.feeder, (0,))))
