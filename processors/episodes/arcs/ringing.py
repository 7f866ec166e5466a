"""The neutral's free oscillation after an arc goes out (Hänninen §3.5)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processors.arrays import Reals

_POINTS_PER_CYCLE = 8
"""Ample for ringing at up to one and a half times the mains frequency."""

_MOST_CYCLES = 50
_MOST_LAGS = 60
"""They bound the cost. A second holds several swings of the slowest ringing."""

_LEAST_POWER = 4e-4
"""Of a mode against the strongest: 2 % in amplitude."""

_POLE_SIZES = (0.1, 1.01)
"""From one point to the next. A mode that dies at once, or grows, is an artefact of the fit."""

_COIL_RANGE = (0.7, 1.4)
"""Ringing against mains frequency, for a coil of half to twice the network's current."""

_HIGHEST = 1.5
"""Against the mains frequency. Faster swings are the charge transient's."""

_FORCED_PER_S = 1.0
_FORCED_HZ = 1.0
"""A mode that decays more slowly, and lies this near the mains frequency, is the mains."""

_LEAST_SWINGS = 1 / 3
"""Less cannot be told from a plain decay."""

_LEAST_ENERGY = 0.05
"""Of the whole signal's."""

_MOST_MODES = 5
"""The ringing and the mains, each a pair, and trapped charge."""


@dataclass(frozen=True)
class Ringing:
    frequency_hz: float
    amplitude_v: float
    """RMS, at its start."""
    decay_s: float

    def coil_percent(self, mains_hz: float) -> tuple[float, float] | None:
        """Detuning, (f/f0)² − 1, and damping, 2/(ω0·τ), if a coil could ring so."""
        ratio = self.frequency_hz / mains_hz
        if not _COIL_RANGE[0] < ratio < _COIL_RANGE[1]:
            return None
        return 100 * (ratio**2 - 1), 100 / (np.pi * mains_hz * self.decay_s)


def fit_ringing(u0: Reals, per_cycle: int, mains_hz: float) -> Ringing | None:
    """The strongest decaying oscillation in `u0`, by the matrix pencil method.

    None if under three cycles are given, or if less than a third of a swing is seen before the
    oscillation dies or the data ends.
    """
    step = max(1, per_cycle // _POINTS_PER_CYCLE)
    count = min(len(u0), _MOST_CYCLES * per_cycle) // step
    if len(u0) < 3 * per_cycle or not u0.any():
        return None
    points = u0[: count * step].reshape(count, step).mean(axis=1)
    step_s = step / (per_cycle * mains_hz)

    hankel = sliding_window_view(points, min(count // 3, _MOST_LAGS))
    power, vectors = np.linalg.eigh(hankel.T @ hankel)
    basis = vectors[:, -min(_MOST_MODES, int((power > _LEAST_POWER * power[-1]).sum())) :]
    poles = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0]).astype(complex)
    poles = poles[(np.abs(poles) > _POLE_SIZES[0]) & (np.abs(poles) < _POLE_SIZES[1])]
    if not len(poles):
        return None
    modes = poles ** np.arange(count)[:, None]
    amplitudes = np.linalg.lstsq(modes, points)[0]

    frequency_hz = np.angle(poles) / (2 * np.pi * step_s)
    decay_per_s = -np.log(np.abs(poles)) / step_s
    seen_s = np.minimum(count * step_s, 3 / np.maximum(decay_per_s, 1e-9))
    free = (decay_per_s > _FORCED_PER_S) | (
        (decay_per_s > 0) & (np.abs(frequency_hz - mains_hz) > _FORCED_HZ)
    )
    rings = free & (frequency_hz * seen_s > _LEAST_SWINGS) & (frequency_hz < _HIGHEST * mains_hz)
    energy = (np.abs(modes * amplitudes) ** 2).sum(axis=0) * rings
    best = int(np.argmax(energy))
    if energy[best] < _LEAST_ENERGY * (points @ points):
        return None
    amplitude_v = np.sqrt(2) * abs(amplitudes[best]) / np.sinc(frequency_hz[best] * step_s)
    return Ringing(float(frequency_hz[best]), float(amplitude_v), float(1 / decay_per_s[best]))
