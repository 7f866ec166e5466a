"""The few numbers of an event that statistics need, as a record of fixed size.

The order of everything here is part of the stored format.
"""

import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Integers
from processors.events import PHASES, Event, EventKind

KINDS = (
    EventKind.EARTH_FAULT,
    EventKind.DOUBLE_EARTH_FAULT,
    EventKind.SHORT_CIRCUIT,
    EventKind.BREAKER_OPENED,
    EventKind.BREAKER_CLOSED,
    EventKind.BROKEN_CONDUCTOR,
    EventKind.FERRORESONANCE,
)
QUANTITIES = (
    "duration_s",
    "resistance_ohm",
    "time_to_minimum_s",
    "u0_percent",
    "fault_current_a",
    "arcing",
    "strikes",
    "arcing_time_s",
    "overvoltage_pu",
    "self_extinguished",
    "extinction_current_a",
    "transient_hz",
    "subharmonic_hz",
    "subharmonic_v",
    "phase_earthing_advised",
)
DISTORTIONS = tuple(
    f"{signal}_thd_{band}_{period}_percent"
    for signal in ("u0", "ir")
    for band in ("low", "high")
    for period in ("normal", "before", "during")
)
RECORD = np.dtype(
    [("start_us", "<i8")]
    + [(name, "i1") for name in ("kind", "evolved_into", "phase", "ongoing")]
    + [(name, "<f4") for name in QUANTITIES + DISTORTIONS]
)
"""Kinds index `KINDS` and the phase `PHASES`, or are −1. Yes and no are 1 and 0; unknown is NaN."""

_PACKING = struct.Struct(f"<q4b{len(QUANTITIES + DISTORTIONS)}f")
_LARGEST = float(np.finfo(np.float32).max)

Place = tuple[str, str | None]
"""A substation and a feeder."""


@dataclass(frozen=True, eq=False)
class Facts:
    """A `RECORD` for each event of one of `KINDS`, oldest first. `place` indexes `places`."""

    places: list[Place]
    place: Integers
    records: NDArray[np.void]


def quantities(event: Event) -> dict[str, float]:
    """Those of `QUANTITIES` and `DISTORTIONS` that are known."""
    values = {name: getattr(event, name) for name in QUANTITIES}
    for thd in event.distortion:
        values[f"{thd.signal}_thd_low_{thd.period}_percent"] = thd.low_percent
        values[f"{thd.signal}_thd_high_{thd.period}_percent"] = thd.high_percent
    return {
        name: float(value)
        for name, value in values.items()
        if value is not None and abs(float(value)) <= _LARGEST
    }


def pack_facts(event: Event) -> bytes | None:
    """None for a kind of event that statistics do not count."""
    if event.kind not in KINDS:
        return None
    known = quantities(event)
    return _PACKING.pack(
        event.start_us,
        KINDS.index(event.kind),
        KINDS.index(event.evolved_into) if event.evolved_into in KINDS else -1,
        PHASES.index(event.phase) if event.phase else -1,
        bool(event.ongoing),
        *(known.get(name, math.nan) for name in QUANTITIES + DISTORTIONS),
    )


def unpack_facts(packed: Iterable[tuple[Place, bytes]]) -> Facts:
    """From runs of records, in any order; the result does not depend on that order."""
    runs = list(packed)
    places = sorted({place for place, _ in runs}, key=lambda place: (place[0], place[1] or ""))
    numbers = {place: number for number, place in enumerate(places)}
    place = np.repeat(
        np.array([numbers[place] for place, _ in runs], np.intp),
        [len(run) // RECORD.itemsize for _, run in runs],
    )
    records = np.frombuffer(b"".join(run for _, run in runs), RECORD)
    order = np.lexsort((records["kind"], place, records["start_us"]))
    return Facts(places, place[order], records.take(order))
