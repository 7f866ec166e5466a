"""Each feeder's residual current, less what U0 explains."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from processors.monitoring.faults.sightings.instant import Bay, changes
from processors.monitoring.faults.sightings.scene import Scene
from processors.physics.earthed_neutral import is_earthed
from processors.physics.feeder_fit import Unexplained, susceptance_from_phases, unexplained

NAMES_A_FEEDER = 3.0**2
PROVES_A_FAULT = 6.0**2
"""χ² of a feeder being healthy. Six deviations, as a fleet gives a billion frames a day."""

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


def residuals(scene: Scene, reference: Reference) -> list[Residual]:
    """The most suspect first."""
    standing = {
        feeder: healthy
        for feeder, bay in scene.now.bays.items()
        if bay.residual_a is not None and (healthy := _healthy(scene, feeder, reference))
    }
    # A section that is moved takes its standing current from one feeder to another.
    switched_a = _SWITCHED * max((abs(a) for a, _, _ in standing.values()), default=0.0)
    found = [_residual(scene, feeder, *each, switched_a) for feeder, each in standing.items()]
    found = [each for each in found if not _is_switched_off(scene, each)]
    return sorted(found, key=lambda residual: -residual.left.suspicion)


def _is_switched_off(scene: Scene, each: Residual) -> bool:
    """Then its missing charging current is no fault current."""
    charging_a = (each.susceptance_siemens or 0) * abs(scene.now.u0_v)
    silent = abs(each.bay.residual_a or 0) < _SILENT * charging_a
    return each.bay.is_open or (silent and scene.u0_pu > scene.trigger_pu)


def _healthy(
    scene: Scene, feeder: str, reference: Reference
) -> tuple[complex, complex, Reference | None] | None:
    """The feeder's residual current and U0 with no fault, and where they are from."""
    if reference is Reference.BEFORE:
        current_a = scene.before.bay(feeder).residual_a if scene.before else None
        if scene.before is None or current_a is None:
            return None
        return current_a, scene.before.u0_v, reference
    known = scene.healthy(feeder)
    if known.residual_siemens is None or scene.now.voltages_v is None:
        return 0j, 0j, None
    return known.residual_siemens * scene.level_v, known.u0_pu * scene.level_v, reference


def _residual(
    scene: Scene,
    feeder: str,
    standing_a: complex,
    u0_v: complex,
    reference: Reference | None,
    switched_a: float,
) -> Residual:
    bay, was = scene.now.bay(feeder), (scene.before or scene.now).bay(feeder)
    change_a, shift_v = (bay.residual_a or 0j) - standing_a, scene.now.u0_v - u0_v
    susceptance, error = _susceptance(scene, feeder, abs(change_a / shift_v) if shift_v else 0.0)
    load_a = abs(bay.load_a - was.load_a) if reference is Reference.BEFORE else bay.load_a
    noise_a = math.hypot(
        _NOISE_SIEMENS * scene.level_v,
        (_ENERGISED if was.load_a < _ENERGISED * bay.load_a else _LOAD_ERROR[reference]) * load_a,
        switched_a,
        (susceptance or error) * _swing_v(scene),
    )
    left = unexplained(change_a, shift_v, susceptance, error, noise_a)
    referenced = reference is not None
    return Residual(feeder, bay, was, standing_a, change_a, shift_v, left, susceptance, referenced)


def _susceptance(scene: Scene, feeder: str, seen_siemens: float) -> tuple[float | None, float]:
    """With its error: the better of what is learned or rated, and what the sound phases show."""
    known, estimates = scene.healthy(feeder), []
    if scene.is_primary and known.admittance_siemens:
        rated = known.admittance_siemens.imag
        estimates.append((rated, abs(rated) * math.hypot(known.admittance_error, _UNNOTICED)))
    if scene.is_primary and is_earthed(seen_siemens * scene.level_v, 1.0):
        return estimates[0] if estimates else (_TYPICAL_SIEMENS,) * 2  # No line is that large.
    now_a, before = scene.now.bay(feeder).phases_a, scene.before
    before_a = before and before.bay(feeder).phases_a
    if now_a and before and before_a and scene.step_pu > _PHASES_TELL_FROM_PU:
        added_a, shift_v = changes(now_a, before_a), scene.now.u0_v - before.u0_v
        measured, error = susceptance_from_phases(added_a, shift_v)
        if error < max(seen_siemens, measured) / 2:
            estimates.append((measured, math.hypot(error, _UNNOTICED * measured)))
    unknown = None, max(seen_siemens, _TYPICAL_SIEMENS if scene.is_primary else 0.0)
    return min(estimates, key=lambda estimate: estimate[1]) if estimates else unknown


def _swing_v(scene: Scene) -> float:
    """dU0/dt over ω. While U0 moves, a capacitance also draws this, at any angle."""
    if len(scene.recent_u0_v) < 2 or scene.is_slow:
        return 0.0
    before_v, now_v = scene.recent_u0_v[-2:]
    moved_v = abs(now_v - before_v)
    slope = moved_v / scene.step_s
    if abs(now_v) < _GROWS * abs(before_v):
        # A collapse may only have begun in this frame's window, whose weights are a triangle.
        slope = max(slope, math.sqrt(2 * moved_v * abs(before_v)) / _HALF_WINDOW_S)
    return slope / _OMEGA
