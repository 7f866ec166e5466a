"""Lays two devices' samples of one fault side by side, by the busbar voltages that both saw."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processors.arrays import Reals
from processors.blocks import PHASE_VOLTAGES, Channel, Role, SampleBlock
from processors.signal.resampling import REACH, resample

_VOLTAGES = tuple(Channel(role) for role in (Role.U0, *PHASE_VOLTAGES))
_SEARCH_S = 0.1
"""Each block starts a fixed time before its onset, and a faint fault's is unsure by cycles."""
_LEAST_OVERLAP = 0.6
"""Of the shorter block: enough that the onset is compared, and not just any two steady cycles."""
_QUIET_U0 = 0.02
"""Of the phase voltage. A smaller U0 is not scaled up further, since that would be its noise."""
_SAME_SCALE = 1.25
"""Two devices on one voltage transformer agree better than this, if both give primary values."""


@dataclass(frozen=True)
class Alignment:
    shift_s: float
    """The second block's first sample comes this long after the first block's."""
    likeness: float
    """The correlation of the voltages there: 1 if they are the same but for their scale."""
    same_scale: bool


def align(first: SampleBlock, second: SampleBlock) -> Alignment | None:
    """Neither clock is used. None if the two share no voltage, or one is too short."""
    shared = [c for c in _VOLTAGES if c in first.channels and c in second.channels]
    if not shared or min(len(first.values), len(second.values)) < 4 * REACH:
        return None
    rate_hz = max(first.rate_hz, second.rate_hz)
    ours, theirs = (_voltages(block, shared, rate_hz) for block in (first, second))
    sizes = [float(np.sqrt(np.mean(voltages**2))) for voltages in (ours, theirs)]
    if not min(sizes) > 0:
        return None
    lags, likeness = _correlations(_weighted(ours), _weighted(theirs), round(_SEARCH_S * rate_hz))
    best = 1 + int(np.argmax(likeness[1:-1]))
    before, peak, after = likeness[best - 1 : best + 2]
    bend = before - 2 * peak + after
    between = (before - after) / (2 * bend) if bend < 0 else 0.0
    return Alignment(
        shift_s=float(lags[best] + np.clip(between, -1, 1)) / rate_hz,
        likeness=float(peak - (before - after) * between / 4),
        same_scale=max(sizes) < _SAME_SCALE * min(sizes),
    )


def side_by_side(first: SampleBlock, second: SampleBlock, shift_s: float) -> SampleBlock:
    """The channels of both, over the time they share, at the higher rate, on the first's clock."""
    if second.rate_hz > first.rate_hz:
        on_our_clock = replace(second, start_us=first.start_us + round(shift_s * 1e6))
        return side_by_side(on_our_clock, first, -shift_s)
    added = [n for n, channel in enumerate(second.channels) if channel not in first.channels]
    if not added:
        return first
    rate_hz, step = first.rate_hz, second.rate_hz / first.rate_hz
    start = max(0, math.ceil(shift_s * rate_hz + REACH / step))
    stop = min(len(first.values), int(shift_s * rate_hz + (len(second.values) - REACH - 1) / step))
    if stop <= start:
        return first
    position = max(float(REACH), (start - shift_s * rate_hz) * step)
    theirs = resample(second.values[:, added], position, step, stop - start)
    return SampleBlock(
        first.start_us + round(start * 1e6 / rate_hz),
        rate_hz,
        (*first.channels, *(second.channels[n] for n in added)),
        np.hstack([first.values[start:stop], theirs]),
    )


def _voltages(block: SampleBlock, channels: list[Channel], rate_hz: float) -> Reals:
    values = np.nan_to_num(block.values[:, [block.channels.index(c) for c in channels]])
    step = block.rate_hz / rate_hz
    padded = np.pad(values, ((REACH, REACH + 1), (0, 0)), "edge")
    return resample(padded, REACH, step, int((len(values) - 1) / step)).astype(float)


def _weighted(voltages: Reals) -> Reals:
    """Each at the same size, so that U0's onset picks the cycle and the phases set the angle."""
    sizes = np.sqrt(np.mean(voltages**2, axis=0))
    return np.asarray(voltages / np.maximum(sizes, _QUIET_U0 * sizes.max()))


def _correlations(ours: Reals, theirs: Reals, most_lag: int) -> tuple[Reals, Reals]:
    """For each lag, the correlation of ours[n + lag] with theirs[n], where both have samples."""
    most_lag = min(most_lag, int((1 - _LEAST_OVERLAP) * min(len(ours), len(theirs))))
    lags, size = np.arange(-most_lag, most_lag + 1), len(ours) + len(theirs)
    spectrum = np.fft.rfft(ours, size, axis=0) * np.fft.rfft(theirs, size, axis=0).conj()
    products = np.fft.irfft(spectrum.sum(axis=1), size)[lags]
    start, stop = np.maximum(lags, 0), np.minimum(len(ours), len(theirs) + lags)
    our_sums, their_sums = (np.append(0, np.cumsum((v**2).sum(axis=1))) for v in (ours, theirs))
    energy = (our_sums[stop] - our_sums[start]) * (
        their_sums[stop - lags] - their_sums[start - lags]
    )
    return lags.astype(float), products / np.sqrt(np.maximum(energy, 1e-12))
