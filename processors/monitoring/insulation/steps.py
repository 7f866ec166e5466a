"""Sudden changes: switching, a coil that has moved, or a leak that came or went at once."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Flags, Integers, Phasors, Reals
from processors.monitoring.insulation import capacitance
from processors.monitoring.insulation.leaks import (
    CAUTION_SIEMENS,
    admittance_doubt,
    fit_leaks,
    leaks_in,
    learned_floor_siemens,
)
from processors.monitoring.insulation.memory import FOLLOWING, Memory
from processors.monitoring.insulation.minutes import LOADS, RESIDUAL, U0

_LEVEL, _MOVING, _CALM = 4, 6, 24
"""Minutes: of a level before or after, of the move between, and of the calm that led up to it."""
LOOK_BACK = _CALM + _MOVING + _LEVEL
DELAY = _MOVING + _LEVEL
"""A step has been dealt with after this many minutes."""
SETTLING = _LEVEL
"""And most often after this many."""

_SIGMAS = 5.0
"""For a step at a known moment. One at any moment needs twice as many."""
_SUDDEN = 25.0
"""The squares of a step's moves, against that of a usual minute's."""
_OF_ROOTS = 0.675
"""Γ(5/4)⁴: what the mean of roots makes of Gaussian noise's mean square."""
_SMALLEST_SIEMENS = 0.3e-6
_SMALLEST_PU = 5e-4
_SAME = 0.35
"""Two steps cancel if less than this share is left."""
_LOAD_STEP = 0.04
"""A leak draws no load, while a section of line takes its customers with it."""


@dataclass(slots=True)
class Found:
    """What stepped in one minute."""

    minute: int
    feeders: Flags
    loads: Flags
    neutral: bool
    variance: Reals
    """Of each part of each feeder's step."""


@dataclass(slots=True)
class Outcome:
    switched: list[int] = field(default_factory=list)
    retuned_pu: tuple[complex, complex] | None = None
    """U0 before and after, if every feeder followed it as a healthy one does."""


def first_step(memory: Memory, signals: Phasors, status: Integers) -> Found | None:
    """In the minutes that follow the first `LOOK_BACK`, of [feeder, minute, signal]."""
    series = np.array([memory.unexplained(signals), signals[:, :, U0], signals[:, :, LOADS.start]])
    moves = abs(series[:, :, 1:] - series[:, :, :-1])
    count, squares = series.shape[2] - LOOK_BACK, moves**2

    def sums(values: NDArray[Any], *spans: tuple[int, int]) -> list[NDArray[Any]]:
        """Over spans of minutes, each given by how far back it starts and stops."""
        total, end = values.cumsum(axis=-1), values.shape[-1]
        return [
            total[..., end - count - stop : end - stop] - total[..., end - count - far : end - far]
            for far, stop in spans
        ]

    spans = (_LEVEL - 1, 0), (DELAY, _LEVEL - 1), (LOOK_BACK - 1, DELAY)
    settled, moving = sums(squares, *spans[:2])
    whole, unbroken, known = sums(status == FOLLOWING, *spans)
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

    after, before = sums(series, (_LEVEL, 0), (DELAY + _LEVEL, DELAY))
    size = abs(after - before) / _LEVEL
    smallest = np.empty_like(size)
    smallest[0], smallest[1] = _SMALLEST_SIEMENS, _SMALLEST_PU
    smallest[2] = _LOAD_STEP * abs(before[2]) / _LEVEL
    settled, continuous = settled / (_LEVEL - 1), unbroken == _MOVING + 1
    variance = np.maximum(usual, settled) / 2 / _LEVEL
    clear = (size > smallest) & (size**2 > _SIGMAS**2 * variance)
    clear &= (settled < 4 * usual + (size / 50) ** 2) & (whole == _LEVEL - 1)
    # A ramp spreads evenly over the minutes.
    stepped = sudden & clear & (size**2 > 4 * _SIGMAS**2 * variance) & (moving > size**2 / 3.2)
    # What changed during a gap may have done so slowly.
    stepped[0] &= continuous | (size[0] > learned_floor_siemens(memory).max(axis=1)[:, None])
    # U0 and load are not spliced, so their steps are taken only as they come to rest.
    arrived = squares[1:, :, 1 - _LEVEL - count : 1 - _LEVEL] > 4 * usual[1:] + (size[1:] / 30) ** 2
    stepped[1:] &= arrived & continuous
    minutes = stepped.any(axis=(0, 1)).nonzero()[0]
    if not len(minutes):
        return None
    at = int(minutes[0])
    residuals, neutral, loads = stepped[:, :, at]
    # While something else steps, less is needed: the moment is no longer one in thousands.
    prompted = clear[0, :, at] & continuous[:, at] & (loads | (moving > 12 * wary)[0, :, at])
    return Found(at, residuals | prompted, loads, bool(neutral.any()), variance[0, :, at])


