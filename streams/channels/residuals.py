"""The scale and sign of a U0 or residual-current channel, judged from the signals."""

import math
from dataclasses import replace

import numpy as np

from processors.arrays import Flags, Phasors
from streams.channels.probe import Probe, balanced_part, sequences
from streams.channels.taps import (
    CURRENTS,
    LINE_VOLTAGES,
    VOLTAGES,
    Busbar,
    Tap,
    Taps,
    has_all,
    listed,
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
        return _proportion(measured_change, total_change)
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
    elif gain := _proportion(measured[large], phases[large].sum(axis=1)):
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
    return _rescale(taps, key, scale, "The sum of the phases shows")


def check_against_line_voltages(taps: Taps, probe: Probe) -> list[str]:
    """With no phase voltages, only a full earth fault shows U0's scale: U0 then equals −E."""
    first = next(index for index, key in enumerate(LINE_VOLTAGES) if key in taps)
    tap = taps["u0"]
    line, measured = probe.phasors([taps[LINE_VOLTAGES[first]], tap]).T
    live = np.abs(line) > 0.8 * np.abs(line).max(initial=0)
    # Against the phase voltage 30° behind, cubed so that it is the same for each faulty phase.
    ratio = measured[live] / tap.scale / (line[live] * np.exp(-1j * np.pi / 6) / _ROOT_3)
    full = ratio[np.abs(ratio) > 0.9 * np.abs(ratio).max(initial=0)]
    if len(full) < 3:
        return describe_unjudged(tap, "u0")
    size, cubed = float(np.median(np.abs(full))), np.mean((full / np.abs(full)) ** 3)
    scale = tap.scale
    if size * abs(scale) > 1.25:
        scale = math.copysign(1 / _ROOT_3 if size < 1.25 * _ROOT_3 else 1 / 3, scale)
    if size * abs(scale) > 0.93 and cubed.real * np.sign(scale) > 0.8:
        scale = -scale
    if scale == tap.scale:
        return describe_unjudged(tap, "u0")
    return _rescale(taps, "u0", scale, "An earth fault shows")


def check_bare_residuals(busbar: Busbar, probe: Probe) -> list[str]:
    """Residual CTs with no phase CTs to compare: a healthy feeder's current leads U0 by 90°.

    One feeder that lags is the faulty one, and two may be a loop. Three cannot all be faulty.
    """
    bare = [t for t in busbar.currents.values() if "ir" in t and not has_all(t, CURRENTS)]
    if len(bare) < 3 or not has_all(busbar.voltages, VOLTAGES):
        return []
    values = probe.phasors([*(busbar.voltages[key] for key in VOLTAGES), *(t["ir"] for t in bare)])
    u0, reference = values[:, :3].mean(axis=1), np.abs(balanced_part(values[:, :3]))
    faulted = np.abs(u0) > 0.2 * reference
    if np.count_nonzero(faulted) < 3:
        return []
    if not _all_lag(u0[faulted], values[faulted, 3:]) or any(t["ir"].stated for t in bare):
        return []
    for taps in bare:
        taps["ir"] = taps["ir"].reversed()
    names = listed([taps["ir"].name for taps in bare])
    return [f"{names} lag U0 as only a faulty feeder does, so their polarity is taken as reversed."]


def check_u0_against_feeders(busbar: Busbar, probe: Probe) -> list[str]:
    """With no phase voltages to compare, U0's sign shows only in the healthy feeders' currents."""
    tap = busbar.voltages.get("u0")
    if tap is None or tap.stated or has_all(busbar.voltages, VOLTAGES):
        return []
    values = probe.phasors([tap, *(t["ir"] for t in busbar.currents.values() if "ir" in t)])
    size = np.abs(values[:, 0])
    faulted = size > max(0.5 * size.max(initial=0), 5 * size.min(initial=0))
    if np.count_nonzero(faulted) < 3 or not _all_lag(values[faulted, 0], values[faulted, 1:]):
        return []
    busbar.voltages["u0"] = tap.reversed()
    return [f"The healthy feeders' currents lag {tap.name}, so its polarity is taken as reversed."]


def _all_lag(u0: Phasors, currents: Phasors) -> bool:
    """Three or more, and all but one."""
    sizes = np.linalg.norm(currents, axis=0) * np.linalg.norm(u0)
    lagging = np.count_nonzero((u0.conj() @ currents).imag < -0.9 * sizes)
    return bool(lagging >= max(3, currents.shape[1] - 1))


def describe_unjudged(tap: Tap, key: str) -> list[str]:
    if tap.stated or tap.scale not in _USUAL[key] or tap.scale == 1:
        return []
    return [f"Going by its name, {tap.name} is {_USUAL[key][tap.scale]}, and is scaled as such."]


def _proportion(measured: Phasors, total: Phasors) -> float | None:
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


def _rescale(taps: Taps, key: str, scale: float, evidence: str) -> list[str]:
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
