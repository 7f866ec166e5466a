"""Harmonic subgroups and distortion, after IEC 61000-4-7."""

from dataclasses import dataclass

import numpy as np
import scipy  # loads scipy.fft on first use, so a bad file is refused without it

from processors.arrays import Phasors, Reals
from processors.signal.resampling import PASSBAND

HIGHEST_ORDER = 50
THD_ORDERS = (2, 40)
LOW_BAND = (2, 6)
HIGH_BAND = (7, 20)

_NOISE_LIMIT = 0.1


@dataclass(frozen=True, eq=False)
class Harmonics:
    """Of one synchronised window; the last axis is the channel. Powers are RMS squared."""

    fundamental: Phasors
    power: Reals
    """[order − 1, channel]: each harmonic's bin with its two neighbours."""
    noise_power: Reals
    """In one bin, judged half-way between the harmonics, less the one that may hold a signal."""
    below_mains: Reals
    """[bin − 1, channel]: the power in each bin between DC and the fundamental's subgroup."""


def window_cycles(nominal_hz: float) -> int:
    """Ten cycles at 50 Hz and twelve at 60 Hz: 200 ms."""
    return 12 if nominal_hz > 55 else 10


def highest_order(rate_hz: float, nominal_hz: float) -> int:
    """The highest harmonic that this sampling rate can measure."""
    return min(HIGHEST_ORDER, int(PASSBAND * rate_hz / nominal_hz))


def harmonic_subgroups(window: Reals, cycles: int, orders: int) -> Harmonics:
    """The first `orders` harmonics of [sample, channel], which must span `cycles` exactly."""
    bins = scipy.fft.rfft(window, axis=0)
    scale = 2 / len(window) ** 2
    # Row h − 1 holds the bins from just under order h to just under order h + 1.
    by_order = bins[cycles - 1 : cycles * (orders + 1) - 1].reshape(orders, cycles, -1)
    power = np.abs(by_order[:, [0, 1, 2, 1 + cycles // 2]]) ** 2 * scale
    between = power[:, 3]
    return Harmonics(
        fundamental=bins[cycles] * scale**0.5,
        power=power[:, 0] + power[:, 1] + power[:, 2],
        noise_power=(between.sum(axis=0) - between.max(axis=0)) / max(orders - 1, 1),
        below_mains=np.abs(bins[1 : cycles - 1]) ** 2 * scale,
    )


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
