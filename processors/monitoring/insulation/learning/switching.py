"""What a step was: switching, a coil that has moved, or a leak that came or went at once."""

from dataclasses import dataclass, field

import numpy as np

from processors.arrays import Flags, Reals
from processors.monitoring.insulation.fit import (
    CAUTION_SIEMENS,
    admittance_doubt,
    fit_leaks,
    leaks_in,
)
from processors.monitoring.insulation.learning import capacitance
from processors.monitoring.insulation.learning.steps import (
    DELAY,
    SAME,
    SETTLING,
    SMALLEST_SIEMENS,
    Step,
    is_along,
)
from processors.monitoring.insulation.memory import HALF_HOUR, Memory
from processors.monitoring.insulation.minutes import RESIDUAL, U0

ASYMMETRY_SIEMENS = 12e-6
"""A tenth of one phase of 70 km of overhead line."""

_SECTION_SHARE = 1 / 3
_COIL_MINUTES = 15
"""A coil's controller has answered switching within this time."""
_COIL_SHIFT_PU = 0.004
"""A faint leak's flutter does not move U0 this far."""


@dataclass(slots=True)
class Explained:
    switched: list[int] = field(default_factory=list)
    retuned_pu: tuple[complex, complex] | None = None
    """U0 before and after, if every feeder followed it as a healthy one does."""


def resolve(memory: Memory, step: Step, network_siemens: float) -> Explained:
    """Splice out the steps that the newest minutes show."""
    change, voltages, explained = step.after - step.before, memory.leak_voltages, Explained()
    variance = step.variance + memory.load_variance(change[:, None])[:, 0]
    for feeder in np.flatnonzero(step.loads).tolist():
        capacitance.doubt(memory, feeder, abs(memory.unexplained(change[:, None])[feeder, 0]))
    own = step.feeders
    if step.neutral and step.measured.any():
        followed = _follow_neutral(memory, step, variance, (voltages != 0) | step.loads)
        own = own & (step.loads | ~followed)
        if (followed == step.measured).all():
            explained.retuned_pu = step.before[followed][0, U0], step.after[followed][0, U0]

    jumps = memory.unexplained(change[:, None])[:, 0]
    shift, u0_pu = change[:, None, U0], step.after[:, None, U0]
    # Ten minutes lie between the levels, and real noise does not average out over them.
    variance = variance + np.nan_to_num(memory.noise_siemens) ** 2
    alone = fit_leaks(memory, jumps[:, None], shift, u0_pu, variance[:, None, None])
    for feeder in np.flatnonzero(own & (abs(jumps) > SMALLEST_SIEMENS)).tolist():
        jump, others = complex(jumps[feeder]), np.delete(jumps * own, feeder)
        switching = (
            step.loaded[feeder]
            or _has_died(step, feeder, jump)
            or memory.settling_minutes[feeder] > 0
            or _cancel(memory.switched_siemens[feeder], jump)
            or abs(shift[feeder, 0]) * network_siemens < abs(jump)
            or abs(others).max(initial=0) > abs(jump) / 2
        )
        like_a_leak = (alone.fits | alone.may_fit)[feeder, 0]
        if _take(memory, step, feeder, voltages[feeder], switching, like_a_leak):
            explained.switched.append(feeder)
            capacitance.doubt(memory, feeder, 2 * abs(jump))
            if not voltages[feeder] and abs(jump) > section_siemens(memory)[feeder]:
                # As when a loop closes or opens, and load circles in it.
                memory.forget(feeder, "former")
            memory.switched_siemens[feeder], memory.settling_minutes[feeder] = jump, _COIL_MINUTES
    return explained


def section_siemens(memory: Memory) -> Reals:
    """[feeder]: the most that a switched section adds, by its asymmetry and its answer to U0."""
    answer = memory.admittance_siemens.imag * abs(memory.history[:, -1, U0])
    return np.asarray(ASYMMETRY_SIEMENS + _SECTION_SHARE * answer)


