"""Follows the silences, acknowledgements and closures in a store that may be down."""

from contextlib import suppress
from dataclasses import dataclass, field

from processors.alerts import Alert
from streams.clock import now_us
from streams.errors import StoreError
from streams.operator.acts import Act, with_acts
from streams.operator.orders import NewActs
from streams.operator.silences import Silence
from streams.stores import open_store
from streams.stores.store import Store


@dataclass(frozen=True)
class Handling:
    """What operators had done when the store last answered."""

    standing: list[Silence] = field(default_factory=list)
    acts: dict[str | None, list[Act]] = field(default_factory=dict)
    """By alert."""
    asked_us: int = 0
    """When the store was last asked, whether or not it answered."""
    problem: str | None = None

    def silences(self, alert: Alert, at_us: int) -> bool:
        return any(silence.stands(at_us) and silence.covers(alert) for silence in self.standing)

    def of(self, alert: Alert) -> Alert:
        return with_acts([alert], self.acts.get(alert.id, ()))[0]


class StoreLookout:
    """It has a connection of its own, so that it never waits behind a runner's writes."""

    def __init__(self, location: str) -> None:
        self._location = location
        self._opened: tuple[Store, NewActs] | None = None

    def look(self, known: Handling) -> Handling:
        asked_us = now_us()
        try:
            if self._opened is None:
                store = open_store(self._location, create=False)
                self._opened = store, NewActs(store)
            store, new_acts = self._opened
            store.identity()  # follows a file that has been made anew
            standing, acts = store.silences(standing_only=True), dict(known.acts)
            for act in new_acts.poll():
                acts[act.alert_id] = [*acts.get(act.alert_id, ()), act]
        except (StoreError, OSError) as error:
            return Handling(known.standing, known.acts, asked_us, str(error))
        return Handling(standing, acts, asked_us)

    def close(self) -> None:
        if self._opened:
            with suppress(StoreError):
                self._opened[0].close()
