"""Withdrawn events: their points are deleted, and a tombstone keeps a replay from writing them."""

import logging
from collections.abc import Collection

from processors.events import Event
from streams.stores.influx.connection import RefusedError
from streams.stores.influx.database import InfluxDatabase
from streams.stores.influx.schema import WITHDRAWN, Policy, scattered_ns, withdrawal_line
from streams.stores.influx.syntax import is_any_of, where
from streams.stores.store import Selection

log = logging.getLogger(__name__)


def withdraw(database: InfluxDatabase, events: Collection[Event]) -> None:
    database.send((Policy.HISTORY, withdrawal_line(event)) for event in events)
    for event in events:
        try:
            _delete(database, event)
        except RefusedError as error:  # An event too many is no reason to stop watching.
            log.warning("%s; the withdrawn event %s stays", error, event.id)


def withdrawn_among(database: InfluxDatabase, event_ids: Collection[str]) -> set[str]:
    if not event_ids:
        return set()
    times_us = [scattered_ns(event_id) // 1000 for event_id in event_ids]
    span = where(Selection(since_us=min(times_us), until_us=max(times_us) + 1))
    return {row["id"] for row in database.rows(f'SELECT "id" FROM {WITHDRAWN} {span}')}


def _delete(database: InfluxDatabase, event: Event) -> None:
    """A mark on the points would not do: InfluxQL cannot select those that lack a field."""
    substation = is_any_of("substation", [event.substation])
    place = f"{is_any_of('feeder', [event.feeder or ''])} AND {is_any_of('kind', [event.kind])}"
    scattered = f"time = {scattered_ns(event.id)}"
    for measurement, which in (
        ("event", f"{place} AND time = {event.start_us * 1000}"),
        ("facts", scattered),
        ("waveform", scattered),
    ):
        database.query(f'DELETE FROM "{measurement}" WHERE {substation} AND {which}')
