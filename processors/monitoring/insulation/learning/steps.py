"""Finds sudden changes, from one steady level to another, in residual current, U0 and load."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Flags, Integers, Phasors, Reals
from processors.monitoring.insulation.fit import caution_siemens, learned_floor_siemens
from processors.monitoring.insulation.memory import FOLLOWING, TAMING, Memory
from processors.monitoring.insulation.minutes import LOADS, U0

_LEVEL, _MOVING, _CALM = 4, 6, 24
"""Minutes: of a level, of the move and the coil's answer to it, and of the calm before."""
_SPAN = _MOVING + _LEVEL
LOOK_BACK = _CALM + _SPAN + 2 * TAMING
DELAY = _SPAN + TAMING
"""A step has been dealt with after this many minutes."""
SETTLING = _LEVEL + TAMING
"""And most often after this many."""

SMALLEST_SIEMENS = 0.3e-6
_SMALLEST_PU = 5e-4
_LOAD_STEP = 0.04
"""A leak draws no load, while a section of line takes its customers with it."""
_SIGMAS = 5.0
"""For a step at a known moment. One at any moment needs twice as many."""
_SUDDEN = 25.0
"""The squares of a step's moves, against that of a usual minute's."""
_OF_ROOTS = 0.675
"""Γ(5/4)⁴: what the mean of roots makes of Gaussian noise's mean square."""
_LEFT_OVER = 1 / 30
"""Of a step: what may still move within a level."""
SAME = 0.35
"""Two currents are alike if they differ by less than this share."""


@dataclass(slots=True)
class Step:
    """What is found in one minute. Arrays are by feeder."""

    minute: int
    feeders: Flags
    loads: Flags
    neutral: bool
    loaded: Flags
    """Its load has stepped, in this minute or just before."""
    measured: Flags
    before: Phasors
    after: Phasors
    variance: Reals
    """Of each part of the change in its current."""


def is_along(change: Phasors, voltage: Phasors) -> Flags:
    """Whether a known leak on that voltage would change so, by growing or waning."""
    turned = change * voltage.conj()
    return np.asarray(abs(turned.imag) < SAME * abs(turned))


def first_step(memory: Memory, signals: Phasors, status: Integers) -> Step | None:
    """In the minutes that follow the first `LOOK_BACK`, of [feeder, minute, signal]."""
    count = signals.shape[1] - LOOK_BACK
    signals, following = memory.tamed(signals), status[:, TAMING:-TAMING] == FOLLOWING
    series = np.array([memory.unexplained(signals), signals[:, :, U0], signals[:, :, LOADS.start]])
    moves = abs(series[:, :, 1:] - series[:, :, :-1])
    squares = moves**2

    def sums(values: NDArray[Any], *spans: tuple[int, int]) -> list[NDArray[Any]]:
        """Over spans of minutes, each given by how far back it starts and stops."""
        total, end = values.cumsum(axis=-1), values.shape[-1]
        return [
            total[..., end - count - stop : end - stop] - total[..., end - count - far : end - far]
            for far, stop in spans
        ]

    spans = (_LEVEL - 1, 0), (_SPAN, _LEVEL - 1), (_CALM + _SPAN - 1, _SPAN)
    settled, moving, unsettled = sums(squares, *spans[:2], (_SPAN + _LEVEL - 1, _SPAN))
    whole, unbroken, known = sums(following, *spans)
    # The mean of roots, which an earlier step hardly raises and a tree in wind does.
    usual = np.square((sums(np.sqrt(moves), spans[2])[0] / np.maximum(known, 1)) ** 2) / _OF_ROOTS
    white = np.zeros_like(usual)
    white[0] = np.fmax(4 * memory.noise_siemens[:, None] ** 2, 0)
    usual[0] = np.maximum(usual[0], memory.flutter_siemens.max(axis=1)[:, None] ** 2)
    usual = np.maximum(usual, white)
    # What is restless beyond its noise has large moves far more often than noise has.
    wary = np.maximum(usual, 3 * usual - 3 * white)
    sudden = (moving > _SUDDEN * wary) & ((known >= _LEVEL) | (white > 0)) & (whole == _LEVEL - 1)
    if not sudden.any():
        return None

    after, before = sums(series, (_LEVEL, 0), (_SPAN + _LEVEL, _SPAN))
    size = abs(after - before) / _LEVEL
    smallest = np.empty_like(size)
    smallest[0], smallest[1] = SMALLEST_SIEMENS, _SMALLEST_PU
    smallest[2] = _LOAD_STEP * abs(before[2]) / _LEVEL
    settled, continuous = np.maximum(settled, unsettled / 2) / (_LEVEL - 1), unbroken == _MOVING + 1
    variance = np.maximum(usual, settled) / 2 / _LEVEL
    restless = 4 * usual + (_LEFT_OVER * size) ** 2
    clear = (size > smallest) & (size**2 > _SIGMAS**2 * variance)
    clear &= (settled < restless) & (whole == _LEVEL - 1)
    # A ramp spreads evenly over the minutes; a step takes three of them at most.
    stepped = sudden & clear & (size**2 > 4 * _SIGMAS**2 * variance) & (moving > size**2 / 3.2)
    # A small step may be load, and is better learned as a swing than spliced one time in two.
    # And what changed during a gap may have done so slowly.
    floor = np.fmax(learned_floor_siemens(memory).max(axis=1), caution_siemens(memory))[:, None]
    notable = size[0] > np.where(continuous, floor / 2, floor)
    stepped[0] &= notable & ~is_along(after[0] - before[0], memory.leak_voltages[:, None])
    # U0 and load are not spliced, so their steps are taken only as they come to rest.
    stepped[1:] &= continuous & (squares[1:, :, 1 - _LEVEL - count : 1 - _LEVEL] > restless[1:])
    if not stepped.any():
        return None

    at = int(stepped.any(axis=(0, 1)).argmax())
    residuals, neutral, loads = stepped[:, :, at]
    # While something else steps, less is needed: the moment is no longer one in thousands.
    prompted = clear[0] & notable & (moving[0] > 12 * wary[0])
    with_load = (size[0] > SMALLEST_SIEMENS) & (size[0] ** 2 > 3**2 * variance[0]) & loads[:, None]
    prompted = continuous & (prompted | with_load & (settled < restless)[0])
    stop = _CALM + _SPAN + at + 1
    around = signals[:, stop - _SPAN - _LEVEL : stop].astype(complex)
    return Step(
        minute=at,
        feeders=residuals | prompted[:, at],
        loads=loads,
        neutral=bool(neutral.any()),
        loaded=(sudden & clear)[2, :, at],
        measured=following[:, stop - _SPAN - _LEVEL : stop].all(axis=1),
        before=around[:, :_LEVEL].mean(axis=1),
        after=around[:, -_LEVEL:].mean(axis=1),
        variance=variance[0, :, at] + (SMALLEST_SIEMENS / 10) ** 2,
    )
