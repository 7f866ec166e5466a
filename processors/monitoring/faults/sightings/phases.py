"""Faults between phases."""

import math

import numpy as np

from processors.events import PHASES, EventKind
from processors.monitoring.faults.sightings.carried import heavy_siemens
from processors.monitoring.faults.sightings.earthed import could_be_inrush, is_beyond_load, is_stiff
from processors.monitoring.faults.sightings.glance import Glance, Sighting
from processors.monitoring.faults.sightings.residuals import PROVES_A_FAULT, Reference, residuals
from processors.physics import overcurrent
from processors.physics.earthed_neutral import driving_phase, is_resistive

_LOAD_LAG_RAD = math.radians(35)
"""Load that is transferred to a feeder has a power factor above 0.82."""
_GROWN = 0.2
"""Of the added current. A jump of the angles' reference seems to add current, but no size."""
_SECOND_FAULT = 0.1
"""The least current of a cross-country fault's second feeder, against its first."""
_PULLED_DOWN_PU = 0.8
"""A fault on one phase leaves the others above this, even through a resistance."""


def fault_between_phases(glance: Glance) -> Sighting | None:
    if glance.before is None or glance.now.voltages_v is None:
        return None
    return _short_circuit(glance) or _unmeasured_double_fault(glance)


def _short_circuit(glance: Glance) -> Sighting | None:
    assert glance.before is not None
    if (feeder := glance.most_added) is None:
        return None
    added = glance.added_a
    size_a, load_a = max(map(abs, added[feeder])), glance.before.bay(feeder).load_a
    grown_a = glance.now.bay(feeder).largest_a - load_a
    if size_a <= load_a or grown_a < _GROWN * size_a:
        return None
    added_a, dip = np.array(added[feeder]), glance.dip
    phases = overcurrent.faulted_phases(added_a)
    lag_rad = overcurrent.lag_rad(added_a, np.array(glance.before.voltages_v))
    if len(phases) < 2 or not overcurrent.is_forward(lag_rad):
        return None
    if not overcurrent.is_beyond_load(size_a, load_a, dip, len(phases), glance.is_primary):
        return None
    if len(phases) == 3:
        like_load = dip < overcurrent.DEEPEST_MOTOR_DIP and lag_rad < _LOAD_LAG_RAD
        if like_load or overcurrent.could_be_a_motor(dip, lag_rad):
            return None  # How the dip ends will tell.
    elif could_be_inrush(dip, lag_rad):
        return None
    earthed = abs(added_a.sum()) > overcurrent.TO_EARTH * size_a or glance.u0_pu > glance.severe_pu
    to_earth = earthed and len(phases) == 2
    between = " and ".join(PHASES[phase] for phase in phases)
    where = "on all three phases" if len(phases) == 3 else f"between phases {between}"
    what = "Double earth fault" if to_earth else "Short circuit"
    return glance.sighting(
        EventKind.DOUBLE_EARTH_FAULT if to_earth else EventKind.SHORT_CIRCUIT,
        size_a,
        certain=dip > overcurrent.SLIGHT_DIP,
        feeder=feeder,
        feeders=(feeder,) if to_earth else (),
        fault_current_a=size_a if glance.is_primary else None,
        u0_percent=100 * glance.u0_pu if to_earth else None,
        summary=f"{what} {where} on feeder {feeder}, from phasors.",
    )


def cross_country(glance: Glance) -> Sighting | None:
    """Two feeders each carry a current to earth, driven by two different phases."""
    if glance.now.voltages_v is None or not glance.is_primary:
        return None
    raised = glance.u0_pu > glance.trigger_pu
    seen = [
        each
        for each in residuals(glance, Reference.BEFORE if glance.before else Reference.BASELINE)
        if each.left.surprise > PROVES_A_FAULT
        and (is_beyond_load(glance, each, abs(each.change_a)) if is_stiff(glance, each) else raised)
    ]
    seen.sort(key=lambda each: -abs(each.left.current_a))
    voltages_v, places = np.array(glance.now.voltages_v), {}
    for each in seen[:2]:
        current_a = each.change_a if each.susceptance_siemens is None else each.left.current_a
        phase, _ = driving_phase(current_a, voltages_v)
        least_a = max(
            heavy_siemens(glance, each.feeder) * glance.level_v,
            _SECOND_FAULT * abs(seen[0].left.current_a),
        )
        if abs(current_a) > least_a and is_resistive(current_a, voltages_v[phase]):
            places[PHASES[phase]] = each.feeder
    if len(places) < 2:
        return None
    size_a = abs(seen[0].change_a)
    where = " and ".join(f"phase {p} of feeder {feeder}" for p, feeder in sorted(places.items()))
    return glance.sighting(
        EventKind.DOUBLE_EARTH_FAULT,
        size_a,
        certain=raised,
        feeder=min(places.values()),
        feeders=tuple(sorted(places.values())),
        fault_current_a=size_a,
        u0_percent=100 * glance.u0_pu,
        summary=f"Cross-country fault on {where}, from phasors.",
    )


def _unmeasured_double_fault(glance: Glance) -> Sighting | None:
    """Two phases are pulled to earth, and the voltage between them with it."""
    low = [p for p, pu in zip(PHASES, glance.phases_pu, strict=True) if pu < _PULLED_DOWN_PU]
    if len(low) != 2 or glance.dip < overcurrent.DEEP_DIP or glance.u0_pu < glance.trigger_pu:
        return None
    summary = (
        f"Double earth fault on phases {' and '.join(low)}, by the voltages. No measured phase"
        " current carried it."
    )
    u0_percent = 100 * glance.u0_pu
    return glance.sighting(
        EventKind.DOUBLE_EARTH_FAULT, glance.dip, True, u0_percent=u0_percent, summary=summary
    )
