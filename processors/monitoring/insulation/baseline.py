"""One feeder's healthy state.

Switching moves it in a step. Nothing slow does, beyond a fixed drift a day, and that is why a fault
cannot drag it along however slowly it grows.
"""

import math
from dataclasses import dataclass, field

from processors.monitoring.insulation.admittance import Admittance, Point, Residual
from processors.units import DAY_S, HOUR_S, HOUR_US

WANDER_S = 0.45e-6
"""How far a healthy feeder strays from its baseline in a day: load leaks into the sensor."""
JITTER_S = 0.1e-6
"""The same, from one minute to the next."""

_SETTLING_S = 600.0
_LAYOUTS_KEPT = 4
_LOAD_STEP = 0.05


@dataclass(slots=True)
class Sample:
    """A feeder over one span."""

    time_us: int
    point: Point
    load_a: float
    noise_variance: float

    def noise_since(self, before: "Sample") -> float:
        """Variance of a healthy change between the two."""
        hours = min((self.time_us - before.time_us) / HOUR_US, 1.0)
        wander = 2 * (WANDER_S * hours) ** 2
        return self.noise_variance + before.noise_variance + JITTER_S**2 + wander


@dataclass(slots=True)
class Layout:
    """The feeder as its switches once stood."""

    admittance: Admittance
    healthy: Point
    load_a: float


@dataclass(slots=True)
class Baseline:
    admittance: Admittance
    healthy: Point
    load_a: float
    """When it was last known to be healthy."""
    last: Sample
    before_last: Sample
    age_s: float = 0.0
    wander_variance: float = WANDER_S**2
    load_jitter_a: float = 0.0
    earlier: list[Layout] = field(default_factory=list)

    def residual(self, point: Point) -> Residual:
        return self.admittance.residual(self.healthy, point)

    def jump(self, now: Sample) -> tuple[Residual, float]:
        """What U0 does not explain of the change since the last span, and its χ²."""
        residual = self.admittance.residual(self.last.point, now.point)
        return residual, residual.surprise(now.noise_since(self.last))

    def remember(self, now: Sample) -> None:
        change_a = abs(now.load_a - self.last.load_a)
        if change_a >= 0:
            change_a = min(change_a, 4 * self.load_jitter_a + 0.5)
            self.load_jitter_a += (change_a - self.load_jitter_a) / 30
        self.before_last, self.last = self.last, now

    def load_moved(self, before_a: float, now_a: float) -> bool:
        """A faint fault draws no load, while a section of line takes its customers with it."""
        usual_a = max(_LOAD_STEP * before_a, 8 * self.load_jitter_a, 1.0)
        return abs(now_a - before_a) > usual_a

    def switch(self, before: Admittance, now: Point, carried_s: complex, step_s: float) -> None:
        """Move to a new layout. `carried_s` had built up before, and is to stay in sight."""
        self.earlier = [Layout(before, self.healthy, self.load_a), *self.earlier]
        del self.earlier[_LAYOUTS_KEPT:]
        self.healthy = Point(now.current_s - carried_s, now.u0_pu)
        self.load_a = self.last.load_a
        self.admittance.doubt(step_s)

    def switch_back(self, before: Admittance, layout: Layout) -> None:
        self.earlier.remove(layout)
        self.earlier.insert(0, Layout(before, self.healthy, self.load_a))
        self.admittance = layout.admittance
        self.healthy, self.load_a = layout.healthy, layout.load_a

    def drift(
        self, residual: Residual, unrest: float, duration_s: float, limit_s_per_day: float
    ) -> None:
        """Follow the seasons. `unrest` is the variance seen that neither fault nor weather made."""
        self.age_s += duration_s
        current_s = residual.current_s
        size_s = abs(current_s)
        if self.age_s <= _SETTLING_S and size_s**2 < 9 * (self.last.noise_variance + JITTER_S**2):
            share = duration_s / self.age_s  # The first span alone would leave its noise behind.
        else:
            share = min(limit_s_per_day * duration_s / DAY_S / size_s, 1.0) if size_s else 0.0
        self.healthy = Point(self.healthy.current_s + share * current_s, self.healthy.u0_pu)
        if size_s < 2.5 * WANDER_S < math.sqrt(residual.reactive_variance):
            # U0 has settled elsewhere and the feeder has followed it. Measure from there.
            self.healthy = Point(self.last.point.current_s - current_s, self.last.point.u0_pu)

        weight = duration_s / min(self.age_s + 4 * HOUR_S, 3 * DAY_S)
        seen = min(max(unrest, 0.0), 9 * self.wander_variance)
        self.wander_variance += weight * (seen - self.wander_variance)
        self.wander_variance = max(self.wander_variance, WANDER_S**2)
