"""The `Store` on InfluxDB: line protocol in, InfluxQL out."""

import base64
import dataclasses
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator
from itertools import chain

import numpy as np

from processors.alerts import Alert
from processors.events import Event, EventKind
from processors.readings import COLUMNS, Readings, Table
from processors.results import Results, Waveform
from processors.site import Substation
from streams.clock import now_us
from streams.operator.acts import Act, in_order, with_acts
from streams.operator.silences import Silence
from streams.stores.codec import to_register, unpack, unpack_waveform
from streams.stores.facts import RECORD, Facts, Place, unpack_facts
from streams.stores.feeders import events_on_feeder
from streams.stores.influx import handling, schema
from streams.stores.influx.alert_history import read_histories, restatement, restatements
from streams.stores.influx.connection import InfluxSeries
from streams.stores.influx.database import InfluxDatabase
from streams.stores.influx.policies import current_retention, set_retention
from streams.stores.influx.rows import BLANK, reading_lines
from streams.stores.influx.schema import EVENTS, FACTS, SCATTER_US, WAVEFORMS, Policy
from streams.stores.influx.syntax import from_parts, from_tag, is_any_of, where
from streams.stores.influx.withdrawal import withdraw, withdrawn_among
from streams.stores.present import as_they_stand, present_rows
from streams.stores.store import EVERYTHING, Retention, Selection, split_id, starting_with

_NEWEST = "ORDER BY time DESC LIMIT 1"
_BY_PLACE = 'GROUP BY "substation", "feeder"'


