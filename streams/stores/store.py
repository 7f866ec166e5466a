"""What both stores do."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from processors.alerts import Alert
from processors.arrays import Flags, Integers
from processors.events import Event, EventKind
from processors.readings import Readings, Table
from processors.results import Results, Waveform
from processors.site import Substation
from streams.errors import StoreError
from streams.stores.facts import Facts


@dataclass(frozen=True, kw_only=True)
class Selection:
    """None leaves a side open. `since_us` is included and `until_us` is not.

    Events and alerts are selected by their start.
    """

    substation: str | None = None
    feeder: str | None = None
    since_us: int | None = None
    until_us: int | None = None

    def spans(self, times_us: Integers) -> Flags:
        inside = np.ones(len(times_us), bool)
        if self.since_us is not None:
            inside &= times_us >= self.since_us
        if self.until_us is not None:
            inside &= times_us < self.until_us
        return inside


EVERYTHING = Selection()


@dataclass(frozen=True, kw_only=True)
class Retention:
    """How long to keep rows of a second or a minute (recent), and all else (history)."""

    recent_days: int = 14
    history_days: int = 3653

    def __post_init__(self) -> None:
        if not 1 <= self.recent_days <= self.history_days <= 36_525:
            raise StoreError(
                "retention must be from 1 day to 100 years, and no shorter for history"
                f" ({self.history_days} days) than for recent rows ({self.recent_days} days)"
            )


class Store(Protocol):
    """Writes are synchronous and idempotent. They raise `StoreBusyError` rather than lose data."""

    def register(self, substations: Iterable[Substation]) -> None:
        """Record the fleet: ids, earthing, ratings, coordinates and feeders.

        What a substation leaves unknown keeps its stored value.
        """

    def write(self, results: Results) -> None: ...

    def substations(self) -> list[Substation]: ...

    def events(
        self,
        selection: Selection = EVERYTHING,
        kinds: Collection[EventKind] | None = None,
        limit: int | None = None,
    ) -> list[Event]:
        """Oldest first; with a limit, the newest that many."""

    def facts(self, selection: Selection = EVERYTHING) -> Facts:
        """Faults and breaker operations as columns: far quicker than `events` for years of them."""

    def event(self, event_id: str) -> Event | None: ...

    def waveform(self, event_id: str) -> Waveform | None: ...

    def alerts(self, selection: Selection = EVERYTHING, active_only: bool = False) -> list[Alert]:
        """The latest report of each alert, oldest first.

        An alert is active until it is cleared, or until a later one of the same rule, feeder and
        phase takes its place.
        """

    def readings(
        self, table: Table, selection: Selection, aggregated: bool = False
    ) -> list[Readings]:
        """One entry for each substation and feeder, in order of name. Single precision."""

    def latest(self, table: Table, substation: str | None = None) -> list[Readings]:
        """The newest row of each substation and feeder."""

    def retention(self) -> Retention | None:
        """What is in force. None if nothing expires by itself, as always in SQLite."""

    def retain(self, retention: Retention) -> None:
        """Delete what is too old: InfluxDB from now on, SQLite once. Safe to repeat."""

    def close(self) -> None: ...
