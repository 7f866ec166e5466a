"""What a service can tell of the other programs that write to its store."""

from processors.readings import Table
from processors.timelines.witnesses import Elsewhere, Witness
from processors.units import MINUTE_US, SECOND_US
from streams.clock import now_us
from streams.stores.store import Selection, Store

_FRESH_US = 15 * SECOND_US
"""A worker's batch, and its write."""
_SOON_AFTER_US = 10 * MINUTE_US
_MOST_EVENTS = 16


def live_stream(store: Store, substation: str, start_us: int) -> Elsewhere | None:
    """The stream that another program is following now, and its events up to a recording's time."""
    at_us = now_us()
    rows = store.latest(Table.BUSBAR, substation, at_us + _FRESH_US)
    if not rows or (until_us := int(rows[0].times_us[0])) < at_us - _FRESH_US:
        return None
    selection = Selection(substation=substation, until_us=start_us + _SOON_AFTER_US)
    events = store.events(selection, limit=_MOST_EVENTS)
    sightings = [Witness(event, store.waveform(event.id) is not None) for event in events]
    return Elsewhere(until_us, sightings)


def unwatched(store: Store, substations: list[str]) -> list[str]:
    """Those of which nobody has stored data, or an alert."""
    known = {rows.substation for rows in store.latest(Table.BUSBAR)}
    known |= {alert.substation for alert in store.alerts(active_only=True)}
    return [id for id in substations if id not in known]