class InfluxStore:
    """Any thread may use it, and any number of workers may share its database."""

    def __init__(self, location: str, *, create: bool = True) -> None:
        self._database = InfluxDatabase(location, create=create)

    def register(self, substations: Iterable[Substation], listed: Container[str] = ()) -> None:
        stored = {substation.id: substation for substation in self.substations(retired=True)}
        merged = (to_register(new, stored.get(new.id), new.id in listed) for new in substations)
        self._database.send((Policy.REGISTRY, schema.substation_line(one)) for one in merged)

    def write(self, results: Results) -> None:
        withdraw(self._database, results.withdrawn)
        ids = {event.id for event in results.events} | {w.event_id for w in results.waveforms}
        gone = withdrawn_among(self._database, ids)
        events = [event for event in results.events if event.id not in gone]
        # Alerts are not kept waiting behind readings, and what they link to is there before them.
        lines = chain(
            (schema.waveform_line(w) for w in results.waveforms if w.event_id not in gone),
            map(schema.event_line, events),
            map(schema.facts_line, events),
            map(schema.alert_line, results.alerts),
            restatements(self._database, results.alerts, self.acts),
        )
        self._database.send((Policy.HISTORY, line) for line in lines)
        self._database.send(reading_lines(results.readings))

    def retire(self, substation: str) -> None:
        self._database.send([(Policy.REGISTRY, schema.retirement_line(substation))])

    def substations(self, retired: bool = False) -> list[Substation]:
        rows = self._database.rows(f"SELECT /^definition_|^retired$/ FROM {schema.SUBSTATIONS}")
        packed = (from_parts("definition", r) for r in rows if retired or not r.get("retired"))
        found = (unpack(definition, Substation) for definition in packed if definition)
        return sorted(found, key=lambda substation: substation.id)

    def events(
        self,
        selection: Selection = EVERYTHING,
        kinds: Collection[EventKind] | None = None,
        limit: int | None = None,
    ) -> list[Event]:
        return events_on_feeder(self._events, selection, kinds, limit)

    def facts(self, selection: Selection = EVERYTHING) -> Facts:
        until_us = None if selection.until_us is None else selection.until_us + SCATTER_US
        conditions = where(dataclasses.replace(selection, feeder=None, until_us=until_us))
        found = self._database.query(
            f'SELECT "final", "ongoing" FROM {FACTS} {conditions} GROUP BY *'
        )
        facts = unpack_facts(
            (place, records)
            for series in found
            for place, records in _records_by_place(series)
            if selection.feeder in (None, place[1])
        )
        inside = selection.spans(facts.records["start_us"])
        return Facts(facts.places, facts.place[inside], facts.records.compress(inside))

    def event(self, event_id: str) -> Event | None:
        selection = starting_with(event_id)
        at_start = self.events(selection) if selection else []
        return next((event for event in at_start if event.id == event_id), None)

    def waveform(self, event_id: str) -> Waveform | None:
        if (parts := split_id(event_id)) is None:
            return None
        second = Selection(since_us=parts[0], until_us=parts[0] + SCATTER_US)
        conditions = where(second, is_any_of("id", [event_id]))
        rows = self._database.rows(f"SELECT /^data_/ FROM {WAVEFORMS} {conditions}")
        return unpack_waveform(from_parts("data", rows[0])) if rows else None

    def alerts(self, selection: Selection = EVERYTHING, active_only: bool = False) -> list[Alert]:
        # Points are stamped with their change, which may come long after the selection ends.
        histories = read_histories(self._database, dataclasses.replace(selection, until_us=None))
        reports = (
            report
            for history in histories.values()
            if history.has_uncleared or not active_only
            for report in history.reports()
        )
        return as_they_stand(reports, self.acts(selection.substation), selection, active_only)

    def alert(self, alert_id: str) -> Alert | None:
        if (parts := split_id(alert_id)) is None:
            return None
        of_its_start = f'"start_ms" = {parts[0] / 1000:.3f}'
        histories = read_histories(self._database, Selection(since_us=parts[0]), of_its_start)
        for history in histories.values():
            for alert, _ in history.reports():
                if alert.id == alert_id:
                    return with_acts([alert], self.acts(alert.substation))[0]
        return None

    def write_act(self, act: Act) -> None:
        # Grafana's points go in the same request, so that it and we never disagree.
        lines = [handling.act_line(act)]
        if act.alert_id and (alert := self.alert(act.alert_id)):
            lines.append(handling.handling_line(*with_acts([alert], [act])))
            histories = read_histories(self._database, Selection(substation=act.substation))
            history = histories[schema.alert_series("alert", alert)]
            lines.append(restatement(history, [], [*self.acts(act.substation), act]))
        self._database.send((Policy.HISTORY, line) for line in lines)

    def acts(self, substation: str | None = None, since_us: int | None = None) -> list[Act]:
        conditions = where(Selection(substation=substation, since_us=since_us))
        rows = self._database.rows(f"SELECT /^record_/ FROM {schema.ACTS} {conditions}")
        return in_order(unpack(from_parts("record", row), Act) for row in rows)

    def write_silence(self, silence: Silence) -> None:
        self._database.send((Policy.HISTORY, line) for line in handling.silence_lines(silence))

    def silences(self, standing_only: bool = False) -> list[Silence]:
        since_us = now_us() if standing_only else None
        conditions = where(Selection(since_us=since_us))
        rows = self._database.rows(f"SELECT /^record_/ FROM {schema.SILENCES} {conditions}")
        found = (unpack(from_parts("record", row), Silence) for row in rows)
        return sorted(one for one in found if since_us is None or one.end_us >= since_us)

    def readings(
        self, table: Table, selection: Selection, aggregated: bool = False
    ) -> list[Readings]:
        return self._readings(table, aggregated, f"{where(selection)} {_BY_PLACE}")

    def latest(
        self, table: Table, substation: str | None = None, until_us: int | None = None
    ) -> list[Readings]:
        def newest(before_us: int | None) -> list[Readings]:
            conditions = where(Selection(substation=substation, until_us=before_us))
            return self._readings(table, False, f"{conditions} {_BY_PLACE} {_NEWEST}")

        return present_rows(newest) if until_us is None else newest(until_us)

    def identity(self, known: str | None = None) -> str:
        return self._database.identity(known)

    def retention(self) -> Retention | None:
        return current_retention(self._database.connection)

    def retain(self, retention: Retention) -> None:
        set_retention(self._database.connection, retention)

    def close(self) -> None:
        self._database.connection.close()

    def _events(
        self, selection: Selection, kinds: Collection[EventKind] | None, limit: int | None
    ) -> list[Event]:
        if limit == 0 or (kinds is not None and not kinds):
            return []
        of_kind = [is_any_of("kind", kinds)] if kinds else []
        if limit is not None:
            # The limit is first turned into a time, to open no more reports than it takes.
            newest = f"{where(selection, *of_kind)} ORDER BY time DESC LIMIT {limit}"
            if rows := self._database.rows(f'SELECT "phase" FROM {EVENTS} {newest}'):
                selection = dataclasses.replace(selection, since_us=rows[-1]["time"])
        rows = self._database.rows(f"SELECT /report_/ FROM {EVENTS} {where(selection, *of_kind)}")
        reports = (from_parts("report", row) or from_parts("ongoing_report", row) for row in rows)
        events = sorted((unpack(r, Event) for r in reports), key=lambda e: (e.start_us, e.id))
        return events[-limit:] if limit else events

    def _readings(self, table: Table, aggregated: bool, clauses: str) -> list[Readings]:
        fields = ", ".join(f'"{name}"' for name in (*COLUMNS[table], BLANK))
        source = schema.source(*schema.home_of(table, aggregated))
        found = []
        for series in self._database.query(f"SELECT {fields} FROM {source} {clauses}"):
            substation, feeder = _place(series)
            times_us = np.array([row[0] for row in series.values], np.int64)
            values = np.array(series.values, float)[:, np.newaxis, 1:-1]
            found.append(Readings(substation, table, (feeder or "",), times_us, values, aggregated))
        return sorted(found, key=lambda readings: (readings.substation, readings.feeders))


def _place(series: InfluxSeries) -> Place:
    return from_tag(series.tags["substation"]), from_tag(series.tags.get("feeder", "")) or None


def _records_by_place(series: InfluxSeries) -> Iterator[tuple[Place, bytes]]:
    # A record is a multiple of three bytes long, so its base64 has no padding and can be joined.
    length = RECORD.itemsize * 4 // 3
    by_feeder = defaultdict(list)
    for _, final, ongoing in series.values:
        text = final or ongoing
        by_feeder[text[length:]].append(text[:length])
    substation, _ = _place(series)
    for feeder, records in by_feeder.items():
        yield (substation, from_tag(feeder) or None), base64.b64decode("".join(records))