def resolve(memory: Memory, found: Found, leaking: Flags, network_siemens: float) -> Outcome:
    """Splice out the steps that the newest minutes show. `leaking` feeders have a known leak."""
    before = memory.recent[:, -DELAY - _LEVEL : -DELAY].mean(axis=1, dtype=complex)
    after = memory.recent[:, -_LEVEL:].mean(axis=1, dtype=complex)
    step, variance = after - before, found.variance + (_SMALLEST_SIEMENS / 10) ** 2
    measured = (memory.status[:, -DELAY - _LEVEL :] == FOLLOWING).all(axis=1)
    variance = variance + memory.load_variance(step[:, None])[:, 0]
    for feeder in found.loads.nonzero()[0].tolist():
        capacitance.doubt(memory, feeder)
    followed = np.zeros(len(step), bool)
    if found.neutral and measured.any():
        followed = _follow_neutral(memory, step, variance, measured, leaking)
    outcome = Outcome()
    if followed.any() and (followed | ~measured).all():
        outcome.retuned_pu = before[followed][0, U0], after[followed][0, U0]

    jumps = memory.unexplained(step[:, None])
    alone = fit_leaks(memory, jumps, step[:, None, U0], after[:, None, U0], variance[:, None, None])
    levels = np.stack([before, after], axis=1)
    leaks = leaks_in(memory, levels, memory.stepped_siemens[:, None])
    gradual = memory.unexplained(levels - memory.baseline[:, None])
    for feeder in found.feeders.nonzero()[0].tolist():
        jump, stepped = complex(jumps[feeder, 0]), complex(memory.stepped_siemens[feeder])
        if abs(jump) < _SMALLEST_SIEMENS:
            continue  # It was the admittance that was wrong.
        was, now = leaks.conductance_siemens[feeder]
        held = leaking[feeder] or (stepped and leaks.fits[feeder, 0])
        moved = held and leaks.fits[feeder, 1] and now > min(was / 2, CAUTION_SIEMENS)
        gone = _cancel(gradual[feeder, 0] + stepped, jump)
        others = np.delete(jumps[:, 0] * (found.feeders & ~followed), feeder)
        switching = (
            _load_moved(memory, feeder, before[feeder], step[feeder])
            or _cancel(memory.switched_siemens[feeder], jump)
            or abs(step[feeder, U0]) * network_siemens < abs(jump)
            or abs(others).max(initial=0) > abs(jump) / 2
        )
        if followed[feeder] and not found.loads[feeder]:
            pass
        elif _cancel(stepped, jump) and not leaking[feeder]:
            stepped = 0j
        elif gone and not stepped:
            continue  # The baseline was right all along.
        elif gone or (moved and not switching):
            stepped += jump
        elif alone.fits[feeder, 0] and not switching and not leaking[feeder]:
            stepped, memory.stepped_minutes[feeder] = jump, _LEVEL + 1
        else:
            outcome.switched.append(feeder)
            memory.switched_siemens[feeder] = jump
        memory.stepped_siemens[feeder] = stepped
        memory.splice(feeder, step[feeder], _LEVEL, _MOVING)
        if feeder in outcome.switched:
            capacitance.doubt(memory, feeder)
    return outcome


def accept(memory: Memory, feeder: int) -> None:
    """Stop watching a step. If the leak has since gone unnoticed, the splice is undone."""
    now = memory.recent[:, -_CALM:].mean(axis=1, keepdims=True) - memory.baseline[:, None]
    gradual, stepped = memory.unexplained(now)[feeder, 0], memory.stepped_siemens[feeder]
    if abs(gradual + stepped) < abs(gradual):
        memory.baseline[feeder, RESIDUAL] -= stepped
        memory.history[feeder, :, RESIDUAL] -= stepped
    memory.stepped_siemens[feeder] = 0


def _follow_neutral(
    memory: Memory, step: Phasors, variance: Reals, measured: Flags, leaking: Flags
) -> Flags:
    """Learn from a step of U0, and say which feeders did no more than answer it."""
    shift = np.where(measured & (step[:, U0] != 0), step[:, U0], 1)
    error, variance = memory.unexplained(step[:, None])[:, 0] / shift, variance / abs(shift) ** 2
    active, reactive = admittance_doubt(memory).T + variance
    negative = np.maximum(-memory.admittance_siemens.imag - error.imag, 0)
    surprise = error.real**2 / active + np.minimum(error.imag**2 / reactive, 4)
    surprise = np.where(measured, surprise + negative**2 / variance, 0)
    followed = measured & (surprise < 16)
    if surprise.max() > 2.5**2:
        followed[surprise.argmax()] = False
    outside = (followed | ~measured).all() and abs(shift[measured][0]) > 8 * _SMALLEST_PU
    suspects = leaking | memory.restless_hours.any(axis=1)
    capacitance.learn(memory, error, variance, followed & (outside | ~suspects))
    return np.asarray(followed)


def _cancel(one: complex, other: complex) -> bool:
    return bool(abs(one + other) < _SAME * abs(one))


def _load_moved(memory: Memory, feeder: int, before: Phasors, step: Phasors) -> bool:
    load = memory.recent[feeder, -LOOK_BACK:-DELAY, LOADS.start]
    usual = (DELAY * abs(np.diff(load)).mean()) if len(load) else 0.0
    return bool(abs(step[LOADS.start]) > max(_LOAD_STEP * abs(before[LOADS.start]), 2 * usual))
