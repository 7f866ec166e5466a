"""An earth fault: by the feeder that carries it, or else by the neutral voltage alone."""

import math
from collections.abc import Mapping
from dataclasses import replace

from processors.events import PHASES, EventKind, Phase, Verdict
from processors.frames import MOST_U0_PU, MOST_UNBALANCE
from processors.monitoring.faults.sightings.carried import (
    CLEAR_OF_SENSORS_PU,
    carried,
    heavy_siemens,
    most_earth_fault_a,
    release,
)
from processors.monitoring.faults.sightings.earthed import fault_by_current, is_stiff
from processors.monitoring.faults.sightings.glance import Glance, Sighting
from processors.monitoring.faults.sightings.instant import Three
from processors.monitoring.faults.sightings.neutral import (
    NO_RESONANCE_PU,
    phase_from_voltages,
    shows_a_fault,
    unbalance_denies,
)
from processors.monitoring.faults.sightings.residuals import (
    CANCELS,
    NAMES_A_FEEDER,
    PROVES_A_FAULT,
    Reference,
    Residual,
    circulates,
    residuals,
)
from processors.physics.earthed_neutral import is_earthed
from processors.physics.feeder_fit import FITS, fit_fault
from processors.physics.overcurrent import SLIGHT_DIP
from processors.site import BUS, Earthing

_COLLAPSED_PU = 0.25
"""The angle of so small a phase voltage says little."""
_VAGUE_PU = 0.4
"""And up to here, much of it may be the drop along the line."""
_ROUGH = 0.4
"""A resistance less certain than this is not quoted."""
_FLASHOVER = 0.3
"""Of the breakdown resistance. A fault above it does not come and go in a few cycles."""
_CLEARED = 2.5**2
"""Below this χ², a feeder of known admittance is seen to be healthy."""
_OUTGROWN = 1.5
"""Times its charging current. With more, a feeder may be the faulty one, wired backwards."""
_MISRATED = 0.1
"""Of the current, what the ratings must still explain with the coil switched out."""
_LOAD_MOVED = 0.03
"""A section of line takes at least this share of its feeder's load with it."""
_DEAD_POLE = 0.02
"""Of the load. A fault upstream leaves more current than this in its phase."""
_LEAST_LINE_SIEMENS = 20e-6
"""2 km of overhead line. A real U0 draws at least so much charging current."""


def earth_fault(glance: Glance, leaks: Mapping[str, Phase], broken: set[str]) -> Sighting | None:
    """`leaks` are those that the slow watch has found. Feeders in `broken` are left out."""
    if glance.u0_pu > MOST_U0_PU or _is_unanswered(glance) or _has_a_dead_pole(glance):
        return None
    u1_v, u2_v = glance.now.sequences_v
    references = [Reference.BEFORE] if glance.before and glance.now.voltages_v else []
    if not (references and u2_v > MOST_UNBALANCE * u1_v):
        references.insert(0, Reference.BASELINE)
    seen: list[Residual] = []
    for reference in references:
        seen = [each for each in residuals(glance, reference) if each.feeder not in broken]
        if seen and (found := _on_a_feeder(glance, seen, reference, leaks)):
            return _vetted(glance, found)
    return None if broken else _vetted(glance, _by_u0(glance, seen))


def _vetted(glance: Glance, fault: Sighting | None) -> Sighting | None:
    """With no phase currents to show it, a broken conductor passes for a fault on another phase."""
    if fault is None or fault.event.phase is None or glance.now.bay(fault.event.feeder).phases_a:
        return fault
    phase, solid = PHASES.index(fault.event.phase), glance.substation.earthing is Earthing.SOLID
    voltage_v = (glance.now.voltages_v or (0j,) * 3)[phase]
    if (
        solid
        or is_earthed(fault.strength, glance.step_pu)
        or abs(voltage_v) < _VAGUE_PU * glance.level_v
    ):
        return fault  # The line to the fault turns its current.
    denied = unbalance_denies(glance, phase, voltage_v)
    return replace(fault, event=replace(fault.event, phase=None)) if denied else fault


def _is_unanswered(glance: Glance) -> bool:
    """With no phase voltages, a blown fuse shows only as a U0 that moves no current."""
    if glance.now.voltages_v or glance.before is None or glance.step_pu < glance.trigger_pu:
        return False
    moved_a = [
        abs(abs(bay.residual_a) - abs(glance.before.bay(feeder).residual_a or 0))
        for feeder, bay in glance.now.bays.items()
        if bay.residual_a is not None
    ]
    return bool(moved_a) and max(moved_a) < _LEAST_LINE_SIEMENS * abs(glance.now.u0_v)


