"""Band-limited interpolation, to put a whole number of samples in each mains cycle."""

from functools import cache

import numpy as np

from processors.arrays import Reals

REACH = 8
"""Samples needed on each side of a point."""

PASSBAND = 0.4
"""Of the sampling rate. Up to here amplitudes are right within 1 %."""

_OFFSETS = np.arange(1 - REACH, REACH + 1)
_STEPS = 4096
_TILE = 8
_ROW = np.dtype((np.void, 2 * REACH * 4))


def resample(samples: Reals, first: float, step: float, count: int) -> Reals:
    """[sample, channel] at `count` fractional positions, `REACH` or more from either end.

    The weights form a band matrix, which is applied in small dense tiles so that BLAS does the
    work for all channels at once.
    """
    tiles, width = -(-count // _TILE), int(_TILE * step) + 2 * REACH + 1
    outputs = np.arange(tiles * _TILE)
    position = (first + step * np.minimum(outputs, count - 1)).reshape(tiles, _TILE)
    whole = position.astype(np.intp)
    weights = _weights().take(((position - whole) * _STEPS + 0.5).astype(np.intp).ravel(), axis=0)

    band = np.zeros(len(outputs) * width, np.float32)
    starts = outputs * width + (whole - whole[:, :1]).ravel()
    # Seen as one opaque item, a row of weights is copied at once rather than tap by tap.
    rows = np.ndarray(len(band) - 2 * REACH + 1, _ROW, band, strides=band.strides)
    rows[starts] = weights.view(_ROW).ravel()
    inputs = samples.take(whole[:, :1] + _OFFSETS[0] + np.arange(width), axis=0, mode="clip")
    return np.reshape(band.reshape(tiles, _TILE, width) @ inputs, (len(outputs), -1))[:count]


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
