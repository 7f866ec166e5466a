"""An earth fault: by the feeder that carries it, or else by the neutral voltage alone."""

import math
from collections.abc import Mapping

from processors.events import PHASES, EventKind, Phase, Verdict
from processors.frames import MOST_U0_PU, MOST_UNBALANCE
from processors.monitoring.faults.sightings.carried import (
    CLEAR_OF_SENSORS_PU,
    carried,
    heavy_siemens,
    release,
)
from processors.monitoring.faults.sightings.earthed import fault_by_current, is_stiff
from processors.monitoring.faults.sightings.instant import Three
from processors.monitoring.faults.sightings.neutral import (
    NO_RESONANCE_PU,
    phase_from_voltages,
    shows_a_fault,
)
from processors.monitoring.faults.sightings.residuals import (
    NAMES_A_FEEDER,
    PROVES_A_FAULT,
    Reference,
    Residual,
    residuals,
)
from processors.monitoring.faults.sightings.scene import Scene, Sighting
from processors.physics.feeder_fit import FITS, fit_fault
from processors.physics.overcurrent import SLIGHT_DIP
from processors.site import BUS, Earthing

_COLLAPSED_PU = 0.25
"""The angle of so small a phase voltage says little."""
_ROUGH = 0.4
"""A resistance less certain than this is not quoted."""
_FLASHOVER = 0.3
"""Of the breakdown resistance. A fault above it does not come and go in a few cycles."""
_CLEARED = 2.5**2
"""Below this χ², a feeder of known admittance is seen to be healthy."""
_CANCELS = 1 / 3
"""Of one feeder's current, what is left in the sum of them all when the others bring it back."""
_LOAD_MOVED = 0.03
"""A section of line takes at least this share of its feeder's load with it."""
_DEAD_POLE = 0.02
"""Of the load. A fault upstream leaves more current than this in its phase."""
_LEAST_LINE_SIEMENS = 20e-6
"""2 km of overhead line. A real U0 draws at least so much charging current."""


def earth_fault(scene: Scene, leaks: Mapping[str, Phase], broken: set[str]) -> Sighting | None:
    """`leaks` are those that the slow watch has found. Feeders in `broken` are left out."""
    if scene.u0_pu > MOST_U0_PU or _is_unanswered(scene) or _has_a_dead_pole(scene):
        return None
    u1_v, u2_v = scene.now.sequences_v
    references = [Reference.BEFORE] if scene.before and scene.now.voltages_v else []
    if not (references and u2_v > MOST_UNBALANCE * u1_v):
        references.insert(0, Reference.BASELINE)
    seen: list[Residual] = []
    for reference in references:
        seen = [each for each in residuals(scene, reference) if each.feeder not in broken]
        if seen and (found := _on_a_feeder(scene, seen, reference, leaks)):
            return found
    return None if broken else _by_u0(scene, seen)


def _is_unanswered(scene: Scene) -> bool:
    """With no phase voltages, a blown fuse shows only as a U0 that moves no current."""
    if scene.now.voltages_v or scene.before is None or scene.step_pu < scene.trigger_pu:
        return False
    moved_a = [
        abs(abs(bay.residual_a) - abs(scene.before.bay(feeder).residual_a or 0))
        for feeder, bay in scene.now.bays.items()
        if bay.residual_a is not None
    ]
    return bool(moved_a) and max(moved_a) < _LEAST_LINE_SIEMENS * abs(scene.now.u0_v)


def _has_a_dead_pole(scene: Scene) -> bool:
    """Voltages taken beyond a breaker lose the phase that it has opened, and that makes a U0."""
    voltages_v, (u1_v, u2_v) = scene.now.voltages_v, scene.now.sequences_v
    if voltages_v is None or not u2_v > SLIGHT_DIP * u1_v:
        return False
    lowest = min(range(3), key=lambda phase: abs(voltages_v[phase]))
    bays = scene.now.bays.values()
    return bool(bays) and all(
        bay.phases_a and abs(bay.phases_a[lowest]) < _DEAD_POLE * bay.load_a for bay in bays
    )


