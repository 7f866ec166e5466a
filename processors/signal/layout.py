"""Which column of a block holds what."""

from functools import lru_cache
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from processors.arrays import Integers, Reals
from processors.blocks import PHASE_CURRENTS, PHASE_VOLTAGES, Channel, Role
from processors.site import BUS

Values = TypeVar("Values", bound=NDArray[Any])

ABSENT = -1


class Layout:
    """Column numbers for a tuple of channels, `ABSENT` where there is none.

    A neutral voltage or residual current that is not measured is derived from its three phases,
    and takes a column after the measured ones.
    """

    def __init__(self, measured: tuple[Channel, ...]) -> None:
        self._columns = {channel: column for column, channel in enumerate(measured)}
        self.voltages = self._find(PHASE_VOLTAGES, BUS, None)
        self.u0_is_measured = Channel(Role.U0) in self._columns
        self._sums: list[tuple[Integers, float]] = []
        derived = self._derive(Channel(Role.U0), self.voltages, 1 / 3)

        circuits = dict.fromkeys((c.feeder, c.point) for c in measured if c.feeder != BUS)
        for feeder, point in circuits:
            phases = self._find(PHASE_CURRENTS, feeder, point)
            derived += self._derive(Channel(Role.IR, feeder, point), phases, 1.0)
        self.derived = tuple(derived)
        self._columns |= {channel: len(measured) + n for n, channel in enumerate(derived)}

        self.u0 = self._columns.get(Channel(Role.U0), ABSENT)
        self.feeders = tuple(feeder for feeder, point in circuits if point is None)
        self.points = tuple((feeder, point) for feeder, point in circuits if point is not None)
        roles = (*PHASE_CURRENTS, Role.IR, Role.BREAKER)
        table = np.array([self._find(roles, f, None) for f in self.feeders], int).reshape(-1, 5)
        self.phase_currents, self.residuals, self.breakers = table[:, :3], table[:, 3], table[:, 4]
        self.has_phase_currents = bool((self.phase_currents != ABSENT).any())
        self.analog = np.array([n for n, c in enumerate(measured) if c.role != Role.BREAKER], int)

    def currents(self, feeder: str, point: str | None = None) -> Integers:
        """Columns of ia, ib, ic and ir."""
        return self._find((*PHASE_CURRENTS, Role.IR), feeder, point)

    def complete(self, values: Values) -> Values:
        """[row, measured channel] with the derived columns added."""
        if not self._sums:
            return values
        sums = [(values[:, a] + values[:, b] + values[:, c]) * k for (a, b, c), k in self._sums]
        return cast(Values, np.column_stack([values, *sums]))

    def _find(self, roles: tuple[Role, ...], feeder: str, point: str | None) -> Integers:
        return np.array([self._columns.get(Channel(r, feeder, point), ABSENT) for r in roles])

    def _derive(self, channel: Channel, phases: Integers, factor: float) -> list[Channel]:
        if channel in self._columns or ABSENT in phases:
            return []
        self._sums.append((phases, factor))
        return [channel]


layout_of = lru_cache(maxsize=4096)(Layout)


def padded(values: Values, dtype: DTypeLike | None = None) -> Values:
    """With a last column of NaN, so that indexing by `ABSENT` reads as not known."""
    wider = np.empty((*values.shape[:-1], values.shape[-1] + 1), dtype or values.dtype)
    wider[..., :-1], wider[..., -1] = values, np.nan
    return cast(Values, wider)


def mean_of_known(values: Reals) -> Reals:
    """Along the first axis."""
    mean: Reals = np.add.reduce(values) / len(values)
    if not np.count_nonzero(np.isnan(mean)):
        return mean
    counts = (~np.isnan(values)).sum(axis=0, dtype=mean.dtype)
    return np.asarray(np.nansum(values, axis=0) / np.where(counts > 0, counts, np.nan))
