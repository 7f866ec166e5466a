"""The median harmonics of a recording of any length, in bounded memory."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from processors.arrays import Reals
from processors.results import Spectrum
from processors.signal.harmonics import THD_ORDERS, distortion_percent

_MOST_WINDOWS = 256


class MedianSpectrum:
    """Exact for the first 50 s of windows; past that, over an even selection of them."""

    def __init__(self) -> None:
        self._kept: list[Spectrum] = []
        self._seen = 0
        self._stride = 1

    def add(self, spectra: Iterable[Spectrum]) -> None:
        for spectrum in spectra:
            if self._seen % self._stride == 0:
                # A view would keep the spectra of its whole block alive.
                self._kept.append(replace(spectrum, power=spectrum.power.copy()))
            self._seen += 1
            if len(self._kept) > _MOST_WINDOWS:
                self._kept, self._stride = self._kept[::2], 2 * self._stride

    @property
    def highest_order(self) -> int | None:
        """That every window measured; None if there was no whole window."""
        return min((len(spectrum.power) for spectrum in self._kept), default=None)

    def by_channel(self) -> Iterator[tuple[str, float, dict[int, float]]]:
        """Name, THD and each order in per cent, for the channels with a clear fundamental."""
        if not (orders := self.highest_order):
            return
        power: Reals = np.stack([s.power[:orders] for s in self._kept], axis=1).astype(float)
        noise = np.stack([s.noise_power for s in self._kept])
        thd = distortion_percent(power, noise, THD_ORDERS)
        for column, channel in enumerate(self._kept[0].channels):
            clear = ~np.isnan(thd[:, column])
            if channel.name and clear.any():
                windows = power[:, clear, column]
                percent = np.median(100 * np.sqrt(windows[1:] / windows[0]), axis=1)
                by_order = dict(enumerate(percent.round(4).tolist(), start=2))
                yield channel.name, round(float(np.median(thd[clear, column])), 4), by_order
