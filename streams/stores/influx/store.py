"""The `Store` on InfluxDB: line protocol in, InfluxQL out."""

import base64
import dataclasses
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, compress
from typing import Any

import numpy as np

from processors.alerts import Alert, Status
from processors.events import Event, EventKind
from processors.readings import COLUMNS, Readings, Table
from processors.results import Results, Waveform
from processors.site import Substation
from streams.errors import StoreError
from streams.stores.codec import to_register, unpack, unpack_waveform
from streams.stores.facts import RECORD, Facts, Place, unpack_facts
from streams.stores.influx import schema
from streams.stores.influx.connection import Connection, RefusedError, Series
from streams.stores.influx.policies import create_policies, current_retention, set_retention
from streams.stores.influx.rows import BLANK, reading_lines
from streams.stores.influx.schema import ALERTS, EVENTS, FACTS, SCATTER_US, WAVEFORMS, Policy
from streams.stores.influx.syntax import from_parts, from_tag, is_any_of, where
from streams.stores.store import EVERYTHING, Retention, Selection

_REQUEST_BYTES = 1_000_000
_NEWEST = "ORDER BY time DESC LIMIT 1"
_BY_PLACE = 'GROUP BY "substation", "feeder"'


class InfluxStore:
    """Any thread may use it, and any number of workers may share its database."""

    def __init__(self, location: str, *, create: bool = True) -> None:
        self._connection = Connection(location)
        self._may_create = create
        version = self._stored_version()
        if version is None and create:
            self._create()
        elif version is not None and version > schema.VERSION:
            raise StoreError(
                f"{location}: the store has format version {version} and this release"
                f" reads {schema.VERSION}; upgrade zeroseq"
            )

    def register(self, substations: Iterable[Substation]) -> None:
        stored = {substation.id: substation for substation in self.substations()}
        merged = (to_register(new, stored.get(new.id)) for new in substations)
        self._send((Policy.REGISTRY, schema.substation_line(one)) for one in merged)

    def write(self, results: Results) -> None:
        # Alerts are not kept waiting behind readings, and what they link to is there before them.
        lines = chain(
            map(schema.waveform_line, results.waveforms),
            map(schema.event_line, results.events),
            map(schema.facts_line, results.events),
            map(schema.alert_line, results.alerts),
        )
        self._send((Policy.HISTORY, line) for line in lines)
        self._send(reading_lines(results.readings))

    def substations(self) -> list[Substation]:
        rows = self._rows(f"SELECT /^definition_/ FROM {schema.SUBSTATIONS}")
        found = (unpack(from_parts("definition", row), Substation) for row in rows)
        return sorted(found, key=lambda substation: substation.id)

    def events(
        self,
        selection: Selection = EVERYTHING,
        kinds: Collection[EventKind] | None = None,
        limit: int | None = None,
    ) -> list[Event]:
        if limit == 0 or (kinds is not None and not kinds):
            return []
        of_kind = [is_any_of("kind", kinds)] if kinds else []
        if limit is not None:
            # The limit is first turned into a time, to open no more reports than it takes.
            newest = f"{where(selection, *of_kind)} ORDER BY time DESC LIMIT {limit}"
            if rows := self._rows(f'SELECT "phase" FROM {EVENTS} {newest}'):
                selection = dataclasses.replace(selection, since_us=rows[-1]["time"])
        rows = self._rows(f"SELECT /report_/ FROM {EVENTS} {where(selection, *of_kind)}")
        reports = (from_parts("report", row) or from_parts("ongoing_report", row) for row in rows)
        events = sorted((unpack(r, Event) for r in reports), key=lambda e: (e.start_us, e.id))
        return events[-limit:] if limit else events

    def facts(self, selection: Selection = EVERYTHING) -> Facts:
        until_us = None if selection.until_us is None else selection.until_us + SCATTER_US
        conditions = where(dataclasses.replace(selection, feeder=None, until_us=until_us))
        found = self._query(f'SELECT "final", "ongoing" FROM {FACTS} {conditions} GROUP BY *')
        facts = unpack_facts(
            (place, records)
            for series in found
            for place, records in _records_by_place(series)
            if selection.feeder in (None, place[1])
        )
        inside = selection.spans(facts.records["start_us"])
        return Facts(facts.places, facts.place[inside], facts.records.compress(inside))

    def event(self, event_id: str) -> Event | None:
        if (parts := schema.split_event_id(event_id)) is None:
            return None
        at_start = self.events(Selection(since_us=parts[0], until_us=parts[0] + 1))
        return next((event for event in at_start if event.id == event_id), None)

    def waveform(self, event_id: str) -> Waveform | None:
        if (parts := schema.split_event_id(event_id)) is None:
            return None
        second = Selection(since_us=parts[0], until_us=parts[0] + SCATTER_US)
        conditions = where(second, is_any_of("id", [event_id]))
        rows = self._rows(f"SELECT /^data_/ FROM {WAVEFORMS} {conditions}")
        return unpack_waveform(from_parts("data", rows[0])) if rows else None

    def alerts(self, selection: Selection = EVERYTHING, active_only: bool = False) -> list[Alert]:
        # Points are stamped with their change, which may come long after the selection ends.
        conditions = where(dataclasses.replace(selection, until_us=None))
        clauses = f"{conditions} GROUP BY * {_NEWEST if active_only else ''}"
        found = self._query(f'SELECT "start_ms", "level", /^report_/ FROM {ALERTS} {clauses}')
        alerts = [
            unpack(from_parts("report", row), Alert)
            for series in found
            for row in {row["start_ms"]: row for row in series.rows()}.values()
            if not (active_only and row["level"] == schema.LEVELS[Status.CLEARED])
        ]
        return sorted(
            compress(alerts, selection.spans(np.array([alert.start_us for alert in alerts]))),
            key=lambda a: (a.start_us, a.substation, a.feeder or "", a.rule, a.phase or ""),
        )

    def readings(
        self, table: Table, selection: Selection, aggregated: bool = False
    ) -> list[Readings]:
        return self._readings(table, aggregated, f"{where(selection)} {_BY_PLACE}")

    def latest(self, table: Table, substation: str | None = None) -> list[Readings]:
        conditions = where(Selection(substation=substation))
        return self._readings(table, False, f"{conditions} {_BY_PLACE} {_NEWEST}")

    def retention(self) -> Retention | None:
        return current_retention(self._connection)

    def retain(self, retention: Retention) -> None:
        set_retention(self._connection, retention)

    def close(self) -> None:
        self._connection.close()

    def _stored_version(self) -> int | None:
        try:
            found = self._connection.query(f'SELECT "version" FROM {schema.MARKER}')
        except RefusedError as error:
            if not error.is_missing:
                raise
            if not self._may_create and "database" in error.reason:
                raise StoreError(f"{self._connection.location}: no such database") from error
            return None
        return int(found[0].values[-1][1]) if found else None

    def _create(self) -> None:
        create_policies(self._connection)
        self._connection.write(Policy.REGISTRY, schema.marker_line())

    def _send(self, lines: Iterable[tuple[Policy, bytes]]) -> None:
        for policy, request in _requests(lines):
            try:
                self._connection.write(policy, request)
            except RefusedError as error:
                if not (error.is_missing and self._may_create):
                    raise
                self._create()  # the server has come back without its data
                self._connection.write(policy, request)

    def _query(self, statement: str) -> list[Series]:
        try:
            return self._connection.query(statement)
        except RefusedError as error:
            if error.is_missing and "database" not in error.reason:
                return []  # a database that nothing has been written to yet
            raise

    def _rows(self, statement: str) -> list[dict[str, Any]]:
        return [row for series in self._query(statement) for row in series.rows()]

    def _readings(self, table: Table, aggregated: bool, clauses: str) -> list[Readings]:
        fields = ", ".join(f'"{name}"' for name in (*COLUMNS[table], BLANK))
        source = schema.source(*schema.home_of(table, aggregated))
        found = []
        for series in self._query(f"SELECT {fields} FROM {source} {clauses}"):
            substation, feeder = _place(series)
            times_us = np.array([row[0] for row in series.values], np.int64)
            values = np.array(series.values, float)[:, np.newaxis, 1:-1]
            found.append(Readings(substation, table, (feeder or "",), times_us, values, aggregated))
        return sorted(found, key=lambda readings: (readings.substation, readings.feeders))


def _requests(lines: Iterable[tuple[Policy, bytes]]) -> Iterator[tuple[Policy, bytes]]:
    """Lines joined into bodies of moderate size, each for one policy."""
    bodies = {policy: bytearray() for policy in Policy}
    for policy, line in lines:
        bodies[policy] += line
        if len(bodies[policy]) >= _REQUEST_BYTES:
            yield policy, bytes(bodies[policy])
            bodies[policy].clear()
    yield from ((policy, bytes(body)) for policy, body in bodies.items() if body)


def _place(series: Series) -> Place:
    return from_tag(series.tags["substation"]), from_tag(series.tags.get("feeder", "")) or None


def _records_by_place(series: Series) -> Iterator[tuple[Place, bytes]]:
    # A record is a multiple of three bytes long, so its base64 has no padding and can be joined.
    length = RECORD.itemsize * 4 // 3
    by_feeder = defaultdict(list)
    for _, final, ongoing in series.values:
        text = final or ongoing
        by_feeder[text[length:]].append(text[:length])
    substation, _ = _place(series)
    for feeder, records in by_feeder.items():
        yield (substation, from_tag(feeder) or None), base64.b64decode("".join(records))
