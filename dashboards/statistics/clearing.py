"""How each fault was cleared, from the breaker operations that followed it."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from processors.arrays import Flags, Integers
from processors.events import EventKind
from processors.site import BUS
from processors.units import MINUTE_US, SECOND_US
from streams.stores.facts import KINDS, Facts

TRIP_MARGIN_US = 2 * SECOND_US
"""A breaker that opens this long after a fault ends still cleared it: phasors come each second."""
RECLAIM_US = 30 * SECOND_US
"""A trip this soon after closing means that the reclosure failed."""
HIGH_SPEED_US = 3 * SECOND_US
DELAYED_US = 200 * SECOND_US
REMOTE_CONTROL_US = 30 * MINUTE_US

_NEVER = 2**62
_OPENED = KINDS.index(EventKind.BREAKER_OPENED)
_CLOSED = KINDS.index(EventKind.BREAKER_CLOSED)


class Clearing(StrEnum):
    SELF_EXTINGUISHED = "self_extinguished"
    HIGH_SPEED_RECLOSURE = "high_speed_reclosure"
    DELAYED_RECLOSURE = "delayed_reclosure"
    REMOTE_CONTROL = "remote_control"
    PERMANENT = "permanent"
    UNKNOWN = "unknown"


CLEARINGS = tuple(Clearing)


@dataclass(frozen=True, eq=False)
class Sequences:
    """An entry for each fault event, oldest first. Those of one fault share their `first`."""

    event: Integers
    """Index into the facts."""
    first: Integers
    """Index into these arrays, of the event that began the fault."""
    place: Integers
    clearing: Integers
    """Index into `CLEARINGS`."""


@dataclass(frozen=True, eq=False)
class _Spans:
    """Faults, or times that a breaker stood open."""

    place: Integers
    start_us: Integers
    end_us: Integers


def find_sequences(facts: Facts) -> Sequences:
    _, substations = np.unique([name for name, _ in facts.places], return_inverse=True)
    event, faults = _faults(facts, substations)
    outages = _outages(facts)
    place = _places(facts, substations, faults, outages)
    start_us, end_us = faults.start_us, faults.end_us
    faults = _Spans(place, start_us, end_us)

    went_out = facts.records["self_extinguished"][event] == 1
    clearing = np.where(went_out, _code(Clearing.SELF_EXTINGUISHED), _code(Clearing.UNKNOWN))
    first = np.arange(len(event))
    trip = _next(outages, faults)
    tripped = np.flatnonzero(_start_us(outages, trip) <= end_us + TRIP_MARGIN_US)
    if len(tripped):
        chain = _chains(outages, trip[tripped], start_us[tripped])
        _, firsts, inverse = np.unique(chain[trip[tripped]], return_index=True, return_inverse=True)
        first[tripped] = tripped[firsts][inverse]
        clearing[tripped] = _judge(outages, chain, trip[tripped[firsts]], faults)[inverse]
    return Sequences(event, first, place, clearing)


def _faults(facts: Facts, substations: Integers) -> tuple[Integers, _Spans]:
    """A fault that turns into another kind is two events; the first takes in the second."""
    event = np.flatnonzero(~np.isin(facts.records["kind"], (_OPENED, _CLOSED)))
    place, kind = facts.place[event], facts.records["kind"][event]
    start_us, became = facts.records["start_us"][event], facts.records["evolved_into"][event]
    duration_s = np.nan_to_num(facts.records["duration_s"][event].astype(float))
    end_us = start_us + (duration_s * SECOND_US).astype(np.int64)

    evolved = np.flatnonzero((became >= 0) & (became != kind))
    of_its_kind = _Spans(substations[place] * len(KINDS) + kind, start_us, end_us)
    awaited = substations[place[evolved]] * len(KINDS) + became[evolved]
    sequel = _next(of_its_kind, _Spans(awaited, start_us[evolved], end_us[evolved]))
    follows = _start_us(of_its_kind, sequel) <= end_us[evolved] + TRIP_MARGIN_US
    np.maximum.at(end_us, evolved[follows], end_us[sequel[follows]])
    kept = np.delete(np.arange(len(event)), sequel[follows])
    return event[kept], _Spans(place[kept], start_us[kept], end_us[kept])


def _outages(facts: Facts) -> _Spans:
    """In order of feeder and time. One whose closing was not seen ends `_NEVER`."""
    operations = np.flatnonzero(np.isin(facts.records["kind"], (_OPENED, _CLOSED)))
    operations = operations[np.argsort(facts.place[operations], kind="stable")]
    place, time_us = facts.place[operations], facts.records["start_us"][operations]
    opens = facts.records["kind"][operations] == _OPENED
    end_us = np.full(len(operations), _NEVER)
    end_us[:-1] = np.where((place[1:] == place[:-1]) & ~opens[1:], time_us[1:], _NEVER)
    return _Spans(place[opens], time_us[opens], end_us[opens])


def _next(among: _Spans, after: _Spans) -> Integers:
    """For each of `after`, the first of `among` to start there with it or later; else −1."""
    count = len(after.place)
    place = np.concatenate([after.place, among.place])
    order = np.lexsort((np.concatenate([after.start_us, among.start_us]), place))
    is_candidate = order >= count
    candidates = np.append(order[is_candidate] - count, -1)
    found = np.empty(count, np.intp)
    found[order[~is_candidate]] = candidates[np.cumsum(is_candidate)[~is_candidate]]
    return np.where(np.append(among.place, -1)[found] == after.place, found, -1)


def _start_us(spans: _Spans, index: Integers) -> Integers:
    """`_NEVER` where the index is −1."""
    return np.append(spans.start_us, _NEVER)[index]


def _places(facts: Facts, substations: Integers, faults: _Spans, outages: _Spans) -> Integers:
    """A fault that was not traced to a feeder lay on the feeder whose opening ended it."""
    untraced = np.array([feeder in (None, BUS) for _, feeder in facts.places], bool)
    lost = np.flatnonzero(untraced[faults.place])
    end_us = faults.end_us[lost]
    from_us = np.maximum(faults.start_us[lost], end_us - TRIP_MARGIN_US)
    openings = _Spans(substations[outages.place], outages.start_us, outages.end_us)
    trip = _next(openings, _Spans(substations[faults.place[lost]], from_us, end_us))
    ended_it = _start_us(outages, trip) <= end_us + TRIP_MARGIN_US
    place = faults.place.copy()
    place[lost[ended_it]] = outages.place[trip[ended_it]]
    return place


def _chains(outages: _Spans, trip: Integers, fault_start_us: Integers) -> Integers:
    """Numbers the outages, giving those of one reclosing sequence the same number."""
    trouble_us = outages.start_us.copy()
    np.minimum.at(trouble_us, trip, fault_start_us)
    goes_on = (
        (outages.place[1:] == outages.place[:-1])
        & (outages.end_us[:-1] != _NEVER)
        & (trouble_us[1:] <= outages.end_us[:-1] + RECLAIM_US)
    )
    return np.append(0, np.cumsum(~goes_on))


def _judge(outages: _Spans, chain: Integers, first: Integers, faults: _Spans) -> Integers:
    """The clearing of the sequences that begin with the outages `first`, which are in order."""
    last = np.searchsorted(chain, chain[first], side="right") - 1
    dead_us = np.append(outages.end_us - outages.start_us, 0)
    longest_us = np.maximum.reduceat(dead_us, np.column_stack([first, last + 1]).ravel())[::2]
    left_open = outages.end_us[last] == _NEVER
    locked_out = left_open & (last > first) & ~_lived_on(outages, last, faults)
    rules = [
        (locked_out, Clearing.PERMANENT),
        (left_open, Clearing.UNKNOWN),
        (outages.end_us[last] - outages.start_us[first] > REMOTE_CONTROL_US, Clearing.PERMANENT),
        (longest_us > DELAYED_US, Clearing.REMOTE_CONTROL),
        (longest_us > HIGH_SPEED_US, Clearing.DELAYED_RECLOSURE),
    ]
    otherwise = _code(Clearing.HIGH_SPEED_RECLOSURE)
    return np.select([holds for holds, _ in rules], [_code(name) for _, name in rules], otherwise)


def _lived_on(outages: _Spans, last: Integers, faults: _Spans) -> Flags:
    """A later fault or opening shows that the breaker was closed while nothing recorded it."""
    later = _Spans(outages.place[last], outages.start_us[last] + 1, outages.end_us[last])
    return (_next(outages, later) >= 0) | (_next(faults, later) >= 0)


def _code(clearing: Clearing) -> int:
    return CLEARINGS.index(clearing)
