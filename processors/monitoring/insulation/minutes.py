"""Frames gathered into clock minutes, and each minute reduced to the spans worth looking at."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from processors.arrays import Flags, Integers, Phasors, Reals
from processors.frames import Frames
from processors.units import MINUTE_US, SECOND_US

SLICE_US = 10 * SECOND_US

LEAST_LIVE_V = 20.0
MOST_UNBALANCE = 0.1
"""An earth fault leaves the line voltages alone. A blown fuse or a short circuit does not."""
MOST_U0_PU = 1.5

_RESTLESS_S = 0.4e-6
_STRIKE_PU = 0.01
_FEWEST_FRAMES = 3
_BUSBAR_FIELDS = ("times_us", "u1_v", "u2_v", "u0_v", "u0_peak_v")
_FEEDER_FIELDS = ("residual_a", "load_a", "residual_harmonics_a")


def cut(frames: Frames, rows: slice | Flags) -> Frames:
    return frames.cut(rows)


def join(earlier: Frames | None, later: Frames) -> Frames:
    """A copy of both, with the feeders of either."""
    parts = [later] if earlier is None else [earlier, later]
    feeders = later.feeders
    if parts[0].feeders != feeders:
        feeders = tuple(dict.fromkeys(parts[0].feeders + feeders))
        parts = [_widened(part, feeders) for part in parts]
    columns = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in _BUSBAR_FIELDS + _FEEDER_FIELDS
    )
    return Frames(feeders, later.sampled, *columns)


def _widened(frames: Frames, feeders: tuple[str, ...]) -> Frames:
    columns = [getattr(frames, name) for name in _BUSBAR_FIELDS]
    for name in _FEEDER_FIELDS:
        narrow = getattr(frames, name)
        wide = np.full((len(narrow), len(feeders)), np.nan, narrow.dtype)
        wide[:, [feeders.index(feeder) for feeder in frames.feeders]] = narrow
        columns.append(wide)
    return Frames(feeders, frames.sampled, *columns)


def by_minute(frames: Frames) -> Iterator[Frames]:
    times_us = frames.times_us
    if int(times_us[0]) // MINUTE_US == int(times_us[-1]) // MINUTE_US:
        yield frames
        return
    starts = _starts(times_us // MINUTE_US)
    for start, stop in zip(starts, [*starts[1:], len(times_us)], strict=True):
        yield cut(frames, slice(start, stop))


def _starts(labels: Integers) -> list[int]:
    return [0, *((labels[1:] != labels[:-1]).nonzero()[0] + 1).tolist()]


def believable(frames: Frames, live_v: float) -> Flags:
    """Which frames show a live busbar through sound voltage transformers."""
    u1_v = frames.u1_v
    sound = (u1_v > live_v) & (np.abs(frames.u0_v) < MOST_U0_PU * u1_v)
    return sound & ~(frames.u2_v > MOST_UNBALANCE * u1_v)


def steady(frames: Frames) -> Flags:
    """A second with a strike in it has a mean that no network state ever had."""
    return ~(frames.u0_peak_v > 1.1 * np.abs(frames.u0_v) + _STRIKE_PU * frames.u1_v)


@dataclass(slots=True)
class Span:
    """Means over a whole minute, or over ten seconds of a minute in which something moved."""

    start_us: int
    end_us: int
    duration_s: float
    frames: int
    u0_pu: complex
    currents_s: list[complex]
    loads_a: list[float]


@dataclass(slots=True)
class Minute:
    """The lists have an entry for each feeder, NaN where it was not measured."""

    feeders: tuple[str, ...]
    u1_v: float
    whole: Span
    spans: list[Span]
    frame_variances: list[float]
    """Of each part of one frame's current."""
    harmonics_a: list[float]
    frozen: list[bool]
    u0_frozen: bool


