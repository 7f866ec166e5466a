"""Mains frequency, from how fast the fundamental's phasor turns."""

import cmath
import math
from functools import lru_cache

import numpy as np

from processors.arrays import Reals

TRACKING_RANGE = (0.92, 1.08)
"""Of the nominal frequency."""

_GRID_HZ = 0.05
_STEADY_RAD = 0.004


def nominal_frequency_hz(samples: Reals, rate_hz: float) -> float | None:
    """50 or 60 Hz, from the columns of [sample, channel] that are mostly mains; None if none is."""
    if len(samples) < 0.06 * rate_hz:
        return None
    size = max(len(samples), round(rate_hz))
    centred = np.nan_to_num(samples.astype(float))
    tapered = (centred - centred.mean(axis=0)) * np.hanning(len(samples))[:, None]
    power = np.abs(np.fft.rfft(tapered, size, axis=0)) ** 2
    mains = power[: round(100 * size / rate_hz)]
    # Each channel by itself: a quiet neutral's noise, in volts, can outweigh any current.
    clear = mains.sum(axis=0) > 0.5 * power.sum(axis=0)
    if not clear.any():
        return None
    peak_hz = np.argmax(mains[:, clear].sum(axis=1)) * rate_hz / size
    return next((hz for hz in (50.0, 60.0) if abs(peak_hz - hz) <= 4), None)


def track_frequency_hz(
    samples: Reals, rate_hz: float, nominal_hz: float, last_hz: float
) -> float | None:
    """Frequency over the first ten cycles of [sample, channel]; None if there is no mains in it.

    Channels count by their power, so a phase that collapses drops out. Where a fault or a switch
    makes the phase jump, the median over the cycles is taken and the jump is ignored.
    """
    estimate_hz = last_hz
    for _ in range(3):
        probe_hz = round(estimate_hz / _GRID_HZ) * _GRID_HZ
        turns = _turn_per_cycle_rad(samples, rate_hz, probe_hz)
        if turns is None:
            return None
        steady = max(turns) - min(turns) < _STEADY_RAD
        turn = sum(turns) / len(turns) if steady else _densest(np.sort(turns))
        estimate_hz = probe_hz * (1 + turn / (2 * math.pi))
        if not TRACKING_RANGE[0] <= estimate_hz / nominal_hz <= TRACKING_RANGE[1]:
            return None
        # Only a probe at the true frequency has the image and the harmonics in its nulls.
        if abs(estimate_hz - probe_hz) < _GRID_HZ:
            break
    return estimate_hz


def _densest(ordered: Reals) -> float:
    """Mean of the three values that lie closest together: those of the undisturbed cycles."""
    if len(ordered) < 3:
        return float(ordered.mean())
    first = int(np.argmin(ordered[2:] - ordered[:-2]))
    return float(ordered[first : first + 3].mean())


def _turn_per_cycle_rad(samples: Reals, rate_hz: float, probe_hz: float) -> list[float] | None:
    cycles = min(10, int(len(samples) * probe_hz / rate_hz))
    if cycles < 3:
        return None
    probes = _probes(rate_hz, probe_hz, cycles)
    used = samples[: probes.shape[1]]
    phasors = (used.T @ probes.T).astype(float).view(complex)
    sparse = used.T[:, ::7]
    if not all(usable := np.isfinite(phasors[:, 0]).tolist()):
        phasors, sparse = phasors[usable], sparse[usable]
    advances = (phasors[:, 1:] * phasors[:, :-1].conj()).sum(axis=0).tolist()
    strongest = max(map(abs, advances))
    # Against the variance, so that noise on a dead busbar is not tracked.
    centred = sparse - sparse.sum(axis=1, keepdims=True) / sparse.shape[1]
    if not strongest > 0.1 * float(np.vdot(centred, centred)) / sparse.shape[1] > 0:
        return None
    return [cmath.phase(advance) for advance in advances if abs(advance) > 0.25 * strongest]


@lru_cache(maxsize=128)
def _probes(rate_hz: float, probe_hz: float, cycles: int) -> Reals:
    """A cosine and a sine row for each of the two-cycle Hann windows that start a cycle apart."""
    time = np.arange(int(cycles * rate_hz / probe_hz)) * probe_hz / rate_hz
    local = time - np.arange(cycles - 1)[:, None]
    taper = np.sin(np.pi * np.clip(local, 0, 2) / 2) ** 2 * np.sqrt(2) * probe_hz / rate_hz
    rows = np.stack([taper * np.cos(2 * np.pi * time), -taper * np.sin(2 * np.pi * time)], axis=1)
    return rows.reshape(-1, len(time)).astype(np.float32)
