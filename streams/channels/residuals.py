"""The scale and sign of a U0 or residual-current channel, judged from the signals."""

import math
from dataclasses import replace

import numpy as np

from processors.arrays import Flags, Phasors
from streams.channels.probe import Probe, balanced_part, sequences
from streams.channels.taps import (
    CURRENTS,
    VOLTAGES,
    Tap,
    Taps,
)

_ROOT_3 = math.sqrt(3)
# What recorders commonly hold, by the scale that turns it into ours.
_USUAL = {
    "u0": {1.0: "U0", 1 / 3: "3·U0", 1 / _ROOT_3: "√3·U0, as from an open delta"},
    "ir": {1.0: "the residual current", 3.0: "I0, a third of the residual current"},
}
_FEWEST_CYCLES = 5


def residual_gain(measured: Phasors, phases: Phasors) -> float | None:
    """The real k in `measured = k·(a + b + c)`, or None where the signals cannot tell.

    The sum of three sensors carries their unequal errors, in proportion to the balanced part. That
    is taken out first, so that only a true change of the residual counts.
    """
    if len(measured) <= _FEWEST_CYCLES:
        return None
    total, balanced = phases.sum(axis=1), balanced_part(phases)
    unit = balanced / (np.linalg.norm(balanced) or 1)
    measured_change, total_change = (x - unit * np.vdot(unit, x) for x in (measured, total))
    # Unbalanced load changes leak into the sum too, by the sensors' errors of a few percent.
    leakage = 0.05 * np.linalg.norm(phases - np.outer(unit, unit.conj() @ phases))
    floor = 1e-4 * np.linalg.norm(balanced)
    if np.linalg.norm(total_change) > max(leakage, floor):
        return proportion(measured_change, total_change)
    return None


def check_residual(taps: Taps, key: str, probe: Probe, clipped: set[int]) -> list[str]:
    """Correct `taps[key]`, u0 or ir, against its three phases; drop it if it is not connected."""
    tap = taps[key]
    four = probe.phasors(taps[k] for k in (*(VOLTAGES if key == "u0" else CURRENTS), key))
    phases, measured = four[:, :3], four[:, 3] / tap.scale
    share = 1 / 3 if key == "u0" else 1
    large = np.abs(phases.sum(axis=1)) > 0.3 * np.abs(phases).max(axis=1)
    if gain := residual_gain(measured, phases):
        scale = _nearest_usual(share / gain, key, tolerance=0.2) or share / gain
    elif gain := proportion(measured[large], phases[large].sum(axis=1)):
        # Two steady signals agree by chance too easily to trust an unusual ratio.
        scale = _nearest_usual(share / gain, key, tolerance=0.08) or tap.scale
    elif reason := _why_unrelated(key, measured * tap.scale, phases, large):
        del taps[key]
        return [f"{tap.name} {reason}; the sum of the phases is used instead."]
    else:
        return describe_unjudged(tap, key)
    cut = {k for k in taps if taps[k].column in clipped}
    # Clipped phases sum to too little, and can pass for a usual ratio.
    if cut and (abs(scale) not in _USUAL[key] or (key == "u0" and cut != {key})):
        scale = math.copysign(tap.scale, scale)
    return rescale(taps, key, scale, "The sum of the phases shows")


def describe_unjudged(tap: Tap, key: str) -> list[str]:
    if tap.stated or tap.scale not in _USUAL[key] or tap.scale == 1:
        return []
    return [f"Going by its name, {tap.name} is {_USUAL[key][tap.scale]}, and is scaled as such."]


def proportion(measured: Phasors, total: Phasors) -> float | None:
    sizes = float(np.linalg.norm(measured)), float(np.linalg.norm(total))
    if len(measured) < _FEWEST_CYCLES or not all(sizes):
        return None
    agreement = float(np.vdot(total, measured).real) / (sizes[0] * sizes[1])
    return math.copysign(sizes[0] / sizes[1], agreement) if abs(agreement) > 0.97 else None


def _nearest_usual(scale: float, key: str, tolerance: float) -> float | None:
    near = [usual for usual in _USUAL[key] if abs(math.log(abs(scale) / usual)) < tolerance]
    return math.copysign(near[0], scale) if near else None


def _why_unrelated(key: str, measured: Phasors, phases: Phasors, large: Flags) -> str:
    zero, positive, negative = sequences(phases)
    # Sensors with unequal ratios give a steady sum; one that rises tenfold is a fault's.
    large = large | ((zero > 0.03 * positive) & (zero > 10 * zero.min(initial=np.inf)))
    if key == "u0":
        calm = zero < 0.03 * positive
        if calm.any() and calm[0] and np.all(np.abs(measured[calm]) > 0.3 * positive[calm]):
            return "is not a neutral voltage, being large while the phases are balanced"
        # A blown fuse or unequal gains also raise the sum, but with a negative sequence to match.
        large = large & (zero > 3 * negative)
    is_silent = np.abs(measured).max(initial=0) < 0.005 * zero[large].max(initial=0)
    return "is a dead channel" if np.count_nonzero(large) >= _FEWEST_CYCLES and is_silent else ""


def rescale(taps: Taps, key: str, scale: float, evidence: str) -> list[str]:
    tap = taps[key]
    if tap.stated and abs(scale / tap.scale - 1) < 0.25:
        return []
    if scale == tap.scale == 1:
        return []
    what = _USUAL[key].get(abs(scale), f"{1 / abs(scale):.3g} times {_USUAL[key][1.0]}")
    finding = f"{evidence} that {tap.name} is {what}"
    if scale < 0:
        finding += ", with reversed polarity"
    if tap.stated:
        return [f"{finding}, but the site file's scale of {tap.scale:.4g} is kept."]
    taps[key] = replace(tap, scale=scale)
    return [f"{finding}; it is scaled by {scale:.4g}."]
