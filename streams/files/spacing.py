"""From rows with times to evenly spaced samples.

Rows that are evenly spaced but for the rounding of their times pass untouched. Others are
resampled. A gap stays a gap: the samples after it start a new chunk.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from processors.arrays import Flags, Integers, Reals
from processors.signal.framing import LOWEST_RATE_HZ
from streams.files import limits
from streams.files.interpolation import interpolate
from streams.files.sources import Source
from streams.raw import RawSamples

TimedRows = tuple[Reals, Reals]
"""Seconds from the recording's start, and float32 [instant, channel]."""

_MOST_UPSAMPLING = 64
_NODES = 8
_CHUNK_VALUES = 1 << 18


def evenly_spaced(
    rows: Iterator[TimedRows],
    source: Source,
    start_us: int,
    rate_hz: float | None = None,
    is_contact: Flags | None = None,
) -> Iterator[RawSamples]:
    """The rate is fitted to the first rows unless given. Contacts are held, not interpolated."""
    run: _Run | None = None
    last: Reals = np.empty(0)
    for times, values in rows:
        steps = np.diff(times, prepend=last if last.size else times[:1])
        if not np.all(steps >= 0):
            source.fail(f"time runs backwards at {times[np.argmin(steps >= 0)]:.6f} s")
        if times[-1] > limits.MAX_SPAN_S:
            source.fail(f"its times span {times[-1]:.3g} s, which no recording does")
        last, rate_hz = times[-1:], rate_hz or _fitted_rate_hz(times, source)
        gaps = _gaps(steps, rate_hz)
        for begin, end in itertools.pairwise(sorted({0, *gaps.tolist(), len(times)})):
            if run and (begin or 0 in gaps[:1]):
                yield from run.finish()
                run = None
            run = run or _Run(start_us, float(times[begin]), rate_hz, is_contact)
            yield from run.add(times[begin:end], values[begin:end])
    if run:
        yield from run.finish()


def come_as_samples(times: Reals) -> bool:
    """Are these rows close enough together to show a waveform?"""
    steps = np.diff(times)
    return bool(steps.any() and (np.median(steps) or steps.mean()) <= 1.001 / LOWEST_RATE_HZ)


def _ordinary_step_s(steps: Reals) -> float:
    positive = steps[steps > 0]
    return float(np.quantile(positive, 0.9, method="lower")) if positive.size else 0.0


def _rounding_s(times: Reals) -> float:
    """How much the steps between rows differ, as they do when times are rounded."""
    steps = np.diff(times)
    return _ordinary_step_s(steps) - float(np.quantile(steps, 0.1)) if steps.size else 0.0


def _gaps(steps: Reals, rate_hz: float) -> Integers:
    """Rows that follow a gap: a step that stands out, or is too long to interpolate across."""
    ordinary = _ordinary_step_s(steps)
    slowest_s = min(1 / LOWEST_RATE_HZ, _MOST_UPSAMPLING / rate_hz)
    padded = np.pad(steps, 1)
    stands_out = steps > 1.5 * np.maximum(np.maximum(padded[:-2], padded[2:]), ordinary)
    coarse_times = np.count_nonzero(steps == 0) > 0.1 * len(steps) + 1
    too_long = steps > max(1.001 * slowest_s, 2.5 / rate_hz, 1.5 * ordinary * coarse_times)
    return np.flatnonzero((stands_out & (steps > 1.5 / rate_hz)) | too_long)


def _line_through(times: Reals) -> Reals | None:
    """The evenly spaced times that these are roundings of, if there are such."""
    index = np.arange(len(times)) - (len(times) - 1) / 2
    step = index @ (times - times[0]) / (index @ index or 1)
    line: Reals = times.mean() + step * index
    is_close = np.abs(times - line).max() <= max(_rounding_s(times), 0.25 * step)
    return line if is_close and step > 0 else None


