"""Where each row of COMTRADE data belongs, going by its sample number and its timestamp."""

import numpy as np

from processors.arrays import Integers, Reals

_COARSEST_TICKS = 5
"""Timestamps that rise by less than this each sample are too rounded to confirm a jump."""

StoredRows = tuple[Reals, Reals, Reals]
"""Sample numbers, timestamps in ticks, and float32 [row, channel] with the status channels last."""


class Numbering:
    """A jump in the numbers means lost or repeated rows only if the timestamps agree with it.

    Otherwise it is a recorder's habit: numbers wrap, start again, or count at another rate.
    """

    def __init__(self, declared: int, stretch_ends: list[int]) -> None:
        self.length = 0
        """Samples so far, the lost ones among them."""
        self.lost = self.repeated = 0
        self.first_lost: int | None = None
        self._declared = declared
        self._stretch_ends = stretch_ends
        self._last = np.full(2, np.nan)
        self._last_index = -1
        self._ticks = 0.0

    def place(self, numbers: Reals, stamps: Reals) -> tuple[Integers, Integers | slice]:
        """The index of each row that is kept, counted from 0, and which rows those are."""
        if self._follows_on(numbers):
            index: Integers = np.arange(self.length, self.length + len(numbers))
            self.length += len(index)
            self._last, self._last_index = np.array([numbers[-1], stamps[-1]]), self.length - 1
            return index, slice(None)
        jumps = np.diff(numbers, prepend=self._last[0] if self.length else numbers[0] - 1)
        ticks = np.diff(stamps, prepend=self._last[1])
        if (usual := ticks[(jumps == 1) & np.isfinite(ticks)]).size:
            self._ticks = float(np.median(usual))
        steps = self._steps(numbers, jumps, ticks)
        index = self._last_index + np.cumsum(steps)
        self._last, self._last_index = np.array([numbers[-1], stamps[-1]]), int(index[-1])
        fresh = index > np.maximum.accumulate(np.r_[self.length - 1, index[:-1]])
        self.repeated += int(np.count_nonzero(~fresh))
        # The row before a loss may be the halves of two.
        kept = np.flatnonzero(fresh & (np.r_[steps[1:], 1] <= 1))
        index = index[kept]
        holes = np.diff(index, prepend=self.length - 1) - 1
        if holes.any() and self.first_lost is None:
            self.first_lost = int((index - holes)[np.argmax(holes > 0)])
        self.lost += int(holes.sum())
        self.length += int(holes.sum()) + len(index)
        return index, slice(None) if len(kept) == len(numbers) else kept

    def _follows_on(self, numbers: Reals) -> bool:
        is_next = numbers[0] == self._last[0] + 1 and self._last_index == self.length - 1
        return bool(is_next and np.all(numbers[1:] - numbers[:-1] == 1))

    def _steps(self, numbers: Reals, jumps: Reals, ticks: Reals) -> Integers:
        before, after = np.r_[1, jumps[:-1]], np.r_[jumps[1:], 1]
        with np.errstate(all="ignore"):
            believed = (jumps != before) & (jumps != after) & (np.abs(jumps) <= self._declared)
            believed &= (numbers > 1) & ~np.isin(numbers - jumps, self._stretch_ends)
            if self._ticks >= _COARSEST_TICKS:
                believed &= np.abs(ticks / self._ticks - jumps) < 0.5 + 0.02 * np.abs(jumps)
            else:  # one garbled number jumps away and straight back
                believed &= (jumps + after != 2) & (jumps + before != 2)
        return np.where(believed, jumps, 1).astype(int)
