"""The `Store` on a SQLite file."""

from collections.abc import Collection, Container, Iterable
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import Any

from processors.alerts import Alert, Status
from processors.events import Event, EventKind
from processors.readings import Readings, Table
from processors.results import Results, Waveform
from processors.site import Substation
from processors.units import DAY_US
from streams.clock import now_us
from streams.operator.acts import Act, in_order
from streams.operator.silences import Silence
from streams.stores.codec import (
    STAGES,
    pack,
    pack_waveform,
    to_register,
    unpack,
    unpack_report,
    unpack_waveform,
)
from streams.stores.facts import Facts, pack_facts, unpack_facts
from streams.stores.feeders import events_on_feeder
from streams.stores.present import as_they_stand, present_rows
from streams.stores.sqlite.chunks import SeriesKey, read_readings, write_readings
from streams.stores.sqlite.database import SqliteDatabase
from streams.stores.store import EVERYTHING, Retention, Selection, starting_with

_WRITE_EVENT = """
INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
SET ongoing = excluded.ongoing, facts = excluded.facts, report = excluded.report
WHERE ongoing OR NOT excluded.ongoing
"""
_WRITE_ALERT = """
INSERT INTO alerts VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
SET changed_us = excluded.changed_us, stage = excluded.stage, report = excluded.report
WHERE (excluded.changed_us, excluded.stage) >= (changed_us, stage)
"""
_DROP_IF_WITHDRAWN = (
    "DELETE FROM events WHERE id = ? AND id IN (SELECT event_id FROM withdrawn)",
    "DELETE FROM waveforms WHERE event_id = ? AND event_id IN (SELECT event_id FROM withdrawn)",
)
_CLEARED = STAGES.index(Status.CLEARED)
_MAY_BEAR_ON_ACTIVE = f"""EXISTS (
    SELECT 1 FROM alerts AS open
    WHERE (open.substation, open.feeder, open.rule, open.phase)
        = (alerts.substation, alerts.feeder, alerts.rule, alerts.phase)
    AND open.stage != {_CLEARED} AND open.changed_us <= alerts.changed_us)
"""
_PRUNE = (
    "DELETE FROM chunks WHERE last_us < :recent"
    " AND series IN (SELECT id FROM series WHERE NOT aggregated)",
    "DELETE FROM chunks WHERE last_us < :history AND series IN (SELECT id FROM series)",
    "DELETE FROM events WHERE start_us < :history",
    "DELETE FROM waveforms WHERE start_us < :history",
    "DELETE FROM alerts WHERE changed_us < :history",
    "DELETE FROM withdrawn WHERE start_us < :history",
    "DELETE FROM acts WHERE at_us < :history",
    "DELETE FROM silences WHERE end_us < :history",
)


