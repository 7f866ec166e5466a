"""Readings as line protocol, without a line of Python for each row."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import compress

import msgspec
import numpy as np
from numpy.typing import NDArray

from processors.arrays import Integers, Reals
from processors.readings import COLUMNS, Readings, Table
from streams.stores.influx.schema import Policy, home_of
from streams.stores.influx.syntax import check_time, series_key

BLANK = "blank"
"""The only field of a row in which nothing is known, since a point must have one."""

_ROWS_AT_ONCE = 5000


def reading_lines(batch: Iterable[Readings]) -> Iterator[tuple[Policy, bytes]]:
    """Runs of lines. A worker's thousands of small readings are first joined, table by table."""
    tables: dict[tuple[Table, bool], list[Readings]] = defaultdict(list)
    for readings in batch:
        tables[readings.table, readings.aggregated].append(readings)
    for (table, aggregated), parts in tables.items():
        policy, measurement = home_of(table, aggregated)
        keys, times_us, values = _flatten(measurement, parts)
        for at in range(0, len(keys), _ROWS_AT_ONCE):
            span = slice(at, at + _ROWS_AT_ONCE)
            yield policy, _lines(COLUMNS[table], keys[span], times_us[span], values[span])


@lru_cache(maxsize=65_536)
def _keys(measurement: str, substation: str, feeders: tuple[str, ...]) -> list[bytes]:
    return [series_key(measurement, substation=substation, feeder=f).encode() for f in feeders]


def _flatten(
    measurement: str, parts: list[Readings]
) -> tuple[NDArray[np.object_], Integers, Reals]:
    """A series key, a time and the values, for each row."""
    keys: list[bytes] = []
    widths: list[int] = []
    for readings in parts:
        instants = len(readings.times_us)
        keys += _keys(measurement, readings.substation, readings.feeders) * instants
        widths += [len(readings.feeders)] * instants
    times_us = np.concatenate([readings.times_us for readings in parts]).astype(np.int64)
    check_time(int(np.abs(times_us).max(initial=0)))
    with np.errstate(over="ignore"):
        values = np.concatenate([r.values for r in parts], axis=None, dtype=np.float32)
    columns = len(COLUMNS[parts[0].table])
    return np.array(keys, object), times_us.repeat(widths), values.reshape(len(keys), columns)


def _lines(
    columns: tuple[str, ...], keys: NDArray[np.object_], times_us: Integers, values: Reals
) -> bytes:
    """Line protocol has no NaN, so rows that lack the same columns share a template."""
    known = np.isfinite(values)
    patterns = known @ (1 << np.arange(len(columns)))
    runs = []
    for pattern, example in zip(*np.unique(patterns, return_index=True), strict=True):
        rows = np.flatnonzero(patterns == pattern)
        present = known[example]
        fields = ",".join(f"{name}=%b" for name in compress(columns, present)) or f"{BLANK}=1"
        cells = [keys[rows].tolist()]
        cells += [_as_text(values[rows, column]) for column in np.flatnonzero(present)]
        cells.append(_as_text(times_us[rows] * 1000))
        arguments = [b""] * (len(cells) * len(rows))
        for position, column in enumerate(cells):
            arguments[position :: len(cells)] = column
        runs.append(f"%b {fields} %b\n".encode() * len(rows) % tuple(arguments))
    return b"".join(runs)


def _as_text(numbers: Reals | Integers) -> list[bytes]:
    """The JSON encoder prints floats several times faster than Python does."""
    return msgspec.json.encode(numbers.tolist())[1:-1].split(b",")
