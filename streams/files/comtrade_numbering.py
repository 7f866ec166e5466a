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
        jumps = np.diff(numbers, prepend=self._last[0] if self.length else numbers[0] - 1)
        is_regular = bool(np.all(jumps == 1))
        if not (is_regular and self._ticks):
            ticks = np.diff(stamps, prepend=self._last[1])
            usual = ticks[(jumps == 1) & np.isfinite(ticks)]
            self._ticks = float(np.median(usual)) if usual.size else self._ticks
        steps = np.ones(len(jumps), int) if is_regular else self._steps(numbers, jumps, ticks)
        index = self._last_index + np.cumsum(steps)
        self._last, self._last_index = np.array([numbers[-1], stamps[-1]]), int(index[-1])
        if is_regular and index[0] == self.length:
            self.length += len(index)
            return index, slice(None)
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
        return index, kept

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
