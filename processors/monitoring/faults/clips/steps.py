"""The steps in a clip that stand out of its own noise."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processors.arrays import Integers, Phasors, Reals
from processors.monitoring.faults.course import LONE_FRAME_S
from processors.monitoring.faults.sightings.instant import BUSBAR_COLUMNS, FEEDER_COLUMNS, U0
from processors.physics.open_phase import LEAST_LOAD_A
from processors.physics.overcurrent import SLIGHT_DIP
from processors.signal.sequence import sequence_components

AFTERMATH_S = 0.5
"""For so long after an event, the neutral rings and motors regain their speed."""

_EVENTFUL_S, _MOST_EVENTFUL = 1.5, 0.75
"""How much of a clip one event may disturb. The rest shows what is usual."""
_CLEAR = 4.0
"""Times the usual step's RMS: one in ten million, were it white noise."""

_FAINTEST_U0_PU = 1e-4
"""5 kΩ beside the stiffest source, whose zero-sequence impedance is about 1.5 Ω."""
_FAINTEST_U2_PU = 3e-4
"""7 A of load lost beyond a break, behind a source of 1 Ω."""
_FAINTEST_BLIP_PU = 0.005
"""More than the scatter of a breaker's poles leaves in a frame."""
_U2_FOLLOWS, _U0_FOLLOWS = 0.08, 0.5
"""Of a balanced step, what unequal sensors, lines and loads make of it. A coil magnifies it."""
_SWITCHED_OFF = 0.9

Found = Iterator[tuple[int, int]]
"""For each step, the row in which it began to show, and that in which it was largest."""


class Steps:
    """Each row of `after` is the mean of a few frames; of `before`, those a window earlier."""

    def __init__(self, times_us: Integers, values: Phasors, mean_s: float) -> None:
        self.frame_s = float(np.median(np.diff(times_us))) / 1e6
        if self.frame_s < LONE_FRAME_S:
            values = _without_wild_frames(values)
        width = min(max(round(mean_s / self.frame_s), 1), len(values))
        means = sliding_window_view(values, width, axis=0).mean(axis=-1)
        self._apart = width + math.ceil(LONE_FRAME_S / self.frame_s)
        self.before, self.after = means[: -self._apart], means[self._apart :]
        self.times_us = times_us[self._apart + width - 1 :]
        self._u1_v, self._u2_v = sequence_components(np.array([self.before, self.after])[..., :U0])

    @cached_property
    def level_v(self) -> float:
        return float(np.median(abs(self._u1_v[0])))

    def of_neutral(self) -> Found:
        lag = round(AFTERMATH_S / self.frame_s)
        balanced_v = np.pad(np.maximum(_moved(self._u1_v) - _moved(self._u2_v), 0), (lag, 0))
        following_v = _U0_FOLLOWS * sliding_window_view(balanced_v, lag + 1).max(axis=1)
        moved_v = abs(self.after[:, U0] - self.before[:, U0])
        return self._clear(moved_v, _FAINTEST_U0_PU * self.level_v + following_v)

    def of_neutral_and_back(self) -> Found:
        before_v, now_v = self.before[:, U0], self.after[:, U0]
        later_v = np.append(now_v, [np.nan] * self._apart)[self._apart :]
        out_v = np.minimum(abs(now_v - before_v), abs(now_v - later_v))
        came_back = abs(later_v - before_v) < out_v / 2
        return self._clear(out_v * came_back, _FAINTEST_BLIP_PU * self.level_v)

    def of_unbalance(self) -> Found:
        faintest_v = _FAINTEST_U2_PU * self.level_v + _U2_FOLLOWS * _moved(self._u1_v)
        return self._clear(_moved(self._u2_v), faintest_v)

    def of_voltage_down(self) -> Found:
        return self._clear(abs(self._u1_v[0]) - abs(self._u1_v[1]), SLIGHT_DIP * self.level_v)

    def of_residuals(self, faintest_a: float) -> Found:
        was, now = self._bays
        for moved_a in abs(now - was)[..., 3].T:
            yield from self._clear(moved_a, faintest_a)

    def of_feeders_off(self) -> Found:
        """By their load, or by their breaker's contact."""
        was, now = map(np.abs, self._bays)
        load_lost = 1 - now[..., 0] / np.where(was[..., 0] > LEAST_LOAD_A, was[..., 0], np.nan)
        lost = np.nan_to_num(np.fmax(load_lost, was[..., -1] - now[..., -1]))
        return self._clear(lost.max(axis=1, initial=0), _SWITCHED_OFF)

    @property
    def _bays(self) -> list[Phasors]:
        """Before and after, each as [row, feeder, column]."""
        sides = self.before[:, BUSBAR_COLUMNS:], self.after[:, BUSBAR_COLUMNS:]
        return [side.reshape(len(side), -1, FEEDER_COLUMNS) for side in sides]

    def _clear(self, sizes: Reals, faintest: Reals | float) -> Found:
        sizes = np.nan_to_num(sizes)
        calm = 1 - min(_EVENTFUL_S / (len(sizes) * self.frame_s), _MOST_EVENTFUL)
        # Sizes of white complex noise have Rayleigh's quantiles.
        usual = np.quantile(np.abs(sizes), calm) / math.sqrt(-math.log(1 - calm))
        clear = sizes > np.maximum(_CLEAR * usual, faintest)
        for first, stop in np.diff(clear, prepend=False, append=False).nonzero()[0].reshape(-1, 2):
            yield first, first + int(sizes[first:stop].argmax())


def _moved(before_and_after: Phasors) -> Reals:
    moved: Reals = np.abs(before_and_after[1] - before_and_after[0])
    return moved


def _without_wild_frames(values: Phasors) -> Phasors:
    parts = values.view(float)
    middles = np.sort([parts[:-2], parts[1:-1], parts[2:]], axis=0)[1]
    cleaned: Phasors = np.concatenate([middles[:1], middles, middles[-1:]]).view(complex)
    return cleaned
