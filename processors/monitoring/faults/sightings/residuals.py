"""Each feeder's residual current, less what U0 explains."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from processors.monitoring.faults.sightings.glance import Glance
from processors.monitoring.faults.sightings.instant import Bay, changes
from processors.physics.earthed_neutral import is_earthed
from processors.physics.feeder_fit import Unexplained, susceptance_from_phases, unexplained
from processors.site import Earthing

NAMES_A_FEEDER = 3.0**2
PROVES_A_FAULT = 6.0**2
"""χ² of a feeder being healthy. Six deviations, as a fleet gives a billion frames a day."""
CANCELS = 1 / 3
"""Of one feeder's current, what is left in the sum of them all when the others bring it back."""

_MIRRORED = 0.25
"""Of a feeder's charging current: twice the error of a poor nameplate."""
_NOISE_SIEMENS = 1.5e-6
"""One frame of a core-balance sensor, with the daily drift of a line's asymmetry."""
_SWITCHED = 0.15
"""Switching may change a feeder's capacitance, and so its standing current, by about this."""
_UNNOTICED = 0.05
"""Balanced line is switched without a trace, so no capacitance is trusted further than this."""
_TYPICAL_SIEMENS = 700e-6
"""8 A at 20 kV: the least doubt on a feeder of which nothing is known."""
_OMEGA, _HALF_WINDOW_S = 2 * math.pi * 50, 0.02
_GROWS = 1.02
"""While U0 grows, a healthy feeder only takes energy, and cannot pass for a faulty one."""
_ENERGISED = 0.05
"""Of its load, the residual current that a feeder may bring with it when it is switched on."""
_SILENT = 0.02
"""Of its charging current. Even behind a tuned coil, a faulty feeder carries the losses."""
_PHASES_TELL_FROM_PU = 0.05
"""Below this ΔU0, the charging current is lost in the load."""


class Reference(Enum):
    BEFORE = auto()
    """A moment ago: exact for a fault that came at once."""
    BASELINE = auto()
    """The slow watch's, or else zero: for one that crept up, or was there from the start."""


_LOAD_ERROR = {Reference.BEFORE: 0.01, Reference.BASELINE: 0.002, None: 0.01}
"""What three summed class 1 sensors leave: of the load's change, of a load that the baseline has
learned, and of one that nothing has."""


@dataclass(frozen=True, slots=True)
class Residual:
    feeder: str
    bay: Bay
    was: Bay
    """Before, as far as it is known."""
    standing_a: complex
    change_a: complex
    shift_v: complex
    """The change of U0."""
    left: Unexplained
    susceptance_siemens: float | None
    referenced: bool
    """False if the current is taken against zero."""


def residuals(glance: Glance, reference: Reference) -> list[Residual]:
    """The most suspect first."""
    standing = {
        feeder: healthy
        for feeder, bay in glance.now.bays.items()
        if bay.residual_a is not None and (healthy := _healthy(glance, feeder, reference))
    }
    # A section that is moved takes its standing current from one feeder to another.
    switched_a = _SWITCHED * max((abs(a) for a, _, _ in standing.values()), default=0.0)
    found = [_residual(glance, feeder, *each, switched_a) for feeder, each in standing.items()]
    found = [each for each in found if not _is_switched_off(glance, each)]
    found = [each for each in found if not _is_reversed(glance, each, found)]
    return sorted(found, key=lambda residual: -residual.left.suspicion)


def circulates(suspect: Residual, seen: list[Residual]) -> bool:
    """What leaves by one feeder and returns by another, as round a loop, never reached earth."""
    currents_a = [each.left.current_a for each in seen if each.left.surprise > NAMES_A_FEEDER]
    return len(currents_a) > 1 and abs(sum(currents_a)) < CANCELS * abs(suspect.left.current_a)


def _is_reversed(glance: Glance, each: Residual, found: list[Residual]) -> bool:
    """Wired backwards, a healthy feeder seems to give what it takes: much current, and no power.

    So does a faulty one on an isolated network, but then no other feeder gives power.
    """
    if each.left.suspicion < NAMES_A_FEEDER or each.left.power_given > NAMES_A_FEEDER:
        return False
    if any(other.left.power_given > PROVES_A_FAULT for other in found):
        return True
    own_a = (each.susceptance_siemens or 0) * abs(each.shift_v)
    mirrored = abs(each.left.turned_a.imag + 2 * own_a) < _MIRRORED * own_a
    summed_a = sum(glance.added_a.get(each.feeder, ()))
    phases_deny = abs(summed_a + each.change_a) < _MIRRORED * abs(each.change_a)
    lossy = glance.substation.earthing in (Earthing.COMPENSATED, Earthing.RESISTOR)
    return mirrored and (lossy or phases_deny)


