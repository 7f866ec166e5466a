"""The faults in a store, as columns. A reclosing sequence is one fault."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dashboards.statistics.clearing import find_sequences
from processors.arrays import Flags, Integers
from processors.events import Event, EventKind
from processors.site import Earthing
from processors.units import DAY_US
from streams.stores.facts import KINDS, Place
from streams.stores.store import EVERYTHING, Selection, Store

_MARGIN_US = 31 * DAY_US
"""Read this far past both ends of a period, to see its sequences whole."""
_DOUBLE = KINDS.index(EventKind.DOUBLE_EARTH_FAULT)


@dataclass(frozen=True, eq=False)
class Faults:
    """Oldest first. A fault's measurements are those of the event that began it."""

    places: list[Place]
    earthings: Mapping[str, Earthing | None]
    place: Integers
    clearing: Integers
    """Index into `CLEARINGS`."""
    records: NDArray[np.void]
    """See `streams.stores.facts.RECORD`; `evolved_into` also covers the rest of the sequence."""
    other_places: NDArray[np.object_]
    """For a double earth fault, the set of its further places; otherwise None."""

    def __len__(self) -> int:
        return len(self.records)

    def where(self, kept: Flags) -> "Faults":
        return self._take(np.flatnonzero(kept))

    def on_each_feeder(self) -> "Faults":
        """With a double earth fault once for each of its feeders."""
        further = [
            (fault, place)
            for fault in np.flatnonzero(self.other_places)
            for place in sorted(self.other_places[fault])
        ]
        if not further:
            return self
        faults, places = np.array(further).T
        rows = np.concatenate([np.arange(len(self)), faults])
        order = np.argsort(rows, kind="stable")
        place = np.concatenate([self.place, places])[order]
        return replace(self._take(rows[order]), place=place, other_places=np.full(len(rows), None))

    def _take(self, rows: Integers) -> "Faults":
        columns = self.place[rows], self.clearing[rows], self.records.take(rows)
        return Faults(self.places, self.earthings, *columns, self.other_places[rows])


def load_faults(store: Store, selection: Selection = EVERYTHING) -> Faults:
    """Read once, then summarise in as many ways as needed."""
    since_us, until_us = selection.since_us, selection.until_us
    # Every feeder is read, since a fault may be traced to its feeder only by the breaker.
    wider = Selection(
        substation=selection.substation,
        since_us=None if since_us is None else since_us - _MARGIN_US,
        until_us=None if until_us is None else until_us + _MARGIN_US,
    )
    facts = store.facts(wider)
    sequences = find_sequences(facts)
    records = facts.records.take(sequences.event)
    _note_evolution(records, sequences.first)

    earthings = {known.id: known.earthing for known in store.substations(retired=True)}
    columns = sequences.place, sequences.clearing, records, np.full(len(records), None)
    faults = Faults(list(facts.places), earthings, *columns)
    faults = faults.where(sequences.first == np.arange(len(records)))
    if _DOUBLE in facts.records["kind"]:
        _note_other_places(faults, store.events(wider, [EventKind.DOUBLE_EARTH_FAULT]))

    faults = faults.where(selection.spans(faults.records["start_us"]))
    if selection.feeder is None:
        return faults
    faults = faults.on_each_feeder()
    on_feeder = np.array([feeder == selection.feeder for _, feeder in faults.places], bool)
    return faults.where(on_feeder[faults.place])


def _note_other_places(faults: Faults, doubles: list[Event]) -> None:
    """A record of fixed size has room for one feeder, so the others come from the few reports."""
    records, by_substation = faults.records, defaultdict(list)
    for fault in np.flatnonzero(
        (records["kind"] == _DOUBLE) | (records["evolved_into"] == _DOUBLE)
    ):
        by_substation[faults.places[faults.place[fault]][0]].append(fault)
    numbers = {place: number for number, place in enumerate(faults.places)}
    for event in doubles:
        candidates = by_substation[event.substation]
        begun = bisect_right(candidates, event.start_us, key=records["start_us"].__getitem__)
        if not (begun and event.feeders):
            continue
        fault = candidates[begun - 1]
        places = {numbers.setdefault((event.substation, f), len(numbers)) for f in event.feeders}
        if faults.places[faults.place[fault]][1] is None:
            faults.place[fault] = min(places)
        places |= faults.other_places[fault] or set()
        faults.other_places[fault] = places - {faults.place[fault]}
        faults.places.extend(list(numbers)[len(faults.places) :])


def _note_evolution(records: NDArray[np.void], first: Integers) -> None:
    """A fault that came back as another kind, or became one later, has turned into that kind."""
    kind, evolved_into = records["kind"], records["evolved_into"]
    became = np.where(kind != kind[first], kind, evolved_into)
    changed = np.flatnonzero((became >= 0) & (became != kind[first]))
    faults, earliest = np.unique(first[changed], return_index=True)
    evolved_into[faults] = became[changed[earliest]]
