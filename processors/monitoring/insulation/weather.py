"""What the other feeders say about the weather on each one."""

import math
from dataclasses import dataclass

from processors.monitoring.insulation.admittance import Residual

_REAL_CHANGE_VARIANCE = 1.2e-6**2
_UNREMARKABLE_S = 0.25e-6
_MOVED_S = 0.6e-6
_DRY_DRIFT_S_PER_S = 0.25e-6 / 3600
"""Weather comes within an hour or two. What changes more slowly than this is not weather."""
_DRYING_S, _STAYING_WET_S = 1200.0, 4 * 3600.0

# How many times more than the others one feeder may catch: a long line on a windy ridge.
_MORE_THAN_ANY = 3.0
_MORE_THAN_ANY_ALIKE = 5.0
_MORE_THAN_ALL_ALIKE = 2.5


@dataclass(slots=True)
class Wetness:
    """One feeder's part in the weather."""

    dry_s: complex = 0j
    could_add_s: float = 0.0
    """The largest conductance that the weather on the others could have put on this feeder."""


class Weather:
    """One span's weather. Feeders with a known reason to stray are `excused`."""

    def __init__(
        self, feeders: list[Wetness], residuals: list[Residual], excused: list[bool], span_s: float
    ) -> None:
        self._feeders = feeders
        self._span_s = span_s
        self._changes_s = {
            index: residual.beyond_doubt_s(_REAL_CHANGE_VARIANCE) - feeders[index].dry_s
            for index, residual in enumerate(residuals)
            if not excused[index]
        }
        self.widespread = sum(abs(change_s) > _MOVED_S for change_s in self._changes_s.values()) > 1
        drift_s = _DRY_DRIFT_S_PER_S * span_s / (4 if self.widespread else 1)
        for index, change_s in self._changes_s.items():
            feeders[index].dry_s += change_s * drift_s / max(abs(change_s), drift_s)
        self._square = sum(abs(change_s) ** 2 for change_s in self._changes_s.values())

    def variance(self, index: int) -> float:
        """How far the others have strayed. This feeder may have strayed as far itself."""
        others = len(self._changes_s) - (index in self._changes_s)
        square = self._square - abs(self._changes_s.get(index, 0)) ** 2
        return max(square, 0.0) / (2 * others) if others else 0.0

    def weigh(self, index: int, own_s: complex) -> None:
        """Update a feeder's `could_add_s`, given its own change; 0 if it has none to speak of.

        Wind wets the same side of every line, so a change in the same direction says the most.
        """
        changes_s = [c for other, c in self._changes_s.items() if other != index] if own_s else []
        now_s = 0.0
        if changes_s:
            alike_s = [(change_s / own_s).real * abs(own_s) for change_s in changes_s]
            now_s = max(
                _MORE_THAN_ANY * (max(map(abs, changes_s)) - _UNREMARKABLE_S),
                _MORE_THAN_ANY_ALIKE * (max(alike_s) - _UNREMARKABLE_S),
                _MORE_THAN_ALL_ALIKE * (sum(alike_s) - _UNREMARKABLE_S),
            )
        # Lines dry unevenly, so the peak is held for as long as much of it is left.
        feeder = self._feeders[index]
        memory_s = _STAYING_WET_S if now_s > feeder.could_add_s / 2 else _DRYING_S
        feeder.could_add_s = max(now_s, feeder.could_add_s * math.exp(-self._span_s / memory_s))
