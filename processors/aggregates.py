"""Ten-minute rows for the long term, made from a table's own rows."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from processors.arrays import Flags, Integers, Reals
from processors.readings import (
    AGGREGATE_S,
    COLUMNS,
    COUNT_COLUMNS,
    LATEST_COLUMNS,
    WORST_COLUMNS,
    Readings,
    Table,
)
from processors.signal.seconds import group_starts
from processors.units import SECOND_US

_PERIOD_US = AGGREGATE_S * SECOND_US
_AS_ONE = np.zeros(1, int)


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
        total, count, worst, latest = _sums(rows, _AS_ONE)
        self.total += total[0]
        self.count += count[0]
        self.worst, self.latest = np.fmax(self.worst, worst[0]), latest[0].astype(float)

    def readings(self, substation: str, table: Table) -> Readings:
        values = _values(table, self.total, self.count, self.worst, self.latest)[None]
        times_us = np.array([self.start_us])
        return Readings(substation, table, self.feeders, times_us, values, aggregated=True)


def aggregate(periods: dict[Table, OpenPeriod], rows: Readings) -> list[Readings]:
    """Add rows to their table's open period, and return the periods that they close."""
    times_us, values, period = rows.times_us, rows.values, periods.get(rows.table)
    if not len(times_us):
        return []
    if period and period.feeders == rows.feeders and times_us[0] >= period.start_us:
        if within := times_us.searchsorted(period.start_us + _PERIOD_US):
            period.add(values[:within])
        if within == len(times_us):
            return []
        times_us, values = times_us[within:], values[within:]
    closed = [period.readings(rows.substation, rows.table)] if period else []
    starts_us = times_us // _PERIOD_US * _PERIOD_US
    firsts = group_starts(starts_us)
    total, count, worst, latest = _sums(values, firsts)
    if len(firsts) > 1:
        values = _values(rows.table, total[:-1], count[:-1], worst[:-1], latest[:-1])
        closed.append(
            replace(rows, times_us=starts_us[firsts[:-1]], values=values, aggregated=True)
        )
    last = (each[-1].astype(float) for each in (total, count, worst, latest))
    periods[rows.table] = OpenPeriod(int(starts_us[-1]), rows.feeders, *last)
    return closed


def _sums(rows: Reals, firsts: Integers) -> tuple[Reals, Reals, Reals, Reals]:
    """As in `OpenPeriod`, for each of the periods that begin at `firsts`."""
    known = ~np.isnan(rows)
    total, count = np.where(known, rows, 0).astype(float), known.astype(float)
    if len(firsts) == len(rows):
        return total, count, rows, rows
    return (
        np.add.reduceat(total, firsts),
        np.add.reduceat(count, firsts),
        np.fmax.reduceat(rows, firsts),
        rows[np.append(firsts[1:], 0) - 1],
    )


def _values(table: Table, total: Reals, count: Reals, worst: Reals, latest: Reals) -> Reals:
    is_worst, is_count, is_latest = _kinds(table)
    divisor = np.where(count > 0, np.where(is_count, 1, count), np.nan)
    values = np.where(is_worst, worst, np.where(is_latest, latest, total / divisor))
    return values.astype(np.float32)


@cache
def _kinds(table: Table) -> list[Flags]:
    kinds = (WORST_COLUMNS, COUNT_COLUMNS, LATEST_COLUMNS)
    return [np.array([name in kind for name in COLUMNS[table]]) for kind in kinds]
