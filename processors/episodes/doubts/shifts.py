"""The clearest shift in a signal, however small, and what the others did at that instant."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Flags, Reals
from processors.episodes.capture.trace import wander

Signal = NDArray[Any]
"""Real or complex, by cycle along its first axis."""

_WIDTHS = (2, 4, 8)
"""Cycles averaged on each side: few for a fault that is tripped at once, more for a faint one."""

_CLEAR = 6.0
"""Against the usual change. Plain noise passes at about one place in a million."""

_FEWEST_PLACES = 4
"""Along a signal, for its usual change to be judged by."""


@dataclass(frozen=True)
class Shift:
    cycle: int
    """The one that holds it, and is left out."""
    width: int

    def change(self, signal: Signal) -> Signal:
        return np.asarray(_contrasts(signal, self.width)[self.cycle - self.width])

    def least_change(self, signal: Signal) -> Reals:
        """From which a change of this signal is clear of its noise and its wander."""
        sizes = np.sort(np.abs(_contrasts(signal, self.width)), axis=0)
        usual = np.maximum(sizes[len(sizes) // 4], wander(signal) / np.sqrt(self.width))
        return np.asarray(_CLEAR * usual)

    def shows_in(self, signal: Signal) -> Flags:
        return np.asarray(np.abs(self.change(signal)) > self.least_change(signal))

    def lasts_in(self, signal: Signal) -> bool:
        """Whether at least half of it is still there at the end."""
        left = signal[-self.width :].mean() - signal[self.cycle - self.width : self.cycle].mean()
        return bool(abs(left) > abs(self.change(signal)) / 2)

    def cycles_in(self, signal: Signal) -> range:
        """From the shift to the last cycle that holds half of it."""
        away = np.abs(signal - signal[self.cycle - 1]) > abs(self.change(signal)) / 2
        return range(self.cycle, int(np.flatnonzero(away).max(initial=self.cycle)) + 1)


def first_shift(signal: Signal, least: float) -> Shift | None:
    """The first of about the largest size, if that is over `least` and clear of the noise."""
    for width in _WIDTHS:
        if len(signal) < 2 * width + _FEWEST_PLACES:
            break
        sizes = np.abs(_contrasts(signal, width))
        if sizes.max() > least:
            first = int(np.argmax(sizes > sizes.max() / 2))
            shift = Shift(width + first + int(sizes[first : first + width + 1].argmax()), width)
            if shift.shows_in(signal):
                return shift
    return None


def _contrasts(signal: Signal, width: int) -> Signal:
    """The mean of `width` cycles after each cycle, less that before it."""
    sums = np.cumsum(np.concatenate([0 * signal[:1], signal]), axis=0)
    means = (sums[width:] - sums[:-width]) / width
    return np.asarray(means[width + 1 :] - means[: -width - 1])
