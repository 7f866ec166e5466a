"""The faulty loop's inductance from complex wavelet coefficients (Hänninen §5.4, paper E §4)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processors.arrays import Reals
from processors.location.abstention import NotApplicableError

STEADIEST_S = 0.002
"""Paper E §4."""
FADED = 0.15
"""Of the crest. Beyond it the ratio of two small coefficients is noise."""
LEAST_SECOND_SWING = 0.1
"""The current after one period of the transient, against its first peak."""


def wavelet_inductance_h(
    voltage_v: Reals, current_a: Reals, transient_hz: float, rate_hz: float
) -> float:
    """L = Im(Uw/Iw)/ω (eq. 31), over the 2 ms in which it varies least.

    Voltage and current are the faulty phase's charge transient, from the strike. ω is read from
    the coefficients themselves, since a damped wave's spectral peak is not its frequency.
    """
    times_s = np.arange(len(current_a)) / rate_hz
    later_a = np.abs(current_a[times_s > 1 / transient_hz]).max(initial=0)
    if not later_a > LEAST_SECOND_SWING * np.abs(current_a).max():
        raise NotApplicableError("the transient dies within one period, too soon for the wavelet")
    lags_s = times_s[:, None] - times_s
    omega = 2 * np.pi * transient_hz
    decay = omega / np.sqrt(3) * np.abs(lags_s)
    wavelets = (1 + decay + decay**2 / 2) * np.exp(-decay + 1j * omega * lags_s)  # eq. 30
    voltage, current = wavelets @ voltage_v, wavelets @ current_a

    count = max(round(STEADIEST_S * rate_hz), 2)
    # From the crest of the current's coefficients, until they have faded.
    crest = min(int(np.abs(current).argmax()), len(current) - count)
    faded = np.flatnonzero(np.abs(current[crest:]) < FADED * abs(current[crest]))
    span = slice(crest, crest + max(int(faded[0]), count) if len(faded) else None)
    turning = np.gradient(np.unwrap(np.angle(current))) * rate_hz
    runs = sliding_window_view((voltage[span] / current[span]).imag / turning[span], count)
    return float(runs[runs.std(axis=1).argmin()].mean())
