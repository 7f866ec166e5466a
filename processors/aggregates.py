"""Ten-minute rows for the long term, made from a table's own rows."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from processors.arrays import Flags, Reals
from processors.readings import (
    AGGREGATE_S,
    COLUMNS,
    COUNT_COLUMNS,
    LATEST_COLUMNS,
    WORST_COLUMNS,
    Readings,
    Table,
)
from processors.units import SECOND_US

_PERIOD_US = AGGREGATE_S * SECOND_US


@dataclass
class OpenPeriod:
    """The ten minutes in progress. Arrays are [feeder, column]."""

    start_us: int
    feeders: tuple[str, ...]
    total: Reals
    count: Reals
    worst: Reals
    latest: Reals

    def add(self, rows: Reals) -> None:
        known = ~np.isnan(rows)
        self.total += np.where(known, rows, 0).sum(axis=0, dtype=float)
        self.count += known.sum(axis=0)
        self.worst = np.fmax(self.worst, np.fmax.reduce(rows, axis=0))
        self.latest = rows[-1].astype(float)

    def readings(self, substation: str, table: Table) -> Readings:
        count = np.where(self.count > 0, self.count, np.nan)
        values = np.select(
            _kinds(table), [self.worst, self.total * count / count, self.latest], self.total / count
        )
        times_us = np.array([self.start_us])
        rows = values[None].astype(np.float32)
        return Readings(substation, table, self.feeders, times_us, rows, aggregated=True)


def aggregate(periods: dict[Table, OpenPeriod], rows: Readings) -> list[Readings]:
    """Add rows to their table's open period, and return each period that they close."""
    closed = []
    starts_us = rows.times_us // _PERIOD_US * _PERIOD_US
    edges = [0, *np.flatnonzero(starts_us[1:] != starts_us[:-1]) + 1, len(starts_us)]
    for first, stop in pairwise(edges if len(starts_us) else []):
        start_us, period = int(starts_us[first]), periods.get(rows.table)
        if period is None or (period.start_us, period.feeders) != (start_us, rows.feeders):
            if period is not None:
                closed.append(period.readings(rows.substation, rows.table))
            zero = np.zeros(rows.values.shape[1:])
            period = OpenPeriod(
                start_us, rows.feeders, zero, zero.copy(), zero * np.nan, zero * np.nan
            )
            periods[rows.table] = period
        period.add(rows.values[first:stop])
    return closed


@cache
def _kinds(table: Table) -> list[Flags]:
    kinds = (WORST_COLUMNS, COUNT_COLUMNS, LATEST_COLUMNS)
    return [np.array([name in kind for name in COLUMNS[table]]) for kind in kinds]