def _on_a_feeder(
    scene: Scene, seen: list[Residual], reference: Reference, leaks: Mapping[str, Phase]
) -> Sighting | None:
    largest, earthing = max(seen, key=lambda each: abs(each.change_a)), scene.substation.earthing
    if is_stiff(scene, largest) or earthing is Earthing.SOLID or scene.four_wire:
        unearthed = earthing in (Earthing.ISOLATED, Earthing.COMPENSATED)
        return None if unearthed or _circulates(largest, seen) else fault_by_current(scene, largest)
    each = seen[0]
    held = release(scene, each.feeder)
    # Against zero, a sensor's own error could pass for a fault, but it would not be new.
    is_new = abs(each.was.residual_a or 0) < _CANCELS * abs(each.change_a)
    telling = each.referenced or is_new or scene.u0_pu > CLEAR_OF_SENSORS_PU
    if each.left.suspicion < held**2 * NAMES_A_FEEDER or not telling or _circulates(each, seen):
        return None
    voltages_v = scene.now.voltages_v
    if voltages_v is None:
        return _without_voltages(scene, each)
    if min(map(abs, voltages_v)) < _COLLAPSED_PU * scene.level_v:
        return _collapsed(scene, each, voltages_v)
    return _resistive(scene, each, voltages_v, reference, leaks.get(each.feeder))


def _circulates(suspect: Residual, seen: list[Residual]) -> bool:
    """What leaves by one feeder and returns by another, as round a loop, never reached earth."""
    currents_a = [each.left.current_a for each in seen if each.left.surprise > NAMES_A_FEEDER]
    return len(currents_a) > 1 and abs(sum(currents_a)) < _CANCELS * abs(suspect.left.current_a)


def _without_voltages(scene: Scene, each: Residual) -> Sighting | None:
    held, current_a = release(scene, each.feeder), abs(each.left.current_a)
    proven = each.left.suspicion > held**2 * PROVES_A_FAULT or scene.step_pu > scene.trigger_pu
    heavy = current_a > held * heavy_siemens(scene, each.feeder) * scene.level_v
    if not ((heavy and proven) or shows_a_fault(scene)):
        return None
    return carried(scene, each.feeder, None, current_a, firm=_is_no_switching(scene, each))


def _collapsed(scene: Scene, each: Residual, voltages_v: Three) -> Sighting | None:
    stepped, (u1_v, u2_v) = scene.step_pu > scene.trigger_pu, scene.now.sequences_v
    if scene.u0_pu < scene.trigger_pu or not (stepped or u2_v < MOST_UNBALANCE * u1_v):
        return None
    phase, current_a = min(range(3), key=lambda k: abs(voltages_v[k])), abs(each.left.current_a)
    known = each.left.reactive_variance < (_ROUGH * current_a) ** 2
    ohms = abs(voltages_v[phase]) / current_a if known else None
    return carried(scene, each.feeder, phase, current_a, ohms, certain=stepped)


