"""What both stores do."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Protocol

from processors.alerts import Alert
from processors.events import Event, EventKind
from processors.readings import Readings, Table
from processors.results import Results, Waveform
from processors.site import Substation


@dataclass(frozen=True, kw_only=True)
class Selection:
    """None leaves a side open. `since_us` is included and `until_us` is not."""

    substation: str | None = None
    feeder: str | None = None
    since_us: int | None = None
    until_us: int | None = None


EVERYTHING = Selection()


class Store(Protocol):
    """Writes are synchronous and idempotent. They raise `StoreBusyError` rather than lose data."""

    def register(self, substations: Iterable[Substation]) -> None:
        """Record the fleet: ids, earthing, ratings, coordinates and feeders."""

    def write(self, results: Results) -> None: ...

    def substations(self) -> list[Substation]: ...

    def events(
        self,
        selection: Selection = EVERYTHING,
        kinds: Collection[EventKind] | None = None,
        limit: int | None = None,
    ) -> list[Event]:
        """Oldest first; with a limit, the newest that many."""

    def event(self, event_id: str) -> Event | None: ...

    def waveform(self, event_id: str) -> Waveform | None: ...

    def alerts(self, selection: Selection = EVERYTHING, active_only: bool = False) -> list[Alert]:
        """The latest report of each alert, oldest first."""

    def readings(
        self, table: Table, selection: Selection, aggregated: bool = False
    ) -> list[Readings]:
        """One entry for each substation and feeder."""

    def latest(self, table: Table, substation: str | None = None) -> list[Readings]:
        """The newest row of each substation and feeder."""

    def close(self) -> None: ...
