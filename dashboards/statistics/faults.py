"""The faults in a store, as columns. A reclosing sequence is one fault."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dashboards.statistics.clearing import find_sequences
from processors.arrays import Flags, Integers
from processors.site import Earthing
from processors.units import DAY_US
from streams.stores.facts import Place
from streams.stores.store import EVERYTHING, Selection, Store

_MARGIN_US = 31 * DAY_US
"""Read this far past both ends of a period, to see its sequences whole."""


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

    def __len__(self) -> int:
        return len(self.records)

    def where(self, kept: Flags) -> "Faults":
        columns = self.place[kept], self.clearing[kept], self.records.compress(kept)
        return Faults(self.places, self.earthings, *columns)


def load_faults(store: Store, selection: Selection = EVERYTHING) -> Faults:
    """Read once, then summarise in as many ways as needed."""
    since_us, until_us = selection.since_us, selection.until_us
    # Every feeder is read, since a fault may be traced to its feeder only by the breaker.
    facts = store.facts(
        Selection(
            substation=selection.substation,
            since_us=None if since_us is None else since_us - _MARGIN_US,
            until_us=None if until_us is None else until_us + _MARGIN_US,
        )
    )
    sequences = find_sequences(facts)
    records = facts.records.take(sequences.event)
    _note_evolution(records, sequences.first)

    kept = (sequences.first == np.arange(len(records))) & selection.spans(records["start_us"])
    if selection.feeder is not None:
        on_feeder = np.array([feeder == selection.feeder for _, feeder in facts.places], bool)
        kept &= on_feeder[sequences.place]
    earthings = {substation.id: substation.earthing for substation in store.substations()}
    return Faults(facts.places, earthings, sequences.place, sequences.clearing, records).where(kept)


def _note_evolution(records: NDArray[np.void], first: Integers) -> None:
    """A fault that came back as another kind, or became one later, has turned into that kind."""
    kind, evolved_into = records["kind"], records["evolved_into"]
    became = np.where(kind != kind[first], kind, evolved_into)
    changed = np.flatnonzero((became >= 0) & (became != kind[first]))
    faults, earliest = np.unique(first[changed], return_index=True)
    evolved_into[faults] = became[changed[earliest]]
