"""How long until a falling resistance reaches a set value, if it keeps falling as it has."""

import math
import statistics
from dataclasses import dataclass, field

from processors.units import HOUR_S

_FIRST_SPACING_S = 300.0
_MOST_POINTS = 48
_FEWEST_POINTS = 6
_WINDOW_RISE = math.log(3)
_LEAST_RISE = math.log(1.5)
_LEAST_SPREAD = 1.5
"""Faults speed up and slow down, so the range is never narrower than this factor either way."""


@dataclass(frozen=True)
class Forecast:
    time_left_s: float
    range_s: tuple[float, float]
    halving_s: float


@dataclass(slots=True)
class Trend:
    """A fault's log conductance over its life, at a spacing that doubles as the fault ages."""

    times_s: list[float] = field(default_factory=list)
    logs: list[float] = field(default_factory=list)
    spacing_s: float = _FIRST_SPACING_S
    open_since_s: float = 0.0
    open_weight: float = 0.0
    open_time_s: float = 0.0
    open_log: float = 0.0

    def add(self, time_s: float, conductance_siemens: float) -> bool:
        """Whether this completed a point."""
        if not self.open_weight:
            self.open_since_s = time_s
        self.open_weight += 1
        share = 1 / self.open_weight
        self.open_time_s += share * (time_s - self.open_time_s)
        self.open_log += share * (math.log(conductance_siemens) - self.open_log)
        if time_s - self.open_since_s < self.spacing_s:
            return False
        self.times_s.append(self.open_time_s)
        self.logs.append(self.open_log)
        self.open_weight = 0.0
        if len(self.logs) == _MOST_POINTS:
            self._make_room()
        return True

    def _make_room(self) -> None:
        """Coarser points while the fall is too slow to show; else the oldest point goes."""
        if self.logs[-1] - self.logs[0] > _WINDOW_RISE or self.spacing_s > 6 * HOUR_S:
            del self.times_s[0], self.logs[0]
            return
        self.times_s, self.logs = _paired(self.times_s), _paired(self.logs)
        self.spacing_s *= 2

    def forecast(self, now_s: float, target_siemens: float) -> Forecast | None:
        """A straight line through the latest threefold rise. None unless the rise is sure."""
        if len(self.logs) < _FEWEST_POINTS:
            return None
        earlier = range(len(self.logs) - _FEWEST_POINTS + 1)
        first = max((k for k in earlier if self.logs[-1] - self.logs[k] > _WINDOW_RISE), default=0)
        times_s, logs = [time_s - now_s for time_s in self.times_s[first:]], self.logs[first:]
        slope, log_now = statistics.linear_regression(times_s, logs)
        if slope * (times_s[-1] - times_s[0]) < _LEAST_RISE:
            return None
        explained = statistics.correlation(times_s, logs) ** 2
        relative_error = math.sqrt(max(1 / explained - 1, 0) / (len(logs) - 2))
        if relative_error > 0.2:
            return None
        time_left_s = max(math.log(target_siemens) - log_now, 0) / slope
        spread = _LEAST_SPREAD + 4 * relative_error
        range_s = (time_left_s / spread, time_left_s * spread)
        return Forecast(time_left_s, range_s, math.log(2) / slope)


def _paired(values: list[float]) -> list[float]:
    return [(a + b) / 2 for a, b in zip(values[::2], values[1::2], strict=True)]
