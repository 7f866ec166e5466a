"""The leak that a feeder's unexplained current stands for, and the floor that it must clear."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Flags, Integers, Phasors, Reals
from processors.monitoring.insulation.memory import DAY_MINUTES, Memory
from processors.monitoring.insulation.minutes import U0
from processors.physics.errors import LEAKAGE_ERROR
from processors.signal.sequence import POSITIVE_ORDER

SIGMAS = 4.0
"""The floor, in standard deviations of a healthy feeder's apparent leak."""
FITS = 2.5**2
"""The largest χ², of the current across a phase voltage, that a leak on that phase may leave."""

CAUTION_SIEMENS = 2.8e-6
"""What a feeder may do on its first day: 32 mA at 20 kV, as 0.03 % of its load would give."""
CAUTION_MINUTES = (1440, 1680)
"""Caution fades over this span, once a whole day of load has been seen."""

_UNSEEN_SIEMENS = 1.2e-6
"""A swing that has not come yet. It shrinks with the root of the days that pass without it."""
_SWING_MARGIN = 1.3
_FLUTTERS = 10.0
"""Times the flutter: what `SIGMAS` comes to for a wander of some minutes."""
_EARLY_SIGMAS = 2.0
"""Added at first: a real sensor's slow noise is as large as its fast noise, and shows later."""
_ANGLE_ERROR_RAD = 0.04
"""Core-balance transformers are worse than their class at a few milliamperes."""
_GRAVE_SIEMENS = 20e-6
"""50 kΩ. From here on, the likelier of two possible phases is better than silence."""
_GRAVE_FITS = 6.0**2
"""And so is allowing for a nameplate that is a third off."""
_UNNOTICED = np.array([0.005, 0.03])
"""Of the susceptance. Damp moves the losses, and balanced line is switched without a trace."""


@dataclass(slots=True)
class Leaks:
    """On the likeliest phase. Arrays are [feeder, time]."""

    phase: Integers
    conductance_siemens: Reals
    sigma_siemens: Reals
    fits: Flags
    """The current points along that phase's voltage, and could not be another phase's."""
    may_fit: Flags
    """It stands clear, and could be a leak on this phase if not on another."""
    by_phase_siemens: Reals
    worst_sigma_siemens: Reals
    load_in_doubt: Flags
    """The noise given weighs more than the doubt of the admittance."""


def noise_floor_siemens(memory: Memory) -> Reals:
    """[feeder]: the part of the floor that is due to fast noise."""
    days = memory.learned_minutes / DAY_MINUTES
    return np.asarray((SIGMAS + _EARLY_SIGMAS / (1 + 2 * days)) * memory.noise_siemens)


def learned_floor_siemens(memory: Memory) -> Reals:
    """[feeder, phase], while U0 and load stay as they were. NaN until the noise is known."""
    unseen = _UNSEEN_SIEMENS / np.sqrt(1 + memory.learned_minutes / DAY_MINUTES)
    least = np.maximum(noise_floor_siemens(memory), unseen)
    swing = _SWING_MARGIN * (memory.swing_siemens - memory.noise_siemens[:, None])
    slow = np.maximum(swing, _FLUTTERS * memory.flutter_siemens)
    return np.asarray(np.maximum(slow, least[:, None]))


def caution_siemens(memory: Memory) -> Reals:
    return np.asarray(np.interp(memory.learned_minutes, CAUTION_MINUTES, (CAUTION_SIEMENS, 0)))


def admittance_doubt(memory: Memory) -> Reals:
    """[feeder, 2]: the variance of the conductance and of the susceptance."""
    squares, variance = memory.admittance_siemens.imag**2, memory.admittance_variance.copy()
    np.minimum(variance[:, 0], LEAKAGE_ERROR**2 * (squares + variance[:, 1]), out=variance[:, 0])
    return np.asarray(variance + squares[:, None] * _UNNOTICED**2)


def leaks_in(memory: Memory, signals: Phasors, since_step: Flags | None = None) -> Leaks:
    """Of [feeder, time, signal], against the baseline. By default, all times follow any step."""
    stepped = memory.stepped[:, None] * (1 if since_step is None else since_step[:, None])
    changes = signals - (memory.baseline[:, None] - stepped)
    variance = (learned_floor_siemens(memory)[:, None] / SIGMAS) ** 2
    variance = variance + memory.load_variance(changes)[:, :, None]
    current = memory.unexplained(changes)
    return fit_leaks(memory, current, changes[:, :, U0], signals[:, :, U0], variance)


def fit_leaks(
    memory: Memory, current_siemens: Phasors, shift_pu: Phasors, u0_pu: Phasors, variance: Reals
) -> Leaks:
    """Weighted least squares of `current = G·(Uphase + U0)`, for each phase.

    An error in Y adds to the current along the shift of U0 and, far more, across it; so the two
    parts are weighed apart. `variance` is [feeder, time, phase], of each part of all other noise.
    """
    turn = np.exp(-1j * np.angle(shift_pu))
    current, square = (current_siemens * turn)[:, :, None], abs(shift_pu[:, :, None]) ** 2
    voltage = (POSITIVE_ORDER + u0_pu[:, :, None]) * turn[:, :, None]
    active, reactive = admittance_doubt(memory).T[:, :, None, None]
    # However little is known, a capacitance is not negative.
    positive = np.minimum(reactive, (memory.admittance_siemens.imag[:, None, None] / 2) ** 2)
    along = variance + active * square
    across = variance + np.where(current.imag < 0, positive, reactive) * square

    real, imaginary = voltage.real * across, voltage.imag * along
    weight = real * voltage.real + imaginary * voltage.imag + 1e-30
    conductance = (real * current.real + imaginary * current.imag) / weight
    sigma = np.sqrt(along * across / weight)
    aside = current.real * voltage.imag - current.imag * voltage.real
    misfit = aside**2 / (weight + (_ANGLE_ERROR_RAD * conductance) ** 2)

    standing = conductance / sigma
    possible = (standing > 0) & (misfit < 2 * FITS)
    # Of two that fit, the smaller leak needs the better tuned coil, which is the likelier.
    likelihood = 1 / ((1 + misfit / FITS) * (abs(conductance) + 1e-30))
    phase = np.where(possible & (standing > 2), 2 + likelihood, np.arctan(standing)).argmax(axis=2)
    best = np.arange(phase.size).reshape(phase.shape) * 3 + phase
    alone = possible[:, :, 0].astype(int) + possible[:, :, 1] + possible[:, :, 2] == 1
    worst = np.maximum(np.maximum(sigma[:, :, 0], sigma[:, :, 1]), sigma[:, :, 2])
    grave = conductance.take(best) > _GRAVE_SIEMENS
    fits = (alone | grave) & (misfit.take(best) < np.where(grave, _GRAVE_FITS, FITS))
    noisy = 2 * variance[:, :, 0] > across[:, :, 0]
    may_fit = (misfit.take(best) < FITS) & (standing.take(best) > SIGMAS)
    size, sigma = conductance.take(best), sigma.take(best)
    return Leaks(phase, size, sigma, fits, may_fit, conductance, worst, noisy)
