"""Harmonic subgroups and distortion, after IEC 61000-4-7."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from processors.arrays import Phasors, Reals
from processors.signal.resampling import PASSBAND
from processors.signal.sequence import fourier_rows

HIGHEST_ORDER = 50
THD_ORDERS = (2, 40)
LOW_BAND = (2, 6)
HIGH_BAND = (7, 20)

_NOISE_LIMIT = 0.1


class Subgroups(NamedTuple):
    """Of one synchronised window; the last axis is the channel. Powers are RMS squared."""

    fundamental: Phasors
    power: Reals
    """[order − 1, channel]: each harmonic's bin with its two neighbours."""
    noise_power: Reals
    """In one bin, judged half-way between the harmonics, less the one that may hold a signal."""


def window_cycles(nominal_hz: float) -> int:
    """Ten cycles at 50 Hz and twelve at 60 Hz: 200 ms."""
    return 12 if nominal_hz > 55 else 10


def highest_order(rate_hz: float, nominal_hz: float) -> int:
    """The highest harmonic that this sampling rate can measure."""
    return min(HIGHEST_ORDER, int(PASSBAND * rate_hz / nominal_hz))


def harmonic_subgroups(window: Reals, cycles: int, orders: int) -> Subgroups:
    """The first `orders` harmonics of [sample, channel], which must span `cycles` exactly.

    Only four bins of each order are wanted, so the cycles are added up before the transform.
    Their plain sum gives the harmonics' own bins. Weighted by the cosine and the sine of bin r,
    they give C and S, and the bins r above and below each harmonic are C ∓ jS.
    """
    per_cycle, dtype = len(window) // cycles, window.dtype.char
    by_phase = window.reshape(cycles, per_cycle, -1).swapaxes(0, 1)
    sums = (_folding(per_cycle, cycles, dtype) @ by_phase).swapaxes(0, 1)
    parts = (_transform(per_cycle, orders, dtype) @ sums).reshape(10, orders, -1)
    subgroup, (c_real, c_imag, s_real, s_imag) = parts[:6], parts[6:]
    between = (c_real + s_imag) ** 2 + (c_imag - s_real) ** 2
    return Subgroups(
        fundamental=subgroup[0, 0] + 1j * subgroup[1, 0],
        power=np.einsum("poc,poc->oc", subgroup, subgroup),
        noise_power=(between.sum(axis=0) - between.max(axis=0)) / max(orders - 1, 1),
    )


def power_below_mains(windows: Reals, cycles: int) -> Reals:
    """[window, sample] to [window, bin − 1], between DC and the fundamental's subgroup."""
    bins = np.fft.rfft(windows)[:, 1 : cycles - 1]
    return np.asarray(np.abs(bins) ** 2 * (2 / windows.shape[1] ** 2))


def band_power(power: Reals, band: tuple[int, int]) -> Reals:
    """Summed over the orders of a band that were measured; NaN if none was."""
    chosen = power[band[0] - 1 : band[1]]
    return chosen.sum(axis=0) if len(chosen) else np.full(power.shape[1:], np.nan)


def distortion_percent(power: Reals, noise_power: Reals, band: tuple[int, int]) -> Reals:
    """RMS of a band of orders against the fundamental.

    NaN where the fundamental is so faint that noise alone would read as 10 % THD.
    """
    noise = 3 * (min(len(power), THD_ORDERS[1]) - 1) * noise_power
    fundamental = np.where(power[0] * _NOISE_LIMIT**2 > noise, power[0], np.nan)
    return np.asarray(100 * np.sqrt(band_power(power, band) / fundamental))


@lru_cache(maxsize=64)
def _folding(per_cycle: int, cycles: int, dtype: str) -> Reals:
    """[sample of a cycle, sum, cycle]. Both neighbours together have the power 2·(|C|² + |S|²)."""
    angle = 2 * np.pi * np.arange(cycles * per_cycle).reshape(cycles, -1).T / (cycles * per_cycle)
    neighbours, half_way = np.sqrt(2) * np.exp(1j * angle), np.exp(1j * (cycles // 2) * angle)
    sums = [np.ones_like(angle), neighbours.real, neighbours.imag, half_way.real, half_way.imag]
    return np.ascontiguousarray(np.stack(sums, axis=1) / cycles, dtype)


@lru_cache(maxsize=16)
def _transform(per_cycle: int, orders: int, dtype: str) -> Reals:
    """From one cycle to the real parts of its harmonics, and then their imaginary parts."""
    rows = [fourier_rows(per_cycle, order, dtype) for order in range(1, orders + 1)]
    return np.stack(rows, axis=1).reshape(-1, per_cycle)
