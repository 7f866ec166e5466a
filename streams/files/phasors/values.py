"""From pairs of columns, and their rows' times, to frames of phasors."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from processors.arrays import Phasors, Reals
from streams.files import limits
from streams.files.phasors.columns import Pair
from streams.files.sources import Source
from streams.files.spacing import TimedRows
from streams.files.units import ANGLE_UNITS
from streams.raw import RawChannel, RawPhasors


class PhasorTable:
    """Its rows hold every pair's first column, then every second one, then any contacts."""

    def __init__(self, pairs: Sequence[Pair], first_rows: Reals) -> None:
        self._count = len(pairs)
        self._is_polar = np.array([pair.is_polar for pair in pairs])
        units = [_angle_unit(pair) for pair in pairs]
        unstated = self._is_polar & np.array([not unit for unit in units])
        are_radians = _are_radians(first_rows[:, self._count : 2 * self._count][:, unstated])
        self.warnings = ("The angles have no unit, and behave as radians.",) * are_radians
        in_radians = [unit == "rad" or (are_radians and not unit) for unit in units]
        self._to_radians = np.where(in_radians, 1, math.radians(1)).astype(np.float32)
        self.channels = tuple(RawChannel(name=p.first.name, unit=p.first.unit) for p in pairs)

    def frames(
        self, rows: Iterator[TimedRows], start_us: int, source: Source
    ) -> Iterator[RawPhasors]:
        last_us = -1
        for times, values in rows:
            if not np.all(np.abs(times) < limits.MAX_SPAN_S):
                source.fail(f"its times span {np.abs(times).max():.3g} s, which no recording does")
            times_us = np.rint(times * 1e6).astype(np.int64)
            steps_us = np.diff(times_us, prepend=last_us)
            if steps_us.min() < 0:
                source.fail(f"time runs backwards at {times[np.argmin(steps_us)]:.6f} s")
            rising_us = steps_us[1:][steps_us[1:] > 0]
            shortest_us = 1e6 / limits.MAX_FRAME_RATE_HZ
            if len(times) > 2 and (not rising_us.size or np.median(rising_us) < shortest_us):
                source.fail(
                    "its frames share their times, or are past the limit of"
                    f" {limits.MAX_FRAME_RATE_HZ} a second; the time column needs seconds, or a"
                    " full date and time"
                )
            last_us, fresh = times_us[-1], steps_us > 0  # logs repeat a frame now and then
            if not fresh.all():
                times_us, values = times_us[fresh], values[fresh]
            if len(times_us):
                yield RawPhasors(start_us + times_us, self._phasors(values))

    def _phasors(self, values: Reals) -> Phasors:
        first, second, contacts = np.hsplit(values, [self._count, 2 * self._count])
        radians = second * self._to_radians
        phasors = np.empty(first.shape, np.complex64)
        # Historians mark a bad value with a magnitude such as −9999.
        magnitudes = np.where(first < 0, np.float32(np.nan), first)
        phasors.real, phasors.imag = magnitudes * np.cos(radians), magnitudes * np.sin(radians)
        if not self._is_polar.all():
            phasors = np.where(self._is_polar, phasors, first + np.complex64(1j) * second)
        return np.hstack([phasors, contacts]) if contacts.size else phasors


def shares_times(times: Reals, values: Reals) -> bool:
    """Were the times cut short, so that different frames have the same one?"""
    repeats = np.flatnonzero(np.diff(times) == 0)
    changed = np.any(np.abs(values[repeats + 1] - values[repeats]) > 0, axis=1)
    return bool(np.ptp(times) > 0 and np.count_nonzero(changed) > len(times) / 3)


def spread_times(rows: Iterator[TimedRows], first_times: Reals) -> Iterator[TimedRows]:
    """Frames that share a time are spread evenly up to the next tick of their clock."""
    ticks, counts = np.unique(first_times, return_counts=True)
    tick_s = float(np.diff(ticks).min())
    usual = float(np.median(counts[1:-1]) if len(counts) > 2 else counts.max())

    def spread(times: Reals) -> Reals:
        _, starts, sizes = np.unique(times, return_index=True, return_counts=True)
        # The first tick's frames are its last ones.
        skipped = np.where(times == ticks[0], max(usual - counts[0], 0), 0)
        place = np.arange(len(times)) - np.repeat(starts, sizes) + skipped
        spread_s: Reals = times + tick_s * place / np.repeat(np.maximum(sizes, usual), sizes)
        return spread_s

    held: TimedRows | None = None
    for times, values in rows:
        if held:
            times, values = np.r_[held[0], times], np.concatenate([held[1], values])
        whole = int(np.searchsorted(times, times[-1]))
        if len(times) - whole > 10 * usual + 10:  # the clock has stopped, which frames() refuses
            yield times[whole:], values[whole:]
        held = times[whole:], values[whole:]
        if whole:
            yield spread(times[:whole]), values[:whole]
    if held:
        yield spread(held[0]), held[1]


def _angle_unit(pair: Pair) -> str:
    """As its unit or a word of its heading says."""
    words = [pair.second.unit, *pair.second.name.replace("_", " ").split()[1:]]
    found = (unit for word in words for unit, form in ANGLE_UNITS.items() if form.fullmatch(word))
    return next(found, "")


def _are_radians(angles: Reals) -> bool:
    """Three phases lie 120° or 2.09 rad apart; read in the wrong unit, they do not."""
    if angles.shape[1] < 3 or not np.isfinite(angles).any():
        return False
    steps = np.nan_to_num(np.diff(angles.astype(float), axis=1))
    in_degrees, in_radians = (_three_phase_sets(steps * k) for k in (math.radians(1), 1))
    is_within_a_turn = np.nanmax(np.abs(angles)) < 2 * np.pi + 0.01 and np.abs(steps).max() > 1
    return bool(
        is_within_a_turn or (in_radians and not in_degrees and in_radians >= steps.shape[1] / 6)
    )


def _three_phase_sets(steps: Reals) -> int:
    """How many times two neighbouring steps are both a third of a turn, the same way round."""
    sets = 0
    for third in (2 * np.pi / 3, -2 * np.pi / 3):
        near = np.cos(steps - third) > math.cos(math.radians(10))
        sets += int(np.sum(np.mean(near[:, 1:] & near[:, :-1], axis=0) > 0.5))
    return sets
