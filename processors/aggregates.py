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
        self.total += np.add.reduce(rows, 0, float, where=known)
        self.count += np.add.reduce(known, 0, float)
        self.worst, self.latest = np.fmax(self.worst, np.fmax.reduce(rows)), rows[-1].astype(float)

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
    # With time as the last axis, each period's values lie side by side: twice as fast.
    series = rows.transpose(1, 2, 0).astype(float, order="C")
    missing, worst = np.isnan(series), np.fmax.reduceat(series, firsts, 2)
    series[missing] = 0
    total, count = np.add.reduceat(series, firsts, 2), np.add.reduceat(~missing, firsts, 2, float)
    total, count, worst = (each.transpose(2, 0, 1) for each in (total, count, worst))
    return total, count, worst, rows[np.append(firsts[1:], 0) - 1]


def _values(table: Table, total: Reals, count: Reals, worst: Reals, latest: Reals) -> Reals:
    is_worst, is_count, is_latest = _kinds(table)
    divisor = np.where(count > 0, np.where(is_count, 1, count), np.nan)
    values = np.where(is_worst, worst, np.where(is_latest, latest, total / divisor))
    return values.astype(np.float32, order="C")


@cache
def _kinds(table: Table) -> list[Flags]:
    kinds = (WORST_COLUMNS, COUNT_COLUMNS, LATEST_COLUMNS)
    return [np.array([name in kind for name in COLUMNS[table]]) for kind in kinds]
