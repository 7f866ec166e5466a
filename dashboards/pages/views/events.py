"""The list of events, newest first."""

from dataclasses import dataclass

from dashboards.pages.rendering import Page
from processors.events import Event
from streams.stores.store import Selection, Store

LISTED_EVENTS = 200


@dataclass(frozen=True)
class EventsView:
    selection: Selection
    events: list[Event]
    older_until_us: int | None
    """Where the next page of the list ends, if there is one."""


def events_page(store: Store, selection: Selection, most: int = LISTED_EVENTS) -> Page:
    events = store.events(selection, limit=most + 1)
    older_until_us = None
    if len(events) > most:
        # Events of one instant stay together, or the next page would skip some of them.
        edge_us = events[0].start_us
        later = [event for event in events if event.start_us > edge_us]
        events, older_until_us = (later, edge_us + 1) if later else (events, edge_us)
    return Page("events", "Events", EventsView(selection, events, older_until_us))
