"""Line voltages: whether that is what they are, and what they show of U0's scale."""

import math

import numpy as np

from streams.channels.probe import Probe, sequences
from streams.channels.residuals import describe_unjudged, proportion, rescale
from streams.channels.rotation import voltages_turn_backwards
from streams.channels.taps import LINE_VOLTAGES, VOLTAGES, Taps
from streams.text import listed

_ROOT_3 = math.sqrt(3)
_FEWEST_CYCLES = 3
_DISPLACED = 0.1
"""Of their own size. Sensors' errors move a set of voltages by a few per cent at most."""


def check_named_lines(taps: Taps, probe: Probe) -> list[str]:
    """Line voltages cannot move together. Channels that do are phase voltages, misnamed."""
    lines = [key for key in LINE_VOLTAGES if key in taps]
    if not taps.keys().isdisjoint(VOLTAGES) or not _move_together(taps, lines, probe):
        return []
    names = listed([taps[key].name for key in lines])
    taps |= {key[:2]: taps.pop(key) for key in lines}
    phases = ", ".join(key[1].upper() for key in lines)
    return [
        f"{names} are called line voltages but behave as phase voltages: they move with the"
        f" neutral. They are taken for phases {phases}."
    ]


def _move_together(taps: Taps, lines: list[str], probe: Probe) -> bool:
    if len(lines) == 3:
        zero, positive, negative = sequences(probe.phasors(taps[key] for key in lines))
        # A dead or reversed channel gives a sum too, but with a negative sequence to match.
        moved = zero > np.maximum(
            _DISPLACED * np.maximum(positive, negative), 3 * np.minimum(positive, negative)
        )
        is_live = np.maximum(positive, negative) > 0.3 * zero.max(initial=0)
        return bool(np.count_nonzero(moved & is_live) >= _FEWEST_CYCLES)
    if len(lines) < 2 or "u0" not in taps:
        return False
    one, other, u0 = probe.phasors(taps[key] for key in (*lines, "u0")).T
    between = one - other
    if not between.any() or np.abs(between).min() < (1 - _DISPLACED) * np.abs(between).max():
        return False
    own, neutral = (each / between - np.mean(each / between) for each in (one, u0))
    return bool(np.abs(own).max() > _DISPLACED and proportion(own, neutral))


def check_against_line_voltages(taps: Taps, probe: Probe) -> list[str]:
    """With no phase voltages, only a full earth fault shows U0's scale: U0 then equals −E."""
    first = next(index for index, key in enumerate(LINE_VOLTAGES) if key in taps)
    tap = taps["u0"]
    line, measured = probe.phasors([taps[LINE_VOLTAGES[first]], tap]).T
    live = np.abs(line) > 0.8 * np.abs(line).max(initial=0)
    # Against the phase voltage 30° behind, cubed so that it is the same for each faulty phase.
    behind = np.exp(1j * np.pi / 6 * (1 if voltages_turn_backwards(taps, probe) else -1))
    ratio = measured[live] / tap.scale / (line[live] * behind / _ROOT_3)
    full = ratio[np.abs(ratio) > 0.9 * np.abs(ratio).max(initial=0)]
    # A subharmonic ferroresonance is as large as a fault, but does not keep step with the mains.
    if len(full) < _FEWEST_CYCLES or abs(full.mean()) < 0.8 * np.abs(full).mean():
        return describe_unjudged(tap, "u0")
    size, cubed = float(np.median(np.abs(full))), np.mean((full / np.abs(full)) ** 3)
    scale = tap.scale
    if size * abs(scale) > 1.25:
        scale = math.copysign(1 / _ROOT_3 if size < 1.25 * _ROOT_3 else 1 / 3, scale)
    if size * abs(scale) > 0.93 and cubed.real * np.sign(scale) > 0.8:
        scale = -scale
    if scale == tap.scale:
        return describe_unjudged(tap, "u0")
    return rescale(taps, "u0", scale, "An earth fault shows")
