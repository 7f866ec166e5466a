"""A broken conductor: by the load that its phase has lost, or else by the capacitance."""

import cmath
import math

import numpy as np

from processors.events import PHASES, EventKind
from processors.monitoring.faults.sightings.earthed import is_felt, is_stiff
from processors.monitoring.faults.sightings.glance import Glance, Sighting
from processors.monitoring.faults.sightings.instant import Bay
from processors.monitoring.faults.sightings.neutral import unbalance_denies
from processors.monitoring.faults.sightings.residuals import (
    NAMES_A_FEEDER,
    PROVES_A_FAULT,
    Reference,
    Residual,
    residuals,
)
from processors.physics.earthed_neutral import is_beyond_single_phase_load, is_four_wire
from processors.physics.feeder_fit import FITS, fit_fault
from processors.physics.open_phase import LEAST_LOAD_A, has_reached_earth, open_phase
from processors.physics.overcurrent import SLIGHT_DIP
from processors.wording import contact_with_earth, place

_LEAST_LOST = 0.2
"""Of the phase's load. More than a recording needs, as a log meets every load change there is."""
_LEAST_LOST_A, _LEAST_OF_PEAK = 3.0, 0.07
"""More than customers' unbalanced loads switch, even while solar power cancels all the rest."""
_ALL_LOST, _WHOLE_PHASE_A = 0.85, 15.0
"""On four wires, less may be any single-phase load going off."""
_MOST_TO_EARTH = 1.5
"""Of the load. A heavier current to earth takes the voltage from the load, broken or not."""
_MENDED = 0.5
"""Of the rise in a feeder's unbalance, what is left once it counts as whole again."""
_IN_SERVICE = 0.1
"""Of its load before, what a feeder must carry to say anything."""
_LEAST_EARTH_SIEMENS = 15e-6
"""0.17 A at 20 kV: one phase of 3 km of line, and several times a whole feeder's asymmetry."""
_ASYMMETRY = 0.05
"""Of a feeder's capacitance, the most by which switching all three poles unbalances it."""
_ANSWERS_PU = 0.01
"""More than U0 wanders from one frame to the next."""
_MOST_LOST = 0.65
"""A break at the busbar takes half of it, and nameplates are off."""
_LOAD_LAG = cmath.rect(1, -math.acos(0.95))
"""At a usual power factor."""
_CAPACITIVE_RAD = math.radians(15)
"""Halfway to the direction of a resistance on another phase."""


def broken_conductor(glance: Glance) -> Sighting | None:
    before = glance.before
    if before is None or not (before.voltages_v and glance.now.voltages_v):
        return None
    standing = glance.standing
    if standing and standing.kind is EventKind.BROKEN_CONDUCTOR and standing.phase:
        feeder = standing.feeder or ""
        if standing.ongoing and _is_still_open(glance.now.bay(feeder), before.bay(feeder)):
            return _broken(glance, feeder, PHASES.index(standing.phase), "has lost its load")
    for feeder in glance.now.bays:
        phase = _open_phase(glance, feeder)
        if phase is not None:
            return _broken(glance, feeder, phase, "has lost its load")
    return None


def _is_still_open(bay: Bay, was: Bay) -> bool:
    """Hours on, the load is no longer what it was, but its unbalance is."""
    return bay.load_a > _IN_SERVICE * was.load_a and bay.is_less_balanced_than(was, _MENDED)


def _open_phase(glance: Glance, feeder: str) -> int | None:
    assert glance.before is not None
    bay, was = glance.now.bay(feeder), glance.before.bay(feeder)
    least_a = LEAST_LOAD_A if glance.is_primary else 0.0
    if not (bay.phases_a and was.phases_a) or min(map(abs, was.phases_a)) <= least_a:
        return None
    if not bay.is_less_balanced_than(was) or bay.load_a < _IN_SERVICE * was.load_a:
        return None
    if abs(sum(bay.phases_a)) > _MOST_TO_EARTH * was.load_a and glance.u0_pu < glance.severe_pu:
        return None
    voltages_v = np.array(glance.before.voltages_v), np.array(glance.now.voltages_v)
    found = open_phase(np.array(was.phases_a), np.array(bay.phases_a), *voltages_v)
    if found is None or _is_a_failed_sensor(glance, bay, was):
        return None
    fallen = 1 - abs(bay.phases_a[found.phase] / was.phases_a[found.phase])
    share = max(found.lost_share, fallen)
    lost_a = share * abs(was.phases_a[found.phase])
    usual_a = _LEAST_OF_PEAK * glance.peak_loads_a.get(feeder, 0.0)
    if share < _LEAST_LOST or lost_a < max(usual_a, _LEAST_LOST_A * glance.is_primary):
        return None
    if (
        glance.four_wire
        and glance.is_primary
        and not is_beyond_single_phase_load(lost_a, was.load_a)
    ):
        return found.phase if share > _ALL_LOST and lost_a > _WHOLE_PHASE_A else None
    return found.phase


