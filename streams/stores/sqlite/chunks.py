"""Readings in SQLite, packed: one SQL row holds many instants of all a busbar's feeders.

A replay that is cut as before replaces its chunks. One that is cut differently overlaps them,
and reading keeps the row that was written last.
"""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from sqlite3 import Connection
from typing import NamedTuple

import numpy as np

from processors.arrays import Integers, Reals
from processors.readings import COLUMNS, Readings, Table
from streams.stores.store import Selection

_CHUNK_INSTANTS = 1024
_EARLIEST, _LATEST = -(2**63), 2**63 - 1

SeriesKey = tuple[Table, bool, str, tuple[str, ...]]
_Chunk = tuple[int, bytes, bytes]


class _Rows(NamedTuple):
    """Of one feeder. `written` rises with the order of writing."""

    times_us: Integers
    written: Integers
    values: Reals


def write_readings(
    connection: Connection, batch: Iterable[Readings], series_ids: dict[SeriesKey, int]
) -> None:
    """`series_ids` is a cache, to be emptied if the transaction fails."""
    rows = []
    with np.errstate(over="ignore"):
        for readings in batch:
            key = (readings.table, readings.aggregated, readings.substation, readings.feeders)
            series = series_ids.get(key) or series_ids.setdefault(key, _series_id(connection, key))
            for times_us, values in _cut(readings):
                instants = times_us.tolist()
                times = times_us.astype("<i8", copy=False).tobytes()
                cells = values.astype("<f4", copy=False).tobytes()
                rows.append((series, max(instants), min(instants), zlib.crc32(times), times, cells))
    connection.executemany("REPLACE INTO chunks VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)


def read_readings(
    connection: Connection,
    table: Table,
    selection: Selection,
    *,
    aggregated: bool = False,
    newest_only: bool = False,
) -> list[Readings]:
    since_us = _EARLIEST if selection.since_us is None else int(selection.since_us)
    until_us = _LATEST if selection.until_us is None else int(selection.until_us)
    found: dict[tuple[str, str], list[_Rows]] = defaultdict(list)
    for series, substation, feeders, columns in _series(connection, table, aggregated, selection):
        chunks = _chunks(connection, series, since_us, until_us, newest_only)
        if not chunks:
            continue
        times_us, written, cells = _join(chunks, len(feeders), len(columns))
        inside = selection.spans(times_us)
        for index, feeder in enumerate(feeders):
            if selection.feeder in (None, feeder) and inside.any():
                values = _as_columns_of(table, columns, cells[inside, index])
                found[substation, feeder].append(_Rows(times_us[inside], written[inside], values))
    return [
        Readings(substation, table, (feeder,), *_last_written(parts, newest_only), aggregated)
        for (substation, feeder), parts in sorted(found.items())
    ]


def _cut(readings: Readings) -> Iterable[tuple[Integers, Reals]]:
    times_us, values = readings.times_us, readings.values
    if 0 < len(times_us) <= _CHUNK_INSTANTS:
        return ((times_us, values),)
    spans = (slice(at, at + _CHUNK_INSTANTS) for at in range(0, len(times_us), _CHUNK_INSTANTS))
    return ((times_us[span], values[span]) for span in spans)


def _series_id(connection: Connection, key: SeriesKey) -> int:
    table, aggregated, substation, feeders = key
    ((series,),) = connection.execute(
        "INSERT INTO series VALUES (NULL, ?, ?, ?, ?, ?)"
        " ON CONFLICT DO UPDATE SET name = name RETURNING id",
        (table, aggregated, substation, json.dumps(feeders), json.dumps(COLUMNS[table])),
    )
    return int(series)


def _series(
    connection: Connection, table: Table, aggregated: bool, selection: Selection
) -> Iterator[tuple[int, str, list[str], tuple[str, ...]]]:
    for series, substation, names, columns in connection.execute(
        "SELECT id, substation, feeders, columns FROM series"
        " WHERE name = ? AND aggregated = ? AND substation = coalesce(?, substation)",
        (table, aggregated, selection.substation),
    ):
        feeders = json.loads(names)
        if selection.feeder is None or selection.feeder in feeders:
            yield series, substation, feeders, tuple(json.loads(columns))


def _chunks(
    connection: Connection, series: int, since_us: int, until_us: int, newest_only: bool
) -> list[_Chunk]:
    of_series = "SELECT id, times_us, cells FROM chunks WHERE series = ?"
    query = f"{of_series} AND last_us >= ? AND first_us < ?"
    if not newest_only:
        return connection.execute(query, (series, since_us, until_us)).fetchall()
    # The newest row before a time is in a chunk that spans that time, or in the last before it.
    spanning = connection.execute(query, (series, until_us, until_us)).fetchall()
    before = connection.execute(
        f"{of_series} AND last_us < ? ORDER BY last_us DESC, id DESC LIMIT 1", (series, until_us)
    )
    return [*spanning, *before]


def _join(chunks: list[_Chunk], feeders: int, columns: int) -> tuple[Integers, Integers, Reals]:
    ids, times, cells = zip(*chunks, strict=True)
    times_us = np.frombuffer(b"".join(times), "<i8")
    written = np.repeat(ids, [len(blob) // times_us.itemsize for blob in times])
    shape = (len(times_us), feeders, columns)
    return times_us, written, np.frombuffer(b"".join(cells), "<f4").reshape(shape)


def _as_columns_of(table: Table, stored: tuple[str, ...], cells: Reals) -> Reals:
    """A column added since the rows were written is unknown."""
    values = np.full((len(cells), len(COLUMNS[table])), np.nan)
    for index, name in enumerate(COLUMNS[table]):
        if name in stored:
            values[:, index] = cells[:, stored.index(name)]
    values[np.isinf(values)] = np.nan
    return values


def _last_written(parts: list[_Rows], newest_only: bool) -> tuple[Integers, Reals]:
    times_us, written, values = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    order = np.lexsort((written, times_us))
    kept = order[-1:] if newest_only else order[np.append(np.diff(times_us[order]) > 0, True)]
    return times_us[kept], values[kept, np.newaxis]
