"""The harmonic quantities of each second."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from processors.arrays import Integers, Reals
from processors.signal.batches import Spectra
from processors.signal.harmonics import (
    HIGH_BAND,
    LOW_BAND,
    THD_ORDERS,
    band_power,
    distortion_percent,
)
from processors.signal.layout import Layout, mean_of_known, padded

_BIN_HZ = 5.0
_RINGING_FLOOR = 0.002
"""Of the phase voltage. Below it a subharmonic's frequency would be that of noise."""


@dataclass(frozen=True, eq=False)
class Distortions:
    """By column of the tables: [second] for the busbar, and [second, feeder] for the feeders."""

    busbar: Mapping[str, Reals]
    feeder: Mapping[str, Reals]
    residual_harmonics_a: Reals


def second_distortions(layout: Layout, spectra: Spectra, starts: Integers) -> Distortions:
    """The RMS over a second's windows, as IEC 61000-4-30 aggregates them.

    `starts` has each second's first window.
    """
    seconds = list(map(slice, starts, [*starts[1:], None]))
    power = padded(np.stack([mean_of_known(spectra.power[rows]) for rows in seconds], axis=1))
    noise = padded(np.stack([mean_of_known(spectra.noise_power[rows]) for rows in seconds]))
    thd, low, high = (
        distortion_percent(power, noise, band) for band in (THD_ORDERS, LOW_BAND, HIGH_BAND)
    )
    below_mains = spectra.u0_below_mains.sum(axis=1)
    worst = [rows.start + below_mains[rows].argmax() for rows in seconds]
    phase_power = np.fmax.reduce(power[0][:, layout.voltages], axis=1)
    ringing = below_mains[worst] > _RINGING_FLOOR**2 * phase_power
    ringing_hz = np.full(len(seconds), np.nan)
    ringing_hz[ringing] = [_peak_hz(bins) for bins in spectra.u0_below_mains[worst][ringing]]
    return Distortions(
        busbar={
            "thd_percent": np.fmax.reduce(thd[:, layout.voltages], axis=1),
            "u0_thd_low_percent": low[:, layout.u0],
            "u0_thd_high_percent": high[:, layout.u0],
            "subharmonic_v": np.sqrt(below_mains[worst]),
            "subharmonic_hz": ringing_hz,
        },
        feeder={
            "thd_percent": np.fmax.reduce(thd[:, layout.phase_currents], axis=2),
            "residual_thd_low_percent": low[:, layout.residuals],
            "residual_thd_high_percent": high[:, layout.residuals],
        },
        residual_harmonics_a=np.sqrt(
            band_power(power, (LOW_BAND[0], HIGH_BAND[1]))[:, layout.residuals]
        ),
    )


def _peak_hz(power: Reals) -> float:
    """The centre of the highest of [bin − 1] and its neighbours."""
    peak = int(np.argmax(power))
    near = np.arange(max(peak - 1, 0), min(peak + 2, len(power)))
    return float(_BIN_HZ * (near + 1) @ power[near] / power[near].sum())