def _has_a_dead_pole(glance: Glance) -> bool:
    """Voltages taken beyond a breaker lose the phase that it has opened, and that makes a U0."""
    voltages_v, (u1_v, u2_v) = glance.now.voltages_v, glance.now.sequences_v
    if voltages_v is None or not u2_v > SLIGHT_DIP * u1_v:
        return False
    lowest = min(range(3), key=lambda phase: abs(voltages_v[phase]))
    bays = glance.now.bays.values()
    return bool(bays) and all(
        bay.phases_a and abs(bay.phases_a[lowest]) < _DEAD_POLE * bay.load_a for bay in bays
    )


def _on_a_feeder(
    glance: Glance, seen: list[Residual], reference: Reference, leaks: Mapping[str, Phase]
) -> Sighting | None:
    largest, earthing = max(seen, key=lambda each: abs(each.change_a)), glance.substation.earthing
    if is_stiff(glance, largest) or earthing is Earthing.SOLID or glance.four_wire:
        unearthed = earthing in (Earthing.ISOLATED, Earthing.COMPENSATED)
        return None if unearthed or circulates(largest, seen) else fault_by_current(glance, largest)
    each = seen[0]
    held = release(glance, each.feeder)
    # Against zero, a sensor's own error could pass for a fault, but it would not be new.
    is_new = abs(each.was.residual_a or 0) < CANCELS * abs(each.change_a)
    telling = each.referenced or is_new or glance.u0_pu > CLEAR_OF_SENSORS_PU
    if each.left.suspicion < held**2 * NAMES_A_FEEDER or not telling or circulates(each, seen):
        return None
    if _leaves_the_coil_alone(glance, each):
        return None
    voltages_v = glance.now.voltages_v
    if voltages_v is None:
        return _without_voltages(glance, each)
    if min(map(abs, voltages_v)) < _COLLAPSED_PU * glance.level_v:
        return _collapsed(glance, each, voltages_v)
    return _resistive(glance, each, voltages_v, reference, leaks.get(each.feeder))


def _leaves_the_coil_alone(glance: Glance, each: Residual) -> bool:
    """A tuned network draws little, so a real current moves U0 far. A sensor's error does not."""
    if glance.substation.earthing is not Earthing.COMPENSATED or not glance.is_primary:
        return False
    most_a = abs(each.shift_v) / glance.level_v * most_earth_fault_a(glance)
    return most_a < _MISRATED * abs(each.left.current_a)


def _without_voltages(glance: Glance, each: Residual) -> Sighting | None:
    held, current_a = release(glance, each.feeder), abs(each.left.current_a)
    proven = each.left.suspicion > held**2 * PROVES_A_FAULT or glance.step_pu > glance.trigger_pu
    heavy = current_a > held * heavy_siemens(glance, each.feeder) * glance.level_v
    if not ((heavy and proven) or shows_a_fault(glance)):
        return None
    return carried(glance, each.feeder, None, current_a, firm=_is_no_switching(glance))


def _collapsed(glance: Glance, each: Residual, voltages_v: Three) -> Sighting | None:
    stepped, (u1_v, u2_v) = glance.step_pu > glance.trigger_pu, glance.now.sequences_v
    if glance.u0_pu < glance.trigger_pu or not (stepped or u2_v < MOST_UNBALANCE * u1_v):
        return None
    phase, current_a = min(range(3), key=lambda k: abs(voltages_v[k])), abs(each.left.current_a)
    if glance.is_primary and current_a < heavy_siemens(glance, each.feeder) * glance.level_v / 2:
        return None  # Too little to have pulled any network's neutral so far.
    known = each.left.reactive_variance < (_ROUGH * current_a) ** 2
    ohms = abs(voltages_v[phase]) / current_a if known else None
    return carried(glance, each.feeder, phase, current_a, ohms, certain=stepped)


