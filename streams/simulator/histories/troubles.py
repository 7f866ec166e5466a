"""What load and sensors do to a residual current over days, with no fault behind it.

Sizes are complex: their angle is against phase A's voltage or, for a gain, against the load.
"""

import math
from dataclasses import dataclass

import numpy as np

from processors.units import DAY_S, HOUR_S
from streams.simulator.histories.conditions import Conditions, seed_of, wander

_NOISE = {8: 0.87, 240: 0.3, 2400: 0.33, 8 * HOUR_S: 0.37}
"""By period, the shares of a real sensor's noise. Its means over hours still hold a third of it."""


@dataclass(frozen=True, kw_only=True)
class Trouble:
    feeder: str
    start_s: float = 0.0
    duration_s: float = math.inf

    def _where(self, now: Conditions) -> tuple[int, slice]:
        return now.index(self.feeder), now.between(self.start_s, self.start_s + self.duration_s)


@dataclass(frozen=True, kw_only=True)
class WorkingDay(Trouble):
    """A factory adds this share to the load from seven to five, in one step each way."""

    share: float = 0.6

    def apply(self, now: Conditions) -> None:
        feeder, during = self._where(now)
        working = abs(now.times_s[during] % DAY_S - 12 * HOUR_S) < 5 * HOUR_S
        now.demand[feeder, during] += self.share * working


@dataclass(frozen=True, kw_only=True)
class SolarPlant(Trouble):
    """At a clear noon it takes this share off the load. Past 1, the power flows back."""

    share: float = 1.5

    def apply(self, now: Conditions) -> None:
        feeder, during = self._where(now)
        times_s = now.times_s[during]
        sun = np.maximum(-np.cos(2 * np.pi * times_s / DAY_S), 0)
        clear = np.clip(0.7 + 0.3 * wander(seed_of(self), times_s, 900), 0.1, 1)
        now.demand[feeder, during] -= self.share * sun * clear


@dataclass(frozen=True, kw_only=True)
class LoadInSensor(Trouble):
    """The sensor passes on this share of the rated load. A saturating core has a higher power."""

    gain: complex = 2e-4
    power: float = 1.0

    def apply(self, now: Conditions) -> None:
        feeder, during = self._where(now)
        load_a = now.load_a()[feeder, during]
        saturation = abs(load_a / now.network.lines[feeder].load_a) ** (self.power - 1)
        now.stray_a[feeder, during] += self.gain * load_a * saturation


@dataclass(frozen=True, kw_only=True)
class SensorOffset(Trouble):
    """A false current that comes in a step, drifts, or both."""

    step_a: complex = 0j
    drift_a_per_day: complex = 0j

    def apply(self, now: Conditions) -> None:
        feeder, during = self._where(now)
        days = (now.times_s[during] - self.start_s) / DAY_S
        now.stray_a[feeder, during] += self.step_a + self.drift_a_per_day * days


@dataclass(frozen=True, kw_only=True)
class SensorNoise(Trouble):
    """Noise that averaging hardly lessens, as of a residual summed from three phase currents."""

    frame_a: float = 0.04

    def apply(self, now: Conditions) -> None:
        feeder, during = self._where(now)
        times_s, seed = now.times_s[during], seed_of(self)
        for n, (period_s, share) in enumerate(_NOISE.items()):
            parts = [wander(seed + 2 * n + part, times_s, period_s) for part in (0, 1)]
            now.stray_a[feeder, during] += (
                self.frame_a * share * (parts[0] + 1j * parts[1]) / 2**0.5
            )


@dataclass(frozen=True, kw_only=True)
class WildFrames(Trouble):
    """About once an hour, up to half a minute of nonsense."""

    size_a: float = 3.0

    def apply(self, now: Conditions) -> None:
        feeder, during = self._where(now)
        times_s, seed = now.times_s[during], seed_of(self)
        wild = wander(seed, times_s, 200) > 2.4
        now.stray_a[feeder, during] += (
            wild * self.size_a * np.exp(9j * wander(seed + 1, times_s, 9))
        )


@dataclass(frozen=True, kw_only=True)
class ClosedLoop(Trouble):
    """Two feeders in parallel. This share of their load circles as residual current."""

    other: str
    gain: complex = 3e-3

    def apply(self, now: Conditions) -> None:
        (feeder, during), other = self._where(now), now.index(self.other)
        circling_a = self.gain * now.load_a()[[feeder, other], during].mean(axis=0)
        now.stray_a[feeder, during] += circling_a
        now.stray_a[other, during] -= circling_a


LoadChange = WorkingDay | SolarPlant
StrayCurrent = LoadInSensor | SensorOffset | SensorNoise | WildFrames | ClosedLoop
