"""Faults between phases, and dips."""

import numpy as np

from processors.events import PHASES, EventKind
from processors.monitoring.faults.sightings.carried import heavy_siemens
from processors.monitoring.faults.sightings.earthed import is_beyond_load, is_stiff
from processors.monitoring.faults.sightings.instant import Three, changes
from processors.monitoring.faults.sightings.residuals import PROVES_A_FAULT, Reference, residuals
from processors.monitoring.faults.sightings.scene import Scene, Sighting
from processors.physics import overcurrent
from processors.physics.earthed_neutral import driving_phase, is_resistive

_DIP = 0.07
"""More than the 6 % that EN 50160 allows a rapid voltage change, such as tap changes in a row."""

_SECOND_FAULT = 0.1
"""The least current of a cross-country fault's second feeder, against its first."""
_PULLED_DOWN_PU = 0.8
"""A fault on one phase leaves the others above this, even through a resistance."""


def fault_between_phases(scene: Scene) -> Sighting | None:
    if scene.before is None or scene.now.voltages_v is None:
        return None
    return _short_circuit(scene) or _unmeasured_double_fault(scene)


def _added_currents(scene: Scene) -> dict[str, Three]:
    return {
        feeder: changes(bay.phases_a, was_a)
        for feeder, bay in scene.now.bays.items()
        if bay.phases_a and scene.before and (was_a := scene.before.bay(feeder).phases_a)
    }


def _short_circuit(scene: Scene) -> Sighting | None:
    assert scene.before is not None
    if not (added := _added_currents(scene)):
        return None
    feeder = max(added, key=lambda name: max(map(abs, added[name])))
    size_a, load_a = max(map(abs, added[feeder])), scene.before.bay(feeder).load_a
    if size_a <= load_a:
        return None
    added_a, dip = np.array(added[feeder]), scene.dip
    phases = overcurrent.faulted_phases(added_a)
    lag_rad = overcurrent.lag_rad(added_a, np.array(scene.before.voltages_v))
    if len(phases) < 2 or not overcurrent.is_forward(lag_rad):
        return None
    if not overcurrent.is_beyond_load(size_a, load_a, dip, len(phases), scene.is_primary):
        return None
    # With no harmonics to tell inrush by, it is held to be what a motor would.
    judged_dip = dip if len(phases) == 3 else max(dip, overcurrent.SLIGHT_DIP)
    if overcurrent.could_be_a_motor(judged_dip, lag_rad):
        return None
    earthed = abs(added_a.sum()) > overcurrent.TO_EARTH * size_a or scene.u0_pu > scene.severe_pu
    to_earth = earthed and len(phases) == 2
    between = " and ".join(PHASES[phase] for phase in phases)
    where = "on all three phases" if len(phases) == 3 else f"between phases {between}"
    what = "Double earth fault" if to_earth else "Short circuit"
    return scene.sighting(
        EventKind.DOUBLE_EARTH_FAULT if to_earth else EventKind.SHORT_CIRCUIT,
        size_a,
        certain=dip > overcurrent.SLIGHT_DIP,
        feeder=feeder,
        feeders=(feeder,) if to_earth else (),
        fault_current_a=size_a if scene.is_primary else None,
        u0_percent=100 * scene.u0_pu if to_earth else None,
        summary=f"{what} {where} on feeder {feeder}, from phasors.",
    )


def cross_country(scene: Scene) -> Sighting | None:
    """Two feeders each carry a current to earth, driven by two different phases."""
    if scene.now.voltages_v is None or not scene.is_primary:
        return None
    raised = scene.u0_pu > scene.trigger_pu
    seen = [
        each
        for each in residuals(scene, Reference.BEFORE if scene.before else Reference.BASELINE)
        if each.left.surprise > PROVES_A_FAULT
        and (is_beyond_load(scene, each, abs(each.change_a)) if is_stiff(scene, each) else raised)
    ]
    seen.sort(key=lambda each: -abs(each.left.current_a))
    voltages_v, places = np.array(scene.now.voltages_v), {}
    for each in seen[:2]:
        current_a = each.change_a if each.susceptance_siemens is None else each.left.current_a
        phase, _ = driving_phase(current_a, voltages_v)
        least_a = max(
            heavy_siemens(scene, each.feeder) * scene.level_v,
            _SECOND_FAULT * abs(seen[0].left.current_a),
        )
        if abs(current_a) > least_a and is_resistive(current_a, voltages_v[phase]):
            places[PHASES[phase]] = each.feeder
    if len(places) < 2:
        return None
    size_a = abs(seen[0].change_a)
    where = " and ".join(f"phase {p} of feeder {feeder}" for p, feeder in sorted(places.items()))
    return scene.sighting(
        EventKind.DOUBLE_EARTH_FAULT,
        size_a,
        certain=raised,
        feeder=min(places.values()),
        feeders=tuple(sorted(places.values())),
        fault_current_a=size_a,
        u0_percent=100 * scene.u0_pu,
        summary=f"Cross-country fault on {where}, from phasors.",
    )


def _unmeasured_double_fault(scene: Scene) -> Sighting | None:
    """Two phases are pulled to earth, and the voltage between them with it."""
    low = [p for p, pu in zip(PHASES, scene.phases_pu, strict=True) if pu < _PULLED_DOWN_PU]
    if len(low) != 2 or scene.dip < overcurrent.DEEP_DIP or scene.u0_pu < scene.trigger_pu:
        return None
    summary = (
        f"Double earth fault on phases {' and '.join(low)}, by the voltages. No measured phase"
        " current carried it."
    )
    u0_percent = 100 * scene.u0_pu
    return scene.sighting(
        EventKind.DOUBLE_EARTH_FAULT, scene.dip, True, u0_percent=u0_percent, summary=summary
    )


def dip(scene: Scene) -> Sighting | None:
    """Whatever lowers the voltage and is nothing else."""
    if scene.dip < overcurrent.SLIGHT_DIP:
        return None
    depth = max(scene.dip, 1 - min(scene.phases_pu))
    if depth < _DIP:
        return None
    low = [p for p, pu in zip(PHASES, scene.phases_pu, strict=True) if 1 - pu > depth / 2]
    return scene.sighting(
        EventKind.DISTURBANCE,
        depth,
        certain=not scene.is_slow,
        phase=low[0] if len(low) == 1 else None,
        summary=f"The voltage dipped by {depth:.0%}; {_currents_in_dip(scene)}.",
    )


def _currents_in_dip(scene: Scene) -> str:
    if not (added := _added_currents(scene)):
        return "no phase current is measured"
    assert scene.before is not None
    feeder = max(added, key=lambda name: max(map(abs, added[name])))
    now_a, was_a = (
        max(map(abs, instant.bay(feeder).phases_a or ())) for instant in (scene.now, scene.before)
    )
    if now_a > 2 * was_a:
        return (
            f"the current of {feeder} more than doubled, as by a motor, inrush or a distant fault"
        )
    return "no measured feeder drew fault current"
