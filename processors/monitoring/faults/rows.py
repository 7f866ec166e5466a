"""The frames that are being followed, and those remembered from before them."""

import cmath
from dataclasses import dataclass

import numpy as np

from processors.arrays import Integers, Phasors
from processors.frames import Frames
from processors.monitoring.faults.sightings.instant import U0, Bearing, Instant, row_order
from processors.units import MINUTE_US, SECOND_US

LEAD_US = 150_000
"""A PMU's filter shows a step before it has come in full, by up to about this long."""
SHORTEST_GAP_US = MINUTE_US

_GAP_STEPS = 2.5
"""Of the steps before it. A slow log may also lose one frame."""
_SLOWEST_STEP_US = 15 * MINUTE_US
"""That of a billing meter's log."""
_MEDIAN_OF = 3
"""Frames that make up `before`, so that one wild frame cannot."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Frames in the order of `Instant`. Those before `first` are remembered, and not new."""

    feeders: tuple[str, ...]
    times_us: Integers
    values: Phasors
    first: int
    turns: Phasors
    """What each frame was turned by."""

    def instant(self, row: int) -> Instant:
        return Instant(self.feeders, self.values[row].copy(), self._bearing(row, row))

    def before(self, row: int, since_us: int) -> Instant | None:
        """How things stood just before `row` began to show, going by no frame before `since_us`."""
        start = int(self.times_us.searchsorted(since_us))
        stop = min(max(_lead(self.times_us, row), start + _MEDIAN_OF), row)
        values = self.values[max(stop - _MEDIAN_OF, start) : stop]
        if len(values) < _MEDIAN_OF:
            return Instant(self.feeders, values[0].copy()) if len(values) else None
        parts = np.sort(values.view(float), axis=0)[_MEDIAN_OF // 2]
        return Instant(
            self.feeders, parts.view(complex), self._bearing(stop - _MEDIAN_OF, stop - 1)
        )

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
        turns = self.turns[start:].copy()
        return Rows(self.feeders, times_us, self.values[start:].copy(), len(times_us), turns)

    def _bearing(self, first: int, last: int) -> Bearing | None:
        """At the last of these rows, with the slip from the first."""
        if cmath.isnan(turned := self.turns[first] * self.turns[last].conjugate()):
            return None
        first_us, last_us = int(self.times_us[first]), int(self.times_us[last])
        slip = cmath.phase(turned) * 1e6 / (last_us - first_us) if last > first else None
        return Bearing(last_us, -cmath.phase(self.turns[last]), slip)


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
        return Rows(frames.feeders, times_us, values, due - needed, turn)
    if memory is None or not memory.leads_up_to(frames.feeders, int(times_us[0])):
        return Rows(frames.feeders, times_us, values, 0, turn)
    times_us = np.concatenate([memory.times_us, times_us])
    values = np.concatenate([memory.values, values])
    turn = np.concatenate([memory.turns, turn])
    return Rows(frames.feeders, times_us, values, memory.first, turn)


def follows_a_gap(times_us: Integers, row: int) -> bool:
    """Whether the data stopped before this row, as against merely being a slow log."""
    *earlier_us, step_us = np.diff(times_us[max(row - _MEDIAN_OF, 0) : row + 1]).tolist()
    usual_us = min([*earlier_us, _SLOWEST_STEP_US])
    return bool(step_us > max(SHORTEST_GAP_US, _GAP_STEPS * usual_us))


def _lead(times_us: Integers, row: int) -> int:
    """How many rows are too early to show anything of this one."""
    return int(times_us.searchsorted(int(times_us[row]) - LEAD_US, "right"))


def _first_needed(times_us: Integers, row: int) -> int:
    """The earliest row that this one, or any later, may be judged against."""
    return max(_lead(times_us, row) - _MEDIAN_OF, 0)
