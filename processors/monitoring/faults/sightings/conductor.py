"""A broken conductor: by the load that its phase has lost, or else by the capacitance."""

import cmath
import math

import numpy as np

from processors.events import PHASES, EventKind, Verdict
from processors.monitoring.faults.sightings.earthed import is_stiff
from processors.monitoring.faults.sightings.instant import Bay
from processors.monitoring.faults.sightings.residuals import (
    NAMES_A_FEEDER,
    PROVES_A_FAULT,
    Reference,
    Residual,
    residuals,
)
from processors.monitoring.faults.sightings.scene import Scene, Sighting
from processors.physics.earthed_neutral import is_four_wire
from processors.physics.feeder_fit import FITS, fit_fault
from processors.physics.open_phase import has_reached_earth, open_phase
from processors.physics.overcurrent import SLIGHT_DIP
from processors.wording import contact_with_earth, place

_LEAST_LOST = 0.2
"""Of the phase's load. More than a recording needs, as a log meets every load change there is."""
_MOST_TO_EARTH = 1.5
"""Of the load. A heavier current to earth takes the voltage from the load, broken or not."""
_LEAST_LOAD_A = 2.0
"""Below it, a phase's current is mostly charging current and noise."""
_LEAST_UNBALANCE_RISE = 0.08
"""Of negative against positive sequence. Losing `_LEAST_LOST` adds 0.11."""
_LATERAL_SHARE, _LATERAL_A = 0.3, 8.0
"""More than one customer takes from one phase."""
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
_CAPACITIVE_RAD = math.radians(15)
"""Halfway to the direction of a resistance on another phase."""


def broken_conductor(scene: Scene) -> Sighting | None:
    before = scene.before
    if before is None or not (before.voltages_v and scene.now.voltages_v):
        return None
    standing = scene.standing
    if standing and standing.kind is EventKind.BROKEN_CONDUCTOR and standing.phase:
        feeder = standing.feeder or ""
        if standing.ongoing and _is_still_open(scene.now.bay(feeder), before.bay(feeder)):
            return _broken(scene, feeder, PHASES.index(standing.phase), "has lost its load")
    for feeder, bay in scene.now.bays.items():
        phase = _open_phase(scene, bay, before.bay(feeder))
        if phase is not None:
            return _broken(scene, feeder, phase, "has lost its load")
    return None


def _is_still_open(bay: Bay, was: Bay) -> bool:
    """Hours on, the load is no longer what it was, but its unbalance is."""
    rise = _unbalance_rise(bay, was)
    return bay.load_a > _IN_SERVICE * was.load_a and rise > _MENDED * _LEAST_UNBALANCE_RISE


def _open_phase(scene: Scene, bay: Bay, was: Bay) -> int | None:
    assert scene.before is not None
    least_a = _LEAST_LOAD_A if scene.is_primary else 0.0
    if not (bay.phases_a and was.phases_a) or min(map(abs, was.phases_a)) <= least_a:
        return None
    if _unbalance_rise(bay, was) < _LEAST_UNBALANCE_RISE or bay.load_a < _IN_SERVICE * was.load_a:
        return None
    if abs(sum(bay.phases_a)) > _MOST_TO_EARTH * was.load_a and scene.u0_pu < scene.severe_pu:
        return None
    voltages_v = np.array(scene.before.voltages_v), np.array(scene.now.voltages_v)
    found = open_phase(np.array(was.phases_a), np.array(bay.phases_a), *voltages_v)
    if found is None:
        return None
    fallen = 1 - abs(bay.phases_a[found.phase] / was.phases_a[found.phase])
    return found.phase if max(found.lost_share, fallen) >= _LEAST_LOST else None


def lost_phase_load(scene: Scene) -> Sighting | None:
    """Where a neutral carries the load, a break part-way down looks like any load going off."""
    if scene.before is None or not scene.is_primary or scene.dip > SLIGHT_DIP:
        return None
    for feeder, bay in scene.now.bays.items():
        was = scene.before.bay(feeder)
        if not (bay.phases_a and was.phases_a) or _unbalance_rise(bay, was) < _LEAST_UNBALANCE_RISE:
            continue
        lost_a = [abs(b) - abs(a) for a, b in zip(bay.phases_a, was.phases_a, strict=True)]
        _, second_a, most_a = sorted(lost_a)
        if most_a > max(_LATERAL_SHARE * was.load_a, _LATERAL_A, 2 * second_a):
            phase = PHASES[lost_a.index(most_a)]
            summary = (
                f"The load on {place(feeder, phase)} fell by {most_a:.0f} A, unlike the others:"
                " a single-phase load, a lateral's fuse, or a broken conductor."
            )
            return scene.sighting(
                EventKind.DISTURBANCE, most_a, feeder=feeder, phase=phase, summary=summary
            )
    return None