def summarise(frames: Frames) -> Minute:
    """`frames` are believable, and all of one minute."""
    count, width = frames.residual_a.shape
    u1_v = frames.u1_v.astype(float)
    table = np.empty((count, 1 + 2 * width), complex)
    signals = table[:, : 1 + width]
    signals[:, 0], signals[:, 1:] = frames.u0_v, frames.residual_a
    frozen = _frozen(signals)
    signals /= u1_v[:, None]
    table[:, 1 + width :] = frames.load_a

    times_us = frames.times_us.tolist()
    frame_s = min(max((times_us[-1] - times_us[0]) / 1e6 / max(count - 1, 1), 1.0), 10.0)

    def span(start: int, stop: int, means: list[complex]) -> Span:
        return Span(
            times_us[start],
            times_us[stop - 1],
            (stop - start) * frame_s,
            stop - start,
            means[0],
            means[1 : 1 + width],
            [load.real for load in means[1 + width :]],
        )

    starts = _starts(frames.times_us // SLICE_US)
    stops = [*starts[1:], count]
    slices, sizes, means = _slice_means(table, starts, stops)
    variances = _frame_variances(signals[:, 1:])
    deviations_s = np.abs(slices[:, 1 : 1 + width] - means[1 : 1 + width])
    whole = span(0, count, means.tolist())
    spans = [whole]
    if (deviations_s**2 > _RESTLESS_S**2 + 25 * variances / sizes).any():
        spans = list(map(span, starts, stops, slices.tolist()))
    return Minute(
        frames.feeders,
        float(u1_v.sum()) / count,
        whole,
        spans,
        variances.tolist(),
        _mean_harmonics_a(frames),
        frozen[1:],
        frozen[0],
    )


def _slice_means(
    table: Phasors, starts: list[int], stops: list[int]
) -> tuple[Phasors, Reals, Phasors]:
    """Each slice's means and size, and the means of them all, passing over missing values."""
    sums: Phasors = np.add.reduceat(table, starts)
    sizes = np.subtract(stops, starts, dtype=float)[:, None]
    present = np.isfinite(table)
    if (present == present[0]).all():
        return np.divide(sums, sizes), sizes, sums.sum(axis=0) / len(table)
    sums = np.add.reduceat(np.where(present, table, 0), starts)
    counts = np.add.reduceat(present, starts, dtype=float)
    with np.errstate(invalid="ignore"):
        return np.divide(sums, counts), sizes, sums.sum(axis=0) / counts.sum(axis=0)


def _mean_harmonics_a(frames: Frames) -> list[float]:
    """Zero where there are none. Samples may cover only a few seconds of a minute of phasors."""
    measured = np.isfinite(frames.residual_harmonics_a)
    if not measured.any():
        return [0.0] * len(frames.feeders)
    sums_a = frames.residual_harmonics_a.sum(axis=0, dtype=float, where=measured)
    means_a: list[float] = (sums_a / np.maximum(measured.sum(axis=0), 1)).tolist()
    return means_a


def _frame_variances(currents_s: Phasors) -> Reals:
    """From the median step between frames, which a few real steps do not move."""
    if len(currents_s) < _FEWEST_FRAMES:
        return np.zeros(currents_s.shape[1])
    steps = np.abs(currents_s[1:] - currents_s[:-1])
    steps.sort(axis=0)
    variances: Reals = np.fmax(steps[(len(steps) - 1) // 2] ** 2 / (4 * np.log(2)), 0)
    return variances


def _frozen(signals: Phasors) -> list[bool]:
    """Which channels repeat one magnitude while another channel shows its noise."""
    magnitudes = np.abs(signals)
    spreads, sizes = np.abs(magnitudes - magnitudes[0]).max(axis=0), magnitudes[0]
    still = spreads <= 1e-6 * sizes
    if not still.any() or len(signals) <= _FEWEST_FRAMES or not (spreads > 1e-3 * sizes).any():
        return [False] * len(still)
    frozen: list[bool] = still.tolist()
    return frozen