class SqliteStore:
    """Any thread may use it, while other processes read and write the same file."""

    def __init__(self, location: str, *, create: bool = True) -> None:
        self._database = SqliteDatabase(location, create=create)
        self._series_ids: dict[SeriesKey, int] = {}

    def register(self, substations: Iterable[Substation], listed: Container[str] = ()) -> None:
        with self._database.transaction(writing=True) as connection:
            for substation in substations:
                row = connection.execute(
                    "SELECT definition FROM substations WHERE id = ?", (substation.id,)
                ).fetchone()
                stored = unpack(row[0], Substation) if row else None
                merged = to_register(substation, stored, substation.id in listed)
                connection.execute(
                    "REPLACE INTO substations VALUES (?, ?)", (merged.id, pack(merged))
                )
                connection.execute("DELETE FROM retired WHERE substation = ?", (merged.id,))

    def retire(self, substation: str) -> None:
        with self._database.transaction(writing=True) as connection:
            connection.execute("REPLACE INTO retired VALUES (?)", (substation,))

    def write(self, results: Results) -> None:
        if not results:
            return
        events = [_event_row(event) for event in results.events]
        alerts = [_alert_row(alert) for alert in results.alerts]
        waveforms = [(w.event_id, w.block.start_us, pack_waveform(w)) for w in results.waveforms]
        withdrawn = [(event.id, int(event.start_us)) for event in results.withdrawn]
        touched = {row[:1] for row in (*events, *waveforms, *withdrawn)}
        with self._database.transaction(writing=True) as connection:
            # The cache is put back only once the series that it names are committed.
            series_ids, self._series_ids = self._series_ids, {}
            connection.executemany(_WRITE_EVENT, events)
            connection.executemany(_WRITE_ALERT, alerts)
            connection.executemany("REPLACE INTO waveforms VALUES (?, ?, ?)", waveforms)
            if touched:
                connection.executemany("REPLACE INTO withdrawn VALUES (?, ?)", withdrawn)
                for statement in _DROP_IF_WITHDRAWN:
                    connection.executemany(statement, touched)
            write_readings(connection, results.readings, series_ids)
            connection.commit()
            self._series_ids = series_ids

    def substations(self, retired: bool = False) -> list[Substation]:
        rows = self._select(
            "SELECT definition FROM substations WHERE ? OR id NOT IN retired ORDER BY id", retired
        )
        return [unpack(definition, Substation) for (definition,) in rows]

    def events(
        self,
        selection: Selection = EVERYTHING,
        kinds: Collection[EventKind] | None = None,
        limit: int | None = None,
    ) -> list[Event]:
        return events_on_feeder(self._events, selection, kinds, limit)

    def facts(self, selection: Selection = EVERYTHING) -> Facts:
        where, values = _where(selection)
        rows = self._select(
            "SELECT substation, feeder, facts FROM events INDEXED BY events_by_place"
            f" WHERE {where} AND facts NOT NULL",
            *values,
        )
        runs = groupby(rows, key=itemgetter(0, 1))
        return unpack_facts((place, b"".join(map(itemgetter(2), run))) for place, run in runs)

    def event(self, event_id: str) -> Event | None:
        rows = self._select("SELECT report FROM events WHERE id = ?", event_id)
        return unpack(rows[0][0], Event) if rows else None

    def waveform(self, event_id: str) -> Waveform | None:
        rows = self._select("SELECT data FROM waveforms WHERE event_id = ?", event_id)
        return unpack_waveform(rows[0][0]) if rows else None

    def alerts(self, selection: Selection = EVERYTHING, active_only: bool = False) -> list[Alert]:
        if active_only:  # What takes an alert's place may start after the selection ends.
            where, values = _where(replace(selection, until_us=None))
            where += f" AND {_MAY_BEAR_ON_ACTIVE}"
        else:
            where, values = _where(selection)
        rows = self._select(f"SELECT report FROM alerts WHERE {where}", *values)
        reports = (unpack_report(report) for (report,) in rows)
        return as_they_stand(reports, self.acts(selection.substation), selection, active_only)

    def alert(self, alert_id: str) -> Alert | None:
        selection = starting_with(alert_id)
        at_start = self.alerts(selection) if selection else []
        return next((alert for alert in at_start if alert.id == alert_id), None)

    def write_act(self, act: Act) -> None:
        with self._database.transaction(writing=True) as connection:
            row = (act.substation, act.at_us, f"{act.id}/{act.by}", pack(act))
            connection.execute("REPLACE INTO acts VALUES (?, ?, ?, ?)", row)

    def acts(self, substation: str | None = None, since_us: int | None = None) -> list[Act]:
        where, values = _where(Selection(substation=substation, since_us=since_us), "at_us")
        rows = self._select(f"SELECT record FROM acts WHERE {where}", *values)
        return in_order(unpack(record, Act) for (record,) in rows)

    def write_silence(self, silence: Silence) -> None:
        with self._database.transaction(writing=True) as connection:
            row = (silence.id, silence.end_us, pack(silence))
            connection.execute("REPLACE INTO silences VALUES (?, ?, ?)", row)

    def silences(self, standing_only: bool = False) -> list[Silence]:
        where, values = _where(Selection(since_us=now_us() if standing_only else None), "end_us")
        rows = self._select(f"SELECT record FROM silences WHERE {where}", *values)
        return sorted(unpack(record, Silence) for (record,) in rows)

    def readings(
        self, table: Table, selection: Selection, aggregated: bool = False
    ) -> list[Readings]:
        with self._database.transaction() as connection:
            return read_readings(connection, table, selection, aggregated=aggregated)

    def latest(
        self, table: Table, substation: str | None = None, until_us: int | None = None
    ) -> list[Readings]:
        def newest(before_us: int | None) -> list[Readings]:
            selection = Selection(substation=substation, until_us=before_us)
            with self._database.transaction() as connection:
                return read_readings(connection, table, selection, newest_only=True)

        return present_rows(newest) if until_us is None else newest(until_us)

    def identity(self, known: str | None = None) -> str:
        if self._database.follow_file():
            self._series_ids = {}
        return str(self._select("SELECT value FROM identity")[0][0])

    def retention(self) -> None:
        return None

    def retain(self, retention: Retention) -> None:
        days = {"recent": retention.recent_days, "history": retention.history_days}
        limits_us = {name: now_us() - age * DAY_US for name, age in days.items()}
        with self._database.transaction(writing=True) as connection:
            for statement in _PRUNE:
                connection.execute(statement, limits_us)

    def close(self) -> None:
        self._database.close()

    def _events(
        self, selection: Selection, kinds: Collection[EventKind] | None, limit: int | None
    ) -> list[Event]:
        where, values = _where(selection)
        if kinds is not None:
            where += f" AND kind IN ({', '.join('?' * len(kinds))})"
        rows = self._select(
            f"SELECT report FROM events WHERE {where} ORDER BY start_us DESC, id DESC LIMIT ?",
            *values,
            *(kinds or ()),
            -1 if limit is None else limit,
        )
        return [unpack(report, Event) for (report,) in reversed(rows)]

    def _select(self, query: str, *values: object) -> list[Any]:
        with self._database.transaction() as connection:
            return connection.execute(query, values).fetchall()


def _where(selection: Selection, time: str = "start_us") -> tuple[str, list[object]]:
    tests = {
        "substation = ?": selection.substation,
        "feeder = ?": selection.feeder,
        f"{time} >= ?": None if selection.since_us is None else int(selection.since_us),
        f"{time} < ?": None if selection.until_us is None else int(selection.until_us),
    }
    used = {test: value for test, value in tests.items() if value is not None}
    return " AND ".join(used) or "TRUE", list(used.values())


def _event_row(event: Event) -> tuple[object, ...]:
    key = (event.id, event.substation, event.feeder, event.kind, int(event.start_us))
    return *key, bool(event.ongoing), pack_facts(event), pack(event)


def _alert_row(alert: Alert) -> tuple[object, ...]:
    key = (alert.substation, alert.feeder or "", int(alert.start_us), alert.rule, alert.phase or "")
    return *key, int(alert.changed_us), STAGES.index(alert.status), pack(alert)