def _resistive(
    glance: Glance, each: Residual, voltages_v: Three, reference: Reference, leaking: Phase | None
) -> Sighting | None:
    held, thresholds = release(glance, each.feeder), glance.substation.thresholds_of(each.feeder)
    fit = fit_fault(each.left, voltages_v)
    if fit is None or fit.misfit > FITS / held**2:
        return None
    siemens, on_leak = fit.conductance_siemens, leaking == PHASES[fit.phase]
    phase = fit.phase if fit.alone or on_leak else phase_from_voltages(glance)
    known = phase == fit.phase and fit.error_siemens < _ROUGH * siemens and glance.is_primary
    proven = each.left.suspicion > held**2 * PROVES_A_FAULT
    raised, stepped = (pu > held * glance.trigger_pu for pu in (glance.u0_pu, glance.step_pu))
    load_moved = abs(each.bay.load_a - each.was.load_a) > _LOAD_MOVED * each.was.load_a
    by_u0 = raised and shows_a_fault(glance)
    if siemens > held * heavy_siemens(glance, each.feeder):
        is_fault = proven or stepped or on_leak or by_u0
    else:  # So faint a fault is like switching, unless it came alone or has long been watched.
        sudden = reference is Reference.BEFORE and proven and not load_moved
        urgent = known and siemens * thresholds.incipient_urgent_resistance_ohm > held
        is_fault = (raised and (on_leak or sudden)) or (sudden and urgent and not glance.is_slow)
        is_fault |= by_u0 and (held < 1 or not load_moved)
    if not is_fault:
        return None
    ohms = 1 / siemens
    flashover = ohms < _FLASHOVER * thresholds.breakdown_resistance_ohm
    return carried(
        glance,
        each.feeder,
        phase,
        siemens * abs(voltages_v[fit.phase]),
        ohms if known else None,
        certain=stepped,
        firm=(proven and known and flashover) or _is_no_switching(glance),
    )


def _by_u0(glance: Glance, seen: list[Residual]) -> Sighting | None:
    """U0 shows a fault, and no feeder's current is that of a resistance. An arc's often is not."""
    suspicion = seen[0].left.suspicion if seen else math.inf
    if not shows_a_fault(glance, feeders_healthy=suspicion < NAMES_A_FEEDER):
        return None
    feeder = None
    if seen and _was_switched(glance, seen[0]):
        return None
    if seen and suspicion > PROVES_A_FAULT:
        feeder = None if circulates(seen[0], seen) else seen[0].feeder
    elif suspicion < _CLEARED and all(_is_seen_healthy(glance, each) for each in seen):
        feeder = BUS
    phase = phase_from_voltages(glance)
    return glance.sighting(
        EventKind.EARTH_FAULT,
        0.0,
        certain=glance.step_pu > glance.trigger_pu and glance.now.voltages_v is not None,
        firm=_is_no_switching(glance),
        verdict=Verdict.PERMANENT if glance.dip > SLIGHT_DIP else Verdict.INCIPIENT,
        feeder=feeder,
        phase=None if phase is None else PHASES[phase],
        u0_percent=100 * glance.u0_pu,
    )


def _was_switched(glance: Glance, each: Residual) -> bool:
    """A feeder has moved the neutral with no dip. Near resonance, little current moves it far."""
    if each.left.suspicion < NAMES_A_FEEDER or glance.dip > SLIGHT_DIP:
        return False
    if (
        each.left.suspicion > PROVES_A_FAULT
        and glance.u0_pu < release(glance, each.feeder) * glance.severe_pu
    ):
        return True
    faint = abs(each.left.current_a) < heavy_siemens(glance, each.feeder) * glance.level_v
    is_new = not (glance.standing and glance.standing.ongoing)
    settled = glance.is_slow or glance.is_steady
    return glance.is_primary and faint and is_new and settled and glance.u0_pu < NO_RESONANCE_PU


def _is_no_switching(glance: Glance) -> bool:
    """Poles that close one by one throw the neutral far, but not all the way, and with no dip."""
    return glance.u0_pu > NO_RESONANCE_PU or glance.dip > SLIGHT_DIP


def _is_seen_healthy(glance: Glance, each: Residual) -> bool:
    """Behind a coil, a faulty feeder's current leads too, so its size must be known."""
    uncompensated = glance.substation.earthing not in (None, Earthing.COMPENSATED)
    if each.susceptance_siemens is not None:
        own_a = each.susceptance_siemens * abs(each.shift_v)
        lossless = each.left.turned_a.real**2 < PROVES_A_FAULT * each.left.active_variance
        return lossless and abs(each.change_a) < _OUTGROWN * own_a
    return uncompensated or glance.dip > SLIGHT_DIP
