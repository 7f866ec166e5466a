"""Finds the few frames that are worth a look, and remembers those that came before them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from processors.arrays import Integers, Phasors, Reals
from processors.frames import Frames
from processors.monitoring.faults.sightings.instant import (
    BUSBAR_COLUMNS,
    FEEDER_COLUMNS,
    U0,
    Instant,
    row_order,
)
from processors.signal.sequence import POSITIVE_ORDER
from processors.units import SECOND_US

_LEAD_US = 150_000
"""A PMU's filter shows a step before it has come in full, by up to about this long."""
_MEDIAN_OF = 3
"""Frames that make up `before`, so that one wild frame cannot."""
_SEARCHED_AT_ONCE = 512

# How far a frame may stray from the last one looked at. Each is well short of anything reportable.
_VOLTAGE_BAND_PU = 0.03
_U0_BAND_PU = 0.015
_RESIDUAL_BAND = 0.05
"""Of the residual current itself."""
_SUMMED_BAND = 0.005
"""Of the load, for a residual current that is summed from the phases."""
_LOAD_FALL, _LOAD_GROWTH = 0.6, 2.0
_UNBALANCE_BAND = 0.035
"""Negative-sequence current, against the load."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Frames in the order of `Instant`. Those before `first` are remembered, and not new."""

    feeders: tuple[str, ...]
    times_us: Integers
    values: Phasors
    first: int

    def instant(self, row: int) -> Instant:
        return Instant(self.feeders, self.values[row].copy())

    def before(self, row: int, since_us: int) -> Instant | None:
        """How things stood just before `row` began to show, going by no frame before `since_us`."""
        start = int(self.times_us.searchsorted(since_us))
        stop = min(max(self._lead(row), start + _MEDIAN_OF), row)
        values = self.values[max(stop - _MEDIAN_OF, start) : stop]
        if len(values) < _MEDIAN_OF:
            return Instant(self.feeders, values[0].copy()) if len(values) else None
        parts = np.sort(values.view(float), axis=0)[_MEDIAN_OF // 2]
        return Instant(self.feeders, parts.view(complex))

    def recent_u0_v(self, row: int, since_us: int) -> list[complex]:
        start = max(self._lead(row) - 1, int(self.times_us.searchsorted(since_us)))
        recent_v: list[complex] = self.values[start : row + 1, U0].tolist()
        return recent_v

    def remembered(self) -> "Rows":
        """All that later frames may ask for."""
        start = max(self._lead(-1) - _MEDIAN_OF, 0)
        times_us = self.times_us[start:].copy()
        return Rows(self.feeders, times_us, self.values[start:].copy(), len(times_us))

    def _lead(self, row: int) -> int:
        """How many rows are too early to show anything of this one."""
        return int(self.times_us.searchsorted(int(self.times_us[row]) - _LEAD_US, "right"))


def rows_of(frames: Frames, memory: Rows | None) -> Rows:
    """The frames that went into these seconds, after those remembered."""
    instants = frames.instants
    assert instants is not None
    times_us, phasors, turn = instants.times_us, instants.phasors, instants.turn
    first_us, stop_us = int(frames.times_us[0]), int(frames.times_us[-1]) + SECOND_US
    if times_us[0] < first_us or times_us[-1] >= stop_us:
        part = slice(*times_us.searchsorted([first_us, stop_us]))
        times_us, phasors, turn = times_us[part], phasors[part], turn[part]
    values = phasors.take(row_order(instants.layout), axis=1)
    values *= np.where(np.isnan(turn), 1, turn)[:, None]
    if memory is None or memory.feeders != frames.feeders or memory.times_us[-1] >= times_us[0]:
        return Rows(frames.feeders, times_us, values, 0)
    times_us = np.concatenate([memory.times_us, times_us])
    return Rows(frames.feeders, times_us, np.concatenate([memory.values, values]), memory.first)


@dataclass(frozen=True, eq=False)
class Band:
    """Round the voltages, and each feeder's residual and sequence currents, of one frame."""

    centre: Phasors
    widths: Reals

    @classmethod
    def around(cls, row: Phasors, level_v: float, least_a: float) -> "Band":
        """A current may always stray by `least_a`."""
        centre = _watched(row[None])[0]
        currents_a = centre[BUSBAR_COLUMNS:].reshape(-1, 3)
        sizes_a = np.abs(currents_a)
        load_a = sizes_a[:, 1:].max(axis=1)
        widths_a = np.empty(sizes_a.shape)
        widths_a[:, 0] = np.maximum(_RESIDUAL_BAND * sizes_a[:, 0], _SUMMED_BAND * load_a)
        widths_a[:, 1:] = _UNBALANCE_BAND * load_a[:, None]
        # The load may grow freely. It is watched only to keep the other widths in proportion.
        loads = np.arange(len(load_a)), 1 + sizes_a[:, 1:].argmax(axis=1)
        currents_a[loads] *= 1 + _LOAD_GROWTH
        widths_a[loads] = _LOAD_GROWTH * load_a + np.maximum(
            _LOAD_FALL * load_a, least_a / _UNBALANCE_BAND / 2
        )
        widths_v = level_v * np.array([*[_VOLTAGE_BAND_PU] * 3, _U0_BAND_PU])
        return cls(centre, np.concatenate([widths_v, np.maximum(widths_a, least_a).ravel()]))

    def first_outside(self, values: Phasors, start: int) -> int:
        """The number of rows, if there is none from `start` on."""
        for at in range(start, len(values), _SEARCHED_AT_ONCE):
            outside = (
                np.abs(_watched(values[at : at + _SEARCHED_AT_ONCE]) - self.centre) > self.widths
            )
            if outside.any():
                return at + int(outside.argmax()) // len(self.centre)
        return len(values)


def _watched(values: Phasors) -> Phasors:
    """What is missing reads zero, so that its going and coming are both noticed."""
    return np.where(np.isnan(values), 0, values) @ _to_watched(values.shape[1])


@lru_cache(maxsize=64)
def _to_watched(columns: int) -> Phasors:
    feeders = (columns - BUSBAR_COLUMNS) // FEEDER_COLUMNS
    bay = np.zeros((FEEDER_COLUMNS, 3), complex)
    bay[3, 0], bay[:3, 1], bay[:3, 2] = 1, POSITIVE_ORDER.conj() / 3, POSITIVE_ORDER / 3
    matrix = np.zeros((columns, BUSBAR_COLUMNS + 3 * feeders), complex)
    matrix[:BUSBAR_COLUMNS, :BUSBAR_COLUMNS] = np.eye(BUSBAR_COLUMNS)
    matrix[BUSBAR_COLUMNS:, BUSBAR_COLUMNS:] = np.kron(np.eye(feeders), bay)
    return matrix
