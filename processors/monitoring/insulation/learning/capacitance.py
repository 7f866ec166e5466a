"""Each feeder's admittance to earth, learned when something else moves U0 (Hänninen, section 4.4).

The feeder that moved U0 must never learn from it, or it would take its fault for its admittance.
It gives itself away by feeding power into the neutral, which no passive line does.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Flags, Phasors, Reals
from processors.monitoring.insulation.memory import Memory
from processors.monitoring.insulation.minutes import U0
from processors.physics.errors import LEAKAGE, LEAKAGE_ERROR, NAMEPLATE_ERROR
from processors.signal.sequence import POSITIVE_ORDER
from processors.site import Earthing, Substation

RATED_ERROR = math.hypot(NAMEPLATE_ERROR, 0.08)
"""A nameplate describes one switching state, which need not be that of the day."""

_SWITCHED_ERROR = 0.2
_HIDDEN_STEP_SIEMENS = 0.5e-6
"""What a section's own asymmetry may cancel of the step that it makes."""
_LEAST_ERRORS = np.array([0.003, 0.01])
"""Of the susceptance: no one lesson is trusted further than this, for either part."""
_FEWEST_FEEDERS = 3
"""Fewer are a corner of some network, and say nothing of its size."""
_LEAST_NETWORK_SIEMENS = 10e-3
"""115 A at 20 kV: room for feeders that are not measured."""
_NETWORK_LOSSES, _DETUNING = 0.04, 0.1
"""Of its capacitive current: the two parts of a compensated network's admittance, as a rule."""
_WET_LOSSES = 0.08
"""The dissipation factor at which Zeng, Wang and Xu stop calling a line healthy."""
_CLEARLY = 3.0
"""A ratio of two sums of an hour's squares that neither chance nor noise in U0 gives."""
_TYPICAL_SIEMENS, _UNKNOWN_ERROR_SIEMENS = 900e-6, 2200e-6
"""10 A at 20 kV, and anything up to 60 A."""


def rated_siemens(substation: Substation, feeder: str, u1_v: float | None) -> complex | None:
    """By the nameplate, which is taken at `u1_v` if no voltage is rated."""
    capacitive_a = substation.feeder(feeder).capacitive_a
    voltage_v = substation.phase_voltage_v or u1_v
    return complex(LEAKAGE, 1) * capacitive_a / voltage_v if capacitive_a and voltage_v else None


def assume(memory: Memory, feeder: int, rated: complex | None) -> None:
    """Start from the nameplate's admittance, or else from a typical one."""
    susceptance = rated.imag if rated else _TYPICAL_SIEMENS
    error = RATED_ERROR * susceptance if rated else _UNKNOWN_ERROR_SIEMENS
    memory.admittance_siemens[feeder] = susceptance * complex(LEAKAGE, 1)
    memory.admittance_variance[feeder] = LEAKAGE_ERROR**2 * (susceptance**2 + error**2), error**2
    memory.admittance_rated[feeder] = bool(rated)


def most_network_siemens(memory: Memory, substation: Substation) -> float:
    """A real current to earth returns through this at most, and so has to move U0.

    Infinite if the neutral may be earthed so well that a leak does not move it.
    """
    lines, earthing = float(memory.admittance_siemens.imag.sum()), substation.earthing
    if len(memory.started) < _FEWEST_FEEDERS:
        return math.inf
    if earthing is Earthing.COMPENSATED:
        return max(lines / 2, _LEAST_NETWORK_SIEMENS / 3)
    most = max(2 * lines, _LEAST_NETWORK_SIEMENS)
    if earthing is Earthing.RESISTOR and substation.neutral_resistive_a:
        return most + 2 * substation.neutral_resistive_a / (substation.phase_voltage_v or math.nan)
    moves = earthing is None and memory.admittance_measured.any()
    return most if earthing is Earthing.ISOLATED or moves else math.inf


def doubt(memory: Memory, feeder: int, step_siemens: float = math.inf) -> None:
    """After switching, the feeder may be longer or shorter than it was.

    But not by so much that the standing U0 would have made a larger step of it.
    """
    error = _SWITCHED_ERROR * memory.admittance_siemens[feeder].imag
    hidden = step_siemens + _HIDDEN_STEP_SIEMENS
    error = min(error, hidden / (float(abs(memory.recent[feeder, -1, U0])) + 1e-9))
    switched = np.array([LEAKAGE_ERROR * error, error]) ** 2
    memory.admittance_variance[feeder] = np.maximum(memory.admittance_variance[feeder], switched)
    memory.pooled_siemens[feeder] = memory.pooled_weight[feeder] = 0


def learn(memory: Memory, error_siemens: Phasors, variance: Reals, learners: Flags) -> Flags:
    """From what each feeder's Ir/U0 was seen to be, less what was expected.

    Says which were seen to be passive. A lesson too rough to give a source away may be wrong by
    the whole network's admittance.
    """
    known, doubts = memory.admittance_siemens, memory.admittance_variance
    seen = known + error_siemens
    least = np.minimum(known.real / known.imag, LEAKAGE) * seen.imag
    losses = np.minimum(doubts[:, 0], (LEAKAGE_ERROR * seen.imag) ** 2)
    least -= 2.5 * np.sqrt(variance + losses + (_LEAST_ERRORS[0] * seen.imag) ** 2)
    most = _WET_LOSSES * seen.imag + 3 * np.sqrt(variance)
    passive = (least < seen.real) & (seen.real < most) & (seen.imag > 0)
    exact = _is_exact(memory, variance)
    rough = (_DETUNING * known.imag.sum()) ** 2
    variance = np.where(exact, variance, 3 * variance + rough)
    learners = learners & passive & (exact | (variance < doubts[:, 1] / 2))
    if learners.any():
        _update(memory, learners, error_siemens[learners], variance[learners, None])
    return np.asarray(passive)