def _is_switched_off(glance: Glance, each: Residual) -> bool:
    """Then its missing charging current is no fault current."""
    charging_a = (each.susceptance_siemens or 0) * abs(glance.now.u0_v)
    silent = abs(each.bay.residual_a or 0) < _SILENT * charging_a
    return each.bay.is_open or (silent and glance.u0_pu > glance.trigger_pu)


def _healthy(
    glance: Glance, feeder: str, reference: Reference
) -> tuple[complex, complex, Reference | None] | None:
    """The feeder's residual current and U0 with no fault, and where they are from."""
    if reference is Reference.BEFORE:
        current_a = glance.before.bay(feeder).residual_a if glance.before else None
        if glance.before is None or current_a is None:
            return None
        return current_a, glance.before.u0_v, reference
    known = glance.healthy(feeder)
    if known.residual_siemens is None or glance.now.voltages_v is None:
        return 0j, 0j, None
    return known.residual_siemens * glance.level_v, known.u0_pu * glance.level_v, reference


def _residual(
    glance: Glance,
    feeder: str,
    standing_a: complex,
    u0_v: complex,
    reference: Reference | None,
    switched_a: float,
) -> Residual:
    bay, was = glance.now.bay(feeder), (glance.before or glance.now).bay(feeder)
    change_a, shift_v = (bay.residual_a or 0j) - standing_a, glance.now.u0_v - u0_v
    susceptance, error = _susceptance(glance, feeder, abs(change_a / shift_v) if shift_v else 0.0)
    load_a = abs(bay.load_a - was.load_a) if reference is Reference.BEFORE else bay.load_a
    noise_a = math.hypot(
        _NOISE_SIEMENS * glance.level_v,
        (_ENERGISED if was.load_a < _ENERGISED * bay.load_a else _LOAD_ERROR[reference]) * load_a,
        switched_a,
        (susceptance or error) * _swing_v(glance),
    )
    left = unexplained(change_a, shift_v, susceptance, error, noise_a)
    referenced = reference is not None
    return Residual(feeder, bay, was, standing_a, change_a, shift_v, left, susceptance, referenced)


def _susceptance(glance: Glance, feeder: str, seen_siemens: float) -> tuple[float | None, float]:
    """With its error: the better of what is learned or rated, and what the sound phases show."""
    known, estimates = glance.healthy(feeder), []
    if glance.is_primary and known.admittance_siemens:
        rated = known.admittance_siemens.imag
        estimates.append((rated, abs(rated) * math.hypot(known.admittance_error, _UNNOTICED)))
    if glance.is_primary and is_earthed(seen_siemens * glance.level_v, 1.0):
        return estimates[0] if estimates else (_TYPICAL_SIEMENS,) * 2  # No line is that large.
    now_a, before = glance.now.bay(feeder).phases_a, glance.before
    before_a = before and before.bay(feeder).phases_a
    if now_a and before and before_a and glance.step_pu > _PHASES_TELL_FROM_PU:
        added_a, shift_v = changes(now_a, before_a), glance.now.u0_v - before.u0_v
        measured, error = susceptance_from_phases(added_a, shift_v)
        if error < max(seen_siemens, measured) / 2:
            estimates.append((measured, math.hypot(error, _UNNOTICED * measured)))
    unknown = None, max(seen_siemens, _TYPICAL_SIEMENS if glance.is_primary else 0.0)
    return min(estimates, key=lambda estimate: estimate[1]) if estimates else unknown


def _swing_v(glance: Glance) -> float:
    """dU0/dt over ω. While U0 moves, a capacitance also draws this, at any angle."""
    if len(glance.recent_u0_v) < 2 or glance.is_slow:
        return 0.0
    before_v, now_v = glance.recent_u0_v[-2:]
    moved_v = abs(now_v - before_v)
    slope = moved_v / glance.step_s
    if abs(now_v) < _GROWS * abs(before_v):
        # A collapse may only have begun in this frame's window, whose weights are a triangle.
        slope = max(slope, math.sqrt(2 * moved_v * abs(before_v)) / _HALF_WINDOW_S)
    return slope / _OMEGA