def _fitted_rate_hz(times: Reals, source: Source) -> float:
    steps = np.diff(times)
    if not steps.any():
        source.fail("it needs at least two samples at different times")
    edges = np.flatnonzero(np.r_[True, steps > 1.5 * _ordinary_step_s(steps), True])
    longest = np.argmax(np.diff(times[np.minimum(edges, len(times) - 1)]) * (np.diff(edges) > 1))
    stretch = times[edges[longest] : edges[longest + 1]]
    line = _line_through(stretch)
    step = np.quantile(steps[steps > 0], 0.1) if line is None else np.ptp(line) / (len(line) - 1)
    if not 1 / limits.MAX_RATE_HZ <= step <= limits.MAX_SPAN_S:
        source.fail(
            f"a sample every {step:.3g} s is past the limit of {limits.MAX_RATE_HZ:,.0f} Hz"
        )
    rate_hz = float(1 / step)
    # A whole number is the likelier rate wherever the times cannot tell the two apart.
    drift_s = abs(round(rate_hz) / rate_hz - 1) * np.ptp(stretch)
    return float(round(rate_hz)) if drift_s <= _rounding_s(stretch) / 2 + 1e-9 < 0.1 else rate_hz


class _Run:
    """Rows between two gaps, and the grid that they are put on."""

    def __init__(
        self, origin_us: int, start_s: float, rate_hz: float, is_contact: Flags | None
    ) -> None:
        self._origin_us, self._start_s, self._rate_hz = origin_us, start_s, rate_hz
        self._is_contact = is_contact
        self._done = 0
        self._resampling = False
        self._held: TimedRows | None = None

    def add(self, times: Reals, values: Reals) -> Iterator[RawSamples]:
        if not self._done and not self._resampling:
            times, values = self._after_held(times, values)
            self._held = (times, values) if len(times) == 1 else None
            if self._held:  # a lone row is no waveform, unless more follow
                return
        grid = self._grid(len(times))
        tolerance_s = max(_rounding_s(times), 0.25 / self._rate_hz)
        if not self._resampling and np.abs(times - grid).max() <= 1.01 * tolerance_s:
            self._held = grid[-_NODES:], values[-_NODES:]
            yield self._chunk(values)
            return
        self._resampling = True
        if (line := _line_through(times)) is not None:
            times = line
        times, values = self._after_held(times, values)
        rising = np.r_[True, times[1:] > np.maximum.accumulate(times)[:-1] + 1e-3 / self._rate_hz]
        times, values = times[rising], values[rising]
        self._held = times[-_NODES:], values[-_NODES:]
        yield from self._resampled(times, values, times[max(len(times) - _NODES // 2, 0)])

    def finish(self) -> Iterator[RawSamples]:
        if self._resampling and self._held:
            yield from self._resampled(*self._held, self._held[0][-1])

    def _after_held(self, times: Reals, values: Reals) -> TimedRows:
        if not self._held:
            return times, values
        return np.r_[self._held[0], times], np.concatenate([self._held[1], values])

    def _resampled(self, times: Reals, values: Reals, until_s: float) -> Iterator[RawSamples]:
        steps = np.diff(times)
        # A high order swings wildly where the spacing changes.
        nodes = _NODES if steps.size and steps.max() < 1.5 * steps.min() else 4
        end = int((until_s - self._start_s) * self._rate_hz + 1e-6) + 1
        while self._done < end:
            wanted = self._grid(min(end - self._done, _CHUNK_VALUES // values.shape[1] + 1))
            result = interpolate(times, values, wanted, nodes)
            if self._is_contact is not None:
                latest = np.maximum(np.searchsorted(times, wanted + 1e-9) - 1, 0)
                result[:, self._is_contact] = values[:, self._is_contact][latest]
            yield self._chunk(result)

    def _grid(self, length: int) -> Reals:
        return self._start_s + (self._done + np.arange(length)) / self._rate_hz

    def _chunk(self, values: Reals) -> RawSamples:
        start_us = self._origin_us + round(1e6 * (self._start_s + self._done / self._rate_hz))
        self._done += len(values)
        return RawSamples(start_us, self._rate_hz, values)
