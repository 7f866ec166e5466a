"""Band-limited interpolation, to put a whole number of samples in each mains cycle."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Reals

REACH = 8
"""Samples needed on each side of a point."""

PASSBAND = 0.4
"""Of the sampling rate. Up to here amplitudes are right within 1 %."""

_OFFSETS = np.arange(1 - REACH, REACH + 1)
_FRACTION_BITS = 12
_STEPS = 1 << _FRACTION_BITS
_TILES = range(6, 33)
"""Outputs in a tile. Fewer cost more in calls to BLAS, and more in zeros multiplied."""


def resample(samples: Reals, first: float, step: float, count: int) -> Reals:
    """[sample, channel] at `count` fractional positions, `REACH` or more from either end.

    The weights form a band matrix, which is applied in small dense tiles so that BLAS does the
    work for all channels at once. Tiles start evenly spaced, so their inputs are a mere view.
    """
    tile, stride = _tiling(round(step, 4), count)
    tiles = -(-count // tile)
    positions = (np.arange(tiles * tile) * (step * _STEPS) + (first * _STEPS + 0.5)).astype(np.intp)
    last = int(positions[count - 1]) >> _FRACTION_BITS
    shifts = (positions >> _FRACTION_BITS).reshape(tiles, tile) - stride * np.arange(tiles)[:, None]
    lowest = int(shifts.min())
    spare = int(shifts.max()) - lowest
    width = 2 * REACH + spare
    rows = (positions & (_STEPS - 1)) * width + (spare + lowest) - shifts.ravel()
    band = _shifted_weights(spare)[rows].view(np.float32).reshape(tiles, tile, width)

    # Only the samples in reach are copied: a NaN beyond them must not leak in through a zero.
    origin, start = lowest + 1 - REACH, int(first) + 1 - REACH
    used = samples[max(start, origin) : last + REACH + 1]
    inputs = np.zeros(((tiles - 1) * stride + width, samples.shape[1]), np.float32)
    inputs[max(start - origin, 0) :][: len(used)] = used
    row_bytes, value_bytes = inputs.strides
    strides = (stride * row_bytes, row_bytes, value_bytes)
    tiled = np.ndarray((tiles, width, samples.shape[1]), np.float32, inputs, strides=strides)
    return np.reshape(band @ tiled, (tiles * tile, -1))[:count]


@lru_cache(maxsize=1024)
def _tiling(step: float, count: int) -> tuple[int, int]:
    """The outputs and inputs in a tile that leave the band narrowest, its drift included."""
    tile = min(_TILES, key=lambda n: n * step + count / n * abs(n * step - round(n * step)))
    return tile, round(tile * step)


@lru_cache(maxsize=16)
def _shifted_weights(spare: int) -> NDArray[np.void]:
    """Every row of weights at every shift among `spare` zeros, as opaque items that overlap."""
    table = np.pad(_weights(), ((0, 1), (spare, 0)))
    row = np.dtype((np.void, table.strides[0]))
    return np.ndarray(table.size - table.shape[1], row, table, strides=table.itemsize)


@cache
def _weights() -> Reals:
    """Least-squares fractional delays over the passband.

    Low frequencies weigh most, because an error on the fundamental would read as a harmonic.
    """
    omega = 2 * np.pi * np.linspace(0, PASSBAND, 96)
    weight = 1 + 100 * np.exp(-((omega / 0.4) ** 2))
    taps = np.outer(omega, _OFFSETS)
    delays = np.outer(omega, np.arange(_STEPS) / _STEPS)
    design = np.vstack([np.cos(taps), np.sin(taps)]) * np.tile(weight, 2)[:, None]
    wanted = np.vstack([np.cos(delays), np.sin(delays)]) * np.tile(weight, 2)[:, None]
    return np.ascontiguousarray((np.linalg.pinv(design) @ wanted).T, np.float32)