def _take(
    memory: Memory, step: Step, feeder: int, voltage: complex, switching: bool, like_a_leak: bool
) -> bool:
    """Deal with one feeder's own step, and say whether it was switching."""
    levels = np.stack([step.before, step.after], axis=1)
    before, after = memory.unexplained(levels - memory.baseline[:, None])[feeder]
    jump, change = after - before, step.after[feeder] - step.before[feeder]
    stepped, leaks = memory.stepped_siemens[feeder], leaks_in(memory, levels)
    was, now = leaks.conductance_siemens[feeder]
    known = voltage or (stepped and leaks.fits[feeder, 0])
    still_there = known and leaks.fits[feeder, 1] and now > min(was / 2, CAUTION_SIEMENS)
    gone, switched = _cancel(before + stepped, jump), False
    along_the_leak = is_along(jump, np.asarray(voltage))

    if _cancel(stepped, jump) and not voltage:
        memory.stepped[feeder] = 0
    elif (gone and not stepped) or along_the_leak or _is_a_gust(memory, feeder, jump):
        return False  # The baseline was right all along.
    elif gone or (still_there and not switching):
        memory.stepped[feeder] += change
    elif like_a_leak and not switching and not voltage:
        memory.stepped[feeder], memory.stepped_minutes[feeder] = change, SETTLING + 1
    else:
        # Undoing the last splice is better than a new one, if it leads back to the baseline.
        if abs(after + memory.switched_siemens[feeder]) < SAME * min(abs(before), abs(jump)):
            change[RESIDUAL] -= jump + memory.switched_siemens[feeder]
        switched = True
    memory.splice(feeder, change, step.after[feeder], slice(-DELAY, -SETTLING))
    return switched


def _follow_neutral(memory: Memory, step: Step, variance: Reals, suspects: Flags) -> Flags:
    """Learn from a step of U0, and say which feeders did no more than answer it."""
    change, measured = step.after - step.before, step.measured
    shift = np.where(measured & (change[:, U0] != 0), change[:, U0], 1)
    error, variance = memory.unexplained(change[:, None])[:, 0] / shift, variance / abs(shift) ** 2
    active, reactive = admittance_doubt(memory).T + variance
    negative = np.maximum(-memory.admittance_siemens.imag - error.imag, 0)
    # χ². A wrong capacitance alone is never strong evidence, unless it would be negative.
    surprise = error.real**2 / active + np.minimum(error.imag**2 / reactive, 4)
    surprise = np.where(measured, surprise + negative**2 / variance, 0)
    followed = measured & (surprise < 16)
    if surprise.max() > 2.5**2:
        # Where one feeder has moved U0, another with a new capacitance has stepped as well.
        followed &= error.imag**2 < 9 * reactive
        followed[surprise.argmax()] = False
    suspects = suspects | memory.restless_hours.any(axis=1)
    if (followed == measured).all() and abs(shift[measured][0]) > _COIL_SHIFT_PU:
        suspects &= error.imag**2 > 9 * reactive
    else:
        # Factories start work together, so any feeder may have had a small step of its own.
        variance = variance + (SMALLEST_SIEMENS / abs(shift)) ** 2
    capacitance.learn(memory, error, variance, followed & ~suspects)
    return np.asarray(followed)


def _has_died(step: Step, feeder: int, jump: complex) -> bool:
    """As when its breaker opens. A leak on the largest feeder leaves little too, but adds to it."""
    before, after = abs(step.before[feeder, RESIDUAL]), abs(step.after[feeder, RESIDUAL])
    return bool(after < SAME * min(before, abs(jump)))


def _is_a_gust(memory: Memory, feeder: int, jump: complex) -> bool:
    """Whether it has lately come and gone by about as much, and not just been switched in."""
    moves = np.diff(memory.unexplained(memory.recent[:, -3 * HALF_HOUR : -DELAY])[feeder]) / jump
    alike = (abs(moves.imag) < SAME * abs(moves.real)) & (abs(abs(moves.real) - 1) < 0.7)
    return bool(alike.sum() >= 4 and not _cancel(memory.switched_siemens[feeder], jump))


def _cancel(one: complex, other: complex) -> bool:
    return bool(abs(one + other) < SAME * abs(one))