def _is_exact(memory: Memory, variance: Reals) -> Flags:
    return np.asarray(variance < (_NETWORK_LOSSES * memory.admittance_siemens.imag.sum() / 3) ** 2)


def learn_from_wander(
    memory: Memory, left: Phasors, u0_pu: Phasors, usable: Flags, suspects: Flags
) -> None:
    """From an hour in which U0 moved a little, as the mains frequency makes it near resonance.

    `left` is what was unexplained of each change between two minutes, and zero unless `usable`.
    """
    # Noise in U0 would shrink a plain regression. A wider span has the same movement and other
    # noise, so it serves as the instrument.
    usable = usable[:, 1:-1] & usable[:, 2:] & usable[:, :-2]
    wider, shifts = (
        (u0_pu[:, 3:] - u0_pu[:, :-3]) * usable,
        (u0_pu[:, 2:-1] - u0_pu[:, 1:-2]) * usable,
    )
    left = left[:, 1:-1] * usable
    moved, power = _dot(wider, shifts), _dot(wider, wider).real
    telling = moved.real > 0.2 * power
    if not telling.any():
        return
    moved = np.where(telling, moved, 1)
    error = _dot(wider, left) / moved
    rest = left - error[:, None] * shifts
    scatter = _dot(rest, rest).real
    variance = scatter / np.maximum(usable.sum(axis=1), 1) * power / abs(moved) ** 2 / 2
    # What a feeder does by itself moves U0 too, and biases Y by as much however long it lasts.
    # It shows as neighbouring changes that are less opposed than those of white noise.
    own = 3 * _dot(rest[:, 1:], rest[:, :-1]).real + 1.5 * scatter
    bias = np.where(own > 0.75 * scatter, own / abs(moved), 0)
    trusted = telling & ~suspects & (bias < memory.admittance_variance[:, 1] / 4)
    learned = _pool(memory, error, np.where(trusted, 1 / (variance + bias + 1e-30), 0))
    for feeder in (telling & ~(trusted & learned)).nonzero()[0].tolist():
        _learn_across_a_leak(memory, feeder, left[feeder], shifts[feeder], u0_pu[feeder, -1])


def _pool(memory: Memory, error_siemens: Phasors, weight: Reals) -> Flags:
    """Hours add up until they are exact enough to give a source away. Says which are passive."""
    memory.pooled_siemens += weight * (memory.admittance_siemens + error_siemens)
    memory.pooled_weight += weight
    variance = 1 / (memory.pooled_weight + 1e-30)
    error_siemens = memory.pooled_siemens * variance - memory.admittance_siemens
    exact = _is_exact(memory, variance)
    memory.pooled_siemens[exact] = memory.pooled_weight[exact] = 0
    return learn(memory, error_siemens, variance, weight > 0)


def _learn_across_a_leak(
    memory: Memory, feeder: int, left: Phasors, shifts: Phasors, u0_pu: complex
) -> None:
    """A leak adds nothing across its own phase voltage, so that part still shows the capacitance.

    The phase is the one across which U0 explains far the most.
    """
    turn = (POSITIVE_ORDER + u0_pu).conj()[:, None]
    across, shifts = (left * turn).imag, shifts * turn
    power = _dot(shifts.real, shifts.real) + 1e-30
    errors = _dot(shifts.real, across) / power
    rests = _dot(across, across) - errors**2 * power
    best, second, _ = rests.argsort()
    size = memory.admittance_siemens[feeder].imag + errors[best]
    if rests[second] > _CLEARLY * rests[best] and size > 0:
        slant = shifts.imag[best] @ shifts.imag[best]
        variance = (rests[best] / 10 + (LEAKAGE_ERROR * size) ** 2 * slant) / power[best]
        if variance < memory.admittance_variance[feeder, 1]:
            # The losses keep their usual share, for want of evidence.
            error = complex(LEAKAGE, 1) * size - memory.admittance_siemens[feeder]
            memory.admittance_variance[feeder] = (LEAKAGE_ERROR * size) ** 2, variance
            memory.admittance_siemens[feeder] += error


def _update(memory: Memory, feeders: Flags, errors_siemens: Phasors, variance: Reals) -> None:
    """One Kalman step, for the conductance and the susceptance apart."""
    size = (memory.admittance_siemens[feeders] + errors_siemens).imag[:, None]
    errors, noise = errors_siemens[:, None].view(float), variance + (size * _LEAST_ERRORS) ** 2
    # A surprise beyond three standard deviations is line that was switched unnoticed.
    before = np.maximum(memory.admittance_variance[feeders], errors**2 / 9 - noise)
    gain = before / (before + noise)
    memory.admittance_siemens[feeders] += (gain * errors).view(complex)[:, 0]
    # Or else the lesson is wrong, so it leaves doubt until another bears it out.
    surprised = before > memory.admittance_variance[feeders]
    after = np.maximum((1 - gain) * before, surprised * (gain * errors / 2) ** 2)
    memory.admittance_variance[feeders] = after
    memory.admittance_measured[feeders] |= after[:, 1] < (RATED_ERROR * size[:, 0] / 2) ** 2


def _dot(one: NDArray[Any], other: NDArray[Any]) -> NDArray[Any]:
    return np.asarray((one.conj() * other).sum(axis=-1))
