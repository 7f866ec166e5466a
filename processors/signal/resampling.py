"""Band-limited interpolation, to put a whole number of samples in each mains cycle."""

from functools import cache

import numpy as np
from scipy.sparse import csr_array

from processors.arrays import Reals

REACH = 8
"""Samples needed on each side of a point."""

PASSBAND = 0.4
"""Of the sampling rate. Up to here amplitudes are right within 1 %."""

_OFFSETS = np.arange(1 - REACH, REACH + 1, dtype=np.int32)
_STEPS = 4096


def resample(samples: Reals, first: float, step: float, count: int) -> Reals:
    """[sample, channel] at `count` fractional positions, `REACH` or more from either end."""
    position = first + step * np.arange(count)
    whole = position.astype(np.int32)
    weights = _weights().take(((position - whole) * _STEPS + 0.5).astype(np.intp), axis=0)
    columns = whole[:, None] + _OFFSETS
    rows = np.arange(0, columns.size + 1, len(_OFFSETS), dtype=np.int32)
    matrix = csr_array((weights.ravel(), columns.ravel(), rows), shape=(count, len(samples)))
    resampled: Reals = matrix @ samples
    return resampled


@cache
def _weights() -> Reals:
    """Least-squares fractional delays over the passband.

    Low frequencies weigh most, because an error on the fundamental would read as a harmonic.
    """
    omega = 2 * np.pi * np.linspace(0, PASSBAND, 96)
    weight = 1 + 100 * np.exp(-((omega / 0.4) ** 2))
    taps = np.outer(omega, _OFFSETS)
    delays = np.outer(omega, np.arange(_STEPS + 1) / _STEPS)
    design = np.vstack([np.cos(taps), np.sin(taps)]) * np.tile(weight, 2)[:, None]
    wanted = np.vstack([np.cos(delays), np.sin(delays)]) * np.tile(weight, 2)[:, None]
    return np.ascontiguousarray((np.linalg.pinv(design) @ wanted).T, np.float32)
