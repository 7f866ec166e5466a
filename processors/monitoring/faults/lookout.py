"""Finds the few frames that are worth a look, and remembers those that came before them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from processors.arrays import Integers, Phasors, Reals
from processors.frames import Frames
from processors.instants import Instants
from processors.monitoring.faults.sightings.instant import (
    BUSBAR_COLUMNS,
    FEEDER_COLUMNS,
    U0,
    Instant,
    row_order,
)
from processors.signal.layout import Layout
from processors.signal.sequence import POSITIVE_ORDER
from processors.units import SECOND_US

_LEAD_US = 150_000
"""A PMU's filter shows a step before it has come in full, by up to about this long."""
_MEDIAN_OF = 3
"""Frames that make up `before`, so that one wild frame cannot."""
_FIRST_SEARCH, _LONGEST_SEARCH = 16, 1024
"""Frames at a time. One that strays is often soon followed by another."""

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
        stop = min(max(_lead(self.times_us, row), start + _MEDIAN_OF), row)
        values = self.values[max(stop - _MEDIAN_OF, start) : stop]
        if len(values) < _MEDIAN_OF:
            return Instant(self.feeders, values[0].copy()) if len(values) else None
        parts = np.sort(values.view(float), axis=0)[_MEDIAN_OF // 2]
        return Instant(self.feeders, parts.view(complex))

    def recent_u0_v(self, row: int, since_us: int) -> list[complex]:
        start = max(_lead(self.times_us, row) - 1, int(self.times_us.searchsorted(since_us)))
        recent_v: list[complex] = self.values[start : row + 1, U0].tolist()
        return recent_v

    def leads_up_to(self, feeders: tuple[str, ...], time_us: int) -> bool:
        return self.feeders == feeders and self.times_us[-1] < time_us

    def remembered(self) -> "Rows":
        """All that later frames may ask for."""
        start = _first_needed(self.times_us, -1)
        times_us = self.times_us[start:].copy()
        return Rows(self.feeders, times_us, self.values[start:].copy(), len(times_us))


def rows_of(frames: Frames, memory: Rows | None, due_us: int | None) -> Rows:
    """The frames that went into these seconds, after those remembered.

    What comes well before `due_us` is left out; with None, all but what is to be remembered.
    """
    instants = frames.instants
    assert instants is not None
    seconds_us = int(frames.times_us[0]), int(frames.times_us[-1]) + SECOND_US
    start, stop = instants.times_us.searchsorted(seconds_us).tolist()
    due = stop - 1 if due_us is None else int(instants.times_us.searchsorted(due_us))
    needed = _first_needed(instants.times_us, due)
    part = slice(max(start, needed), stop)
    times_us, turn = instants.times_us[part], instants.turn[part]
    values = instants.phasors[part].take(row_order(instants.layout), axis=1)
    values *= np.where(np.isnan(turn), 1, turn)[:, None]
    if needed > start:
        return Rows(frames.feeders, times_us, values, due - needed)
    if memory is None or not memory.leads_up_to(frames.feeders, int(times_us[0])):
        return Rows(frames.feeders, times_us, values, 0)
    times_us = np.concatenate([memory.times_us, times_us])
    return Rows(frames.feeders, times_us, np.concatenate([memory.values, values]), memory.first)


def _lead(times_us: Integers, row: int) -> int:
    """How many rows are too early to show anything of this one."""
    return int(times_us.searchsorted(int(times_us[row]) - _LEAD_US, "right"))


def _first_needed(times_us: Integers, row: int) -> int:
    """The earliest row that this one, or any later, may be judged against."""
    return max(_lead(times_us, row) - _MEDIAN_OF, 0)


@dataclass(frozen=True, eq=False)
class Band:
    """Round the voltages, and each feeder's residual and sequence currents, of one frame."""

    centre: Phasors
    widths: Reals

    @classmethod
    def around(cls, row: Phasors, level_v: float, least_a: float) -> "Band":
        """A current may always stray by `least_a`."""
        centre = np.where(np.isnan(row), 0, row) @ _to_watched(len(row))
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


class Lookout:
    """Searches a block's frames once, in however many parts they are followed."""

    def __init__(self) -> None:
        self._instants: Instants | None = None
        self._watched: Phasors = np.empty((0, 0), complex)
        self._searched: tuple[Band, int, int] | None = None
        """The band, the row that its search began at, and the row found."""

    def next_outside_us(self, instants: Instants, band: Band, from_us: int) -> int | None:
        """The time of the first frame outside the band, from `from_us` to the block's end."""
        if instants is not self._instants:
            self._instants, self._watched, self._searched = instants, _watched(instants), None
        start, last = int(instants.times_us.searchsorted(from_us)), self._searched
        if last is None or last[0] is not band or not last[1] <= start <= last[2]:
            self._searched = last = band, start, self._search(band, start)
        return int(instants.times_us[last[2]]) if last[2] < len(self._watched) else None

    def passed(self, time_us: int) -> None:
        """Let go of a block that has been followed to its end."""
        if self._instants and time_us >= self._instants.times_us[-1]:
            self._instants, self._watched, self._searched = None, self._watched[:0].copy(), None

    def _search(self, band: Band, start: int) -> int:
        count = _FIRST_SEARCH if self._searched else _LONGEST_SEARCH
        while start < len(self._watched):
            outside = np.abs(self._watched[start : start + count] - band.centre) > band.widths
            if outside.any():
                return start + int(outside.argmax()) // len(band.centre)
            start, count = start + count, min(8 * count, _LONGEST_SEARCH)
        return len(self._watched)


def _watched(instants: Instants) -> Phasors:
    """What is missing reads zero, so that its going and coming are both noticed."""
    phasors, turn = instants.phasors[:, :-1], instants.turn
    if np.isnan(phasors.sum()):
        phasors = np.where(np.isnan(phasors), 0, phasors)
    watched: Phasors = phasors @ _layout_to_watched(instants.layout, phasors.shape[1])
    watched *= np.where(np.isnan(turn), 1, turn)[:, None]
    return watched


@lru_cache(maxsize=4096)
def _layout_to_watched(layout: Layout, columns: int) -> Phasors:
    order = row_order(layout)
    from_row = _to_watched(len(order))
    matrix = np.zeros((columns + 1, from_row.shape[1]), complex)
    matrix[order] = from_row
    return matrix[:-1]


@lru_cache(maxsize=64)
def _to_watched(columns: int) -> Phasors:
    feeders = (columns - BUSBAR_COLUMNS) // FEEDER_COLUMNS
    bay = np.zeros((FEEDER_COLUMNS, 3), complex)
    bay[3, 0], bay[:3, 1], bay[:3, 2] = 1, POSITIVE_ORDER.conj() / 3, POSITIVE_ORDER / 3
    matrix = np.zeros((columns, BUSBAR_COLUMNS + 3 * feeders), complex)
    matrix[:BUSBAR_COLUMNS, :BUSBAR_COLUMNS] = np.eye(BUSBAR_COLUMNS)
    matrix[BUSBAR_COLUMNS:, BUSBAR_COLUMNS:] = np.kron(np.eye(feeders), bay)
    return matrix