def _is_a_failed_sensor(glance: Glance, bay: Bay, was: Bay) -> bool:
    """What one phase alone has lost must have come back through the earth or a neutral."""
    assert glance.before is not None
    summed_a = sum(bay.phases_a or ()) - sum(was.phases_a or ())
    if abs(summed_a) < _LEAST_LOST / 2 * was.load_a:
        return False
    measured_a = (bay.residual_a or 0) - (was.residual_a or 0)
    if abs(measured_a) < abs(summed_a) / 2:
        return True
    shift_v = glance.now.u0_v - glance.before.u0_v
    if abs(shift_v) > _ANSWERS_PU * glance.level_v:
        return False
    return not (glance.may_be_solid and is_felt(glance, summed_a, shift_v))


def lost_capacitance(glance: Glance) -> Sighting | None:
    """A feeder's current to earth has changed, and not through a resistance on any one phase."""
    if glance.before is None or glance.before.voltages_v is None or not glance.is_primary:
        return None
    if glance.dip > SLIGHT_DIP or not glance.is_steady:
        return None
    seen = residuals(glance, Reference.BEFORE)
    each = max(seen, key=lambda each: each.left.surprise, default=None)
    if each is None or each.left.surprise < PROVES_A_FAULT or not _is_its_own(glance, each):
        return None
    current_a = each.left.current_a
    if (siemens := abs(current_a) / glance.level_v) < switched_siemens(each):
        return None
    fit = fit_fault(each.left, glance.now.voltages_v or ())
    if fit and fit.misfit < FITS and glance.step_pu < glance.trigger_pu:
        return None  # A faint leak, for the slow watch.
    # Phase currents, where there are any, have shown no break.
    share = siemens / each.susceptance_siemens if each.susceptance_siemens else 0.0
    could_be_broken = each.was.phases_a is None and 2 * _ASYMMETRY < share < _MOST_LOST
    # The line beyond a break floats at −U/2, so its phase seems to lose 1.5 times its capacitance.
    for phase, voltage_v in enumerate(glance.before.voltages_v):
        lags = abs(cmath.phase(1j * current_a / voltage_v)) < _CAPACITIVE_RAD
        load_lost = not unbalance_denies(glance, phase, -voltage_v * _LOAD_LAG)
        if lags and load_lost and could_be_broken and glance.step_pu > glance.trigger_pu:
            return _broken(glance, each.feeder, phase, "has lost its capacitance to earth")
    return glance.doubt(
        abs(current_a),
        f"The current to earth of {place(each.feeder)} changed by {abs(current_a):.2g} A, on no"
        " one phase's voltage",
        "a broken conductor, a pole left open, or a lopsided section that was switched",
        "a look at the feeder" if each.was.phases_a else "its phase currents",
        feeder=each.feeder,
        u0_percent=100 * glance.u0_pu,
    )


def switched_siemens(each: Residual) -> float:
    """The most by which switching all three poles of a section changes a feeder's asymmetry."""
    return max(_LEAST_EARTH_SIEMENS, _ASYMMETRY * (each.susceptance_siemens or 0))


def _is_its_own(glance: Glance, each: Residual) -> bool:
    """The neutral answered it, so it is no sensor's error, and the feeder is still in service."""
    switched_off = abs(each.bay.residual_a or 0j) < abs(each.standing_a) / 2
    answered = glance.step_pu > _ANSWERS_PU and not is_stiff(glance, each)
    return answered and not switched_off and each.left.suspicion > NAMES_A_FEEDER


def _broken(glance: Glance, feeder: str, phase: int, evidence: str) -> Sighting:
    assert glance.before is not None
    assert glance.before.voltages_v is not None
    reached_earth = None
    each = next((e for e in residuals(glance, Reference.BEFORE) if e.feeder == feeder), None)
    if each and glance.is_primary and glance.is_steady:
        error_a = math.sqrt(each.left.active_variance + each.left.reactive_variance)
        neutral_load = glance.four_wire or is_four_wire(abs(each.standing_a), each.was.load_a)
        four_wire, voltage_v = (
            neutral_load and is_stiff(glance, each),
            glance.before.voltages_v[phase],
        )
        reached_earth = has_reached_earth(each.left.current_a, error_a, voltage_v, four_wire)
    where = place(feeder, PHASES[phase])
    return glance.sighting(
        EventKind.BROKEN_CONDUCTOR,
        math.inf if reached_earth else glance.time_us,  # What hung may since have fallen.
        feeder=feeder,
        phase=PHASES[phase],
        reached_earth=reached_earth,
        u0_percent=100 * glance.u0_pu,
        summary=f"Broken conductor: {where} {evidence}. {contact_with_earth(reached_earth)}."
        " Treat it as live.",
    )
