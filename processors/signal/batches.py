"""All that quiet data needs of its samples, for several windows at once.

A window's samples are gone through while they are still in the processor's cache. What comes out
is small, and numpy takes little longer over it for many windows than for one.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from processors.arrays import Integers, Phasors, Reals
from processors.signal.framing import Framing, Window
from processors.signal.harmonics import (
    harmonic_subgroups,
    highest_order,
    power_below_mains,
    window_cycles,
)
from processors.signal.layout import ABSENT
from processors.signal.sequence import cycle_phasors


@dataclass(frozen=True, eq=False)
class Spectra:
    """`Subgroups` and more, with a row for each window."""

    starts_us: Integers
    frequencies_hz: Reals
    """NaN where the mains was not tracked."""
    u0_below_mains: Reals
    fundamental: Phasors
    power: Reals
    noise_power: Reals

    def followed_by(self, later: "Spectra") -> "Spectra":
        pairs = zip(vars(self).values(), vars(later).values(), strict=True)
        return Spectra(*map(np.concatenate, pairs))

    def cut(self, rows: slice) -> "Spectra":
        return Spectra(*(column[rows].copy() for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Batch:
    """Windows of one length that follow each other."""

    windows: list[Window]
    phasors: Phasors
    """[cycle, column]."""
    voltages: Reals
    """[channel, cycle, sample] of the three phases and U0, NaN where `ABSENT`."""
    spectra: Spectra | None
    """None if the windows are short of 200 ms."""

    @property
    def cycles(self) -> int:
        """In each window."""
        return self.windows[0].cycles


def measure(framing: Framing, cut: Iterable[Window]) -> Batch | None:
    """None if there is no window."""
    columns = np.append(framing.layout.voltages, framing.layout.u0)
    windows, phasors, rows, harmonics = [], [], [], []
    for window in cut:
        windows.append(window)
        phasors.append(cycle_phasors(window.samples, window.samples_per_cycle))
        rows.append(window.samples.T[columns])
        if window.cycles == window_cycles(framing.nominal_hz):
            orders = highest_order(framing.rate_hz, framing.nominal_hz)
            harmonics.append(harmonic_subgroups(window.samples, window.cycles, orders))
    if not windows:
        return None
    voltages, spectra = np.stack(rows, axis=1), None
    voltages[columns == ABSENT] = np.nan
    if harmonics:
        spectra = Spectra(
            np.array([window.start_us for window in windows]),
            np.array([window.frequency_hz if window.tracked else np.nan for window in windows]),
            power_below_mains(voltages[3], windows[0].cycles),
            *map(np.array, zip(*harmonics, strict=True)),
        )
    by_cycle = voltages.reshape(4, -1, windows[0].samples_per_cycle)
    return Batch(windows, np.concatenate(phasors), by_cycle, spectra)
