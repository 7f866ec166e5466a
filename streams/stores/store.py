"""What both stores do."""

import re
from collections.abc import Collection, Container, Iterable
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
from streams.operator.acts import Act
from streams.operator.silences import Silence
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

_ID = re.compile(r"(-?[0-9]{1,18})-([0-9a-f]{10})")


def split_id(item_id: str) -> tuple[int, int] | None:
    """The start of an event or alert, and the hash of the rest. None if that is no id."""
    found = _ID.fullmatch(item_id)
    return (int(found[1]), int(found[2], 16)) if found else None


def starting_with(item_id: str) -> Selection | None:
    """What starts at the same instant as the event or alert of that id."""
    parts = split_id(item_id)
    return Selection(since_us=parts[0], until_us=parts[0] + 1) if parts else None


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

    def register(self, substations: Iterable[Substation], listed: Container[str] = ()) -> None:
        """Record the fleet: ids, earthing, ratings, coordinates and feeders.

        What a substation leaves unknown keeps its stored value. The `listed` ids come from a
        site file, which has the last word on their thresholds and on what they send.
        """

    def write(self, results: Results) -> None:
        """A withdrawn event goes for good, with its waveform, whichever is written first."""

    def retire(self, substation: str) -> None:
        """Take it out of the fleet until it is registered again. Its history stays."""

    def substations(self, retired: bool = False) -> list[Substation]:
        """With `retired`, those as well."""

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
        """The latest report of each alert, with what operators did about it. Oldest first.

        An alert is active until it is cleared or closed; see `present.active`.
        """

    def alert(self, alert_id: str) -> Alert | None: ...

    def write_act(self, act: Act) -> None: ...

    def acts(self, substation: str | None = None, since_us: int | None = None) -> list[Act]:
        """Oldest first."""

    def write_silence(self, silence: Silence) -> None:
        """Replaces the one of the same id."""

    def silences(self, standing_only: bool = False) -> list[Silence]:
        """Oldest first. Those that have yet to begin count as standing."""

    def readings(
        self, table: Table, selection: Selection, aggregated: bool = False
    ) -> list[Readings]:
        """One entry for each substation and feeder, in order of name. Single precision."""

    def latest(
        self, table: Table, substation: str | None = None, until_us: int | None = None
    ) -> list[Readings]:
        """The newest row of each substation and feeder, before `until_us` if that is given.

        Otherwise rows misdated into the future are passed over, where there are others.
        """

    def identity(self, known: str | None = None) -> str:
        """`known` if this is still that store. If it is gone, a writer's call makes it anew."""

    def retention(self) -> Retention | None:
        """What is in force. None if nothing expires by itself, as always in SQLite."""

    def retain(self, retention: Retention) -> None:
        """Delete what is too old: InfluxDB from now on, SQLite once. Safe to repeat."""

    def close(self) -> None: ...