def _unbalance_rise(bay: Bay, was: Bay) -> float:
    return (bay.unbalance or 0.0) - (was.unbalance or 0.0)


def lost_capacitance(scene: Scene) -> Sighting | None:
    """A feeder's current to earth has changed, and not through a resistance on any one phase."""
    if scene.before is None or scene.before.voltages_v is None or not scene.is_primary:
        return None
    if scene.dip > SLIGHT_DIP or not scene.is_steady:
        return None
    seen = residuals(scene, Reference.BEFORE)
    each = max(seen, key=lambda each: each.left.surprise, default=None)
    if each is None or each.left.surprise < PROVES_A_FAULT or not _is_its_own(scene, each):
        return None
    current_a = each.left.current_a
    siemens, usual_siemens = (
        abs(current_a) / scene.level_v,
        _ASYMMETRY * (each.susceptance_siemens or 0),
    )
    if siemens < max(_LEAST_EARTH_SIEMENS, usual_siemens):
        return None
    fit = fit_fault(each.left, scene.now.voltages_v or ())
    if fit and fit.misfit < FITS and scene.step_pu < scene.trigger_pu:
        return None  # A faint leak, for the slow watch.
    # Phase currents, where there are any, have shown no break.
    share = siemens / each.susceptance_siemens if each.susceptance_siemens else 0.0
    could_be_broken = each.was.phases_a is None and 2 * _ASYMMETRY < share < _MOST_LOST
    # The line beyond a break floats at −U/2, so its phase seems to lose 1.5 times its capacitance.
    for phase, voltage_v in enumerate(scene.before.voltages_v):
        lags = abs(cmath.phase(1j * current_a / voltage_v)) < _CAPACITIVE_RAD
        if lags and could_be_broken and scene.step_pu > scene.trigger_pu:
            return _broken(scene, each.feeder, phase, "has lost its capacitance to earth")
    summary = (
        f"The current to earth of {place(each.feeder)} changed by {abs(current_a):.2g} A, on no"
        " one phase's voltage: a broken conductor, or a pole left open."
    )
    return scene.sighting(
        EventKind.DISTURBANCE,
        abs(current_a),
        feeder=each.feeder,
        verdict=Verdict.INCIPIENT,
        u0_percent=100 * scene.u0_pu,
        summary=summary,
    )


def _is_its_own(scene: Scene, each: Residual) -> bool:
    """The neutral answered it, so it is no sensor's error, and the feeder is still in service."""
    switched_off = abs(each.bay.residual_a or 0j) < abs(each.standing_a) / 2
    answered = scene.step_pu > _ANSWERS_PU and not is_stiff(scene, each)
    return answered and not switched_off and each.left.suspicion > NAMES_A_FEEDER


def _broken(scene: Scene, feeder: str, phase: int, evidence: str) -> Sighting:
    assert scene.before is not None
    assert scene.before.voltages_v is not None
    reached_earth = None
    each = next((e for e in residuals(scene, Reference.BEFORE) if e.feeder == feeder), None)
    if each and scene.is_primary and scene.is_steady:
        error_a = math.sqrt(each.left.active_variance + each.left.reactive_variance)
        neutral_load = scene.four_wire or is_four_wire(abs(each.standing_a), each.was.load_a)
        four_wire, voltage_v = (
            neutral_load and is_stiff(scene, each),
            scene.before.voltages_v[phase],
        )
        reached_earth = has_reached_earth(each.left.current_a, error_a, voltage_v, four_wire)
    where = place(feeder, PHASES[phase])
    return scene.sighting(
        EventKind.BROKEN_CONDUCTOR,
        math.inf if reached_earth else scene.time_us,  # What hung may since have fallen.
        feeder=feeder,
        phase=PHASES[phase],
        reached_earth=reached_earth,
        u0_percent=100 * scene.u0_pu,
        summary=f"Broken conductor: {where} {evidence}. {contact_with_earth(reached_earth)}."
        " Treat it as live.",
    )
