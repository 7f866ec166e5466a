"""A double earth fault is filed under one feeder, and belongs to each that carries it."""

from collections.abc import Callable, Collection
from dataclasses import replace

from processors.events import Event, EventKind
from streams.stores.store import Selection

Filed = Callable[[Selection, Collection[EventKind] | None, int | None], list[Event]]


def events_on_feeder(
    filed: Filed, selection: Selection, kinds: Collection[EventKind] | None, limit: int | None
) -> list[Event]:
    """What `Store.events` gives, from a search by the feeder that each is filed under."""
    events, feeder = filed(selection, kinds, limit), selection.feeder
    if feeder is None or limit == 0 or not (kinds is None or EventKind.DOUBLE_EARTH_FAULT in kinds):
        return events
    doubles = filed(replace(selection, feeder=None), [EventKind.DOUBLE_EARTH_FAULT], None)
    events += [event for event in doubles if event.feeder != feeder and feeder in event.feeders]
    events.sort(key=lambda event: (event.start_us, event.id))
    return events[-limit:] if limit else events