def _resistive(
    scene: Scene, each: Residual, voltages_v: Three, reference: Reference, leaking: Phase | None
) -> Sighting | None:
    held, thresholds = release(scene, each.feeder), scene.substation.thresholds_of(each.feeder)
    fit = fit_fault(each.left, voltages_v)
    if fit is None or fit.misfit > FITS / held**2:
        return None
    siemens, on_leak = fit.conductance_siemens, leaking == PHASES[fit.phase]
    phase = fit.phase if fit.alone or on_leak else phase_from_voltages(scene)
    known = phase == fit.phase and fit.error_siemens < _ROUGH * siemens and scene.is_primary
    proven = each.left.suspicion > held**2 * PROVES_A_FAULT
    raised, stepped = (pu > held * scene.trigger_pu for pu in (scene.u0_pu, scene.step_pu))
    load_moved = abs(each.bay.load_a - each.was.load_a) > _LOAD_MOVED * each.was.load_a
    by_u0 = raised and shows_a_fault(scene)
    if siemens > held * heavy_siemens(scene, each.feeder):
        is_fault = proven or stepped or on_leak or by_u0
    else:  # So faint a fault is like switching, unless it came alone or has long been watched.
        sudden = reference is Reference.BEFORE and proven and not load_moved
        urgent = known and siemens * thresholds.incipient_urgent_resistance_ohm > held
        is_fault = (raised and (on_leak or sudden)) or (sudden and urgent and not scene.is_slow)
        is_fault |= by_u0 and (held < 1 or not load_moved)
    if not is_fault:
        return None
    ohms = 1 / siemens
    flashover = ohms < _FLASHOVER * thresholds.breakdown_resistance_ohm
    return carried(
        scene,
        each.feeder,
        phase,
        siemens * abs(voltages_v[fit.phase]),
        ohms if known else None,
        certain=stepped,
        firm=(proven and known and flashover) or _is_no_switching(scene, each),
    )


def _by_u0(scene: Scene, seen: list[Residual]) -> Sighting | None:
    """U0 shows a fault, and no feeder's current is that of a resistance. An arc's often is not."""
    suspicion = seen[0].left.suspicion if seen else math.inf
    if not shows_a_fault(scene, feeders_healthy=suspicion < NAMES_A_FEEDER):
        return None
    feeder = None
    if seen and _was_switched(scene, seen[0]):
        return None
    if seen and suspicion > PROVES_A_FAULT:
        feeder = None if _circulates(seen[0], seen) else seen[0].feeder
    elif suspicion < _CLEARED and all(_is_seen_healthy(scene, each) for each in seen):
        feeder = BUS
    phase = phase_from_voltages(scene)
    return scene.sighting(
        EventKind.EARTH_FAULT,
        0.0,
        certain=scene.step_pu > scene.trigger_pu and scene.now.voltages_v is not None,
        firm=_is_no_switching(scene, seen[0] if seen and feeder == seen[0].feeder else None),
        verdict=Verdict.PERMANENT if scene.dip > SLIGHT_DIP else Verdict.INCIPIENT,
        feeder=feeder,
        phase=None if phase is None else PHASES[phase],
        u0_percent=100 * scene.u0_pu,
    )


def _was_switched(scene: Scene, each: Residual) -> bool:
    """A feeder has moved the neutral with no dip. Near resonance, little current moves it far."""
    if each.left.suspicion < NAMES_A_FEEDER or scene.dip > SLIGHT_DIP:
        return False
    if (
        each.left.suspicion > PROVES_A_FAULT
        and scene.u0_pu < release(scene, each.feeder) * scene.severe_pu
    ):
        return True
    faint = abs(each.left.current_a) < heavy_siemens(scene, each.feeder) * scene.level_v
    is_new = not (scene.standing and scene.standing.ongoing)
    settled = scene.is_slow or scene.is_steady
    return scene.is_primary and faint and is_new and settled and scene.u0_pu < NO_RESONANCE_PU


def _is_no_switching(scene: Scene, carrier: Residual | None) -> bool:
    """Poles that close one by one can throw the neutral far, but with little current and no dip."""
    least_a = scene.level_v / scene.thresholds.breakdown_resistance_ohm
    heavy = carrier is not None and scene.is_primary and abs(carrier.left.current_a) > least_a
    thrown = scene.u0_pu > NO_RESONANCE_PU or (heavy and scene.u0_pu > scene.severe_pu)
    return thrown or scene.dip > SLIGHT_DIP


def _is_seen_healthy(scene: Scene, each: Residual) -> bool:
    """Behind a coil, a faulty feeder's current leads too, so its size must be known."""
    uncompensated = scene.substation.earthing not in (None, Earthing.COMPENSATED)
    return each.susceptance_siemens is not None or uncompensated or scene.dip > SLIGHT_DIP
