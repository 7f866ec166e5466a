"""What the other feeders say about the weather on each one."""

from processors.monitoring.admittance import Residual
from processors.monitoring.baseline import WANDER_S

_FLOOR = WANDER_S**2
_REAL_CHANGE_VARIANCE = (2 * WANDER_S) ** 2

# How many times more than the others one feeder may catch: a long line on a windy ridge.
_MORE_THAN_ANY = 3.5
_MORE_THAN_ANY_ALIKE = 5.0
_MORE_THAN_ALL_ALIKE = 2.5


class Weather:
    """A change counts for less the better an error in the feeder's admittance could explain it.

    Feeders with a known reason to stray are `excused`.
    """

    def __init__(self, residuals: list[Residual], excused: list[bool]) -> None:
        self._residuals = residuals
        self._excused = excused
        self._squares, self._weights = [], []
        for residual, excuse in zip(residuals, excused, strict=True):
            active, reactive = (0.0, 0.0) if excuse else residual.real_shares(_FLOOR)
            turned_s = residual.turned_s
            self._squares.append((active * turned_s.real) ** 2 + (reactive * turned_s.imag) ** 2)
            self._weights.append(active * active + reactive * reactive)
        self._square, self._weight = sum(self._squares), sum(self._weights)

    def variance(self, index: int) -> float:
        """How far the others have strayed. This feeder may have strayed as far itself."""
        square, weight = self._square - self._squares[index], self._weight - self._weights[index]
        return max(square, 0.0) / max(weight, 1.0)

    def could_add_s(self, index: int) -> float:
        """The largest conductance that the weather on the others could have put on this feeder.

        Wind wets the same side of every line, so a change in the same direction says the most.
        """
        own_s = self._residuals[index].current_s
        changes_s = [
            residual.beyond_doubt_s(_REAL_CHANGE_VARIANCE)
            for other, residual in enumerate(self._residuals)
            if other != index and not self._excused[other]
        ]
        if not changes_s or not own_s:
            return 0.0
        alike_s = [(change_s / own_s).real * abs(own_s) for change_s in changes_s]
        return max(
            _MORE_THAN_ANY * (max(map(abs, changes_s)) - WANDER_S),
            _MORE_THAN_ANY_ALIKE * (max(alike_s) - WANDER_S),
            _MORE_THAN_ALL_ALIKE * (sum(alike_s) - WANDER_S),
        )
