"""How the fleet, or one substation, stands now."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from dashboards.pages.views.standing import (
    CURRENT_US,
    BusbarStanding,
    Doubt,
    Row,
    Standing,
    Urgency,
)
from processors.readings import COLUMNS, Readings, Table
from processors.site import BUS, Substation
from streams.clock import now_us
from streams.operator.silences import Silence
from streams.stores.store import Selection, Store


@dataclass(frozen=True)
class Survey:
    """Every list has the worst first."""

    busbars: list[BusbarStanding]
    feeders: list[Standing]
    """Without the retired."""
    concerns: list[Standing]
    """Feeders and busbars that have an active alert."""
    silences: list[Silence]
    """Those in force."""
    newest_us: int | None

    @property
    def patrols(self) -> list[Standing]:
        return [standing for standing in self.concerns if standing.urgency >= Urgency.PATROL]

    @property
    def faults(self) -> list[Standing]:
        return [standing for standing in self.concerns if standing.urgency == Urgency.FAULT]

    @property
    def in_service(self) -> list[BusbarStanding]:
        return [busbar for busbar in self.busbars if busbar.doubt != Doubt.RETIRED]

    @property
    def unseen(self) -> list[BusbarStanding]:
        return [busbar for busbar in self.busbars if busbar.is_unseen]

    @property
    def faulted_without_alert(self) -> list[BusbarStanding]:
        """In a fault at their newest data, which has not lasted long enough for an alert."""
        alerted = {standing.substation for standing in self.faults}
        return [b for b in self.busbars if b.state == "fault" and b.substation.id not in alerted]

    @property
    def monitored(self) -> int:
        """How many feeders' insulation is being measured."""
        return sum(feeder.is_measured and not feeder.doubt for feeder in self.feeders)


def survey(store: Store, substation: str | None = None, as_of_us: int | None = None) -> Survey:
    """Of one substation, or with None of them all. An unknown substation has no busbars.

    Data is judged by the clock, or in a report by the time that the report is `as_of_us`.
    """
    busbars = _registered(store, substation)
    _add_readings(busbars, store, substation)
    selection = Selection(substation=substation)
    for alert in sorted(store.alerts(selection, active_only=True), key=Urgency.of, reverse=True):
        busbars[alert.substation].standing(alert.feeder or BUS).alerts.append(alert)
    for event in store.events(selection, limit=1):
        _saw(busbars[event.substation], event.end_us)
    silences = [silence for silence in silences_in_force(store) if silence.substation in busbars]
    for busbar in busbars.values():
        if busbar.newest_us is None or substation:
            _look_further_back(busbar, store)
        _judge(busbar, as_of_us)
        for standing in busbar.standings.values():
            standing.silences = silences_at(silences, standing.substation, standing.feeder)

    ranked = sorted((s for b in busbars.values() for s in b.standings.values()), key=_rank)
    return Survey(
        busbars=sorted(busbars.values(), key=_rank),
        feeders=[s for s in ranked if s.feeder != BUS and s.doubt != Doubt.RETIRED],
        concerns=[standing for standing in ranked if standing.alerts],
        silences=silences,
        newest_us=_newest(busbar.newest_us for busbar in busbars.values()),
    )


def silences_in_force(store: Store) -> list[Silence]:
    return [silence for silence in store.silences(standing_only=True) if silence.stands(now_us())]


def silences_at(silences: Iterable[Silence], substation: str, feeder: str | None) -> list[Silence]:
    return [s for s in silences if s.substation == substation and s.feeder in (None, feeder)]


class _Busbars(dict[str, BusbarStanding]):
    def __missing__(self, substation: str) -> BusbarStanding:
        return self.setdefault(substation, BusbarStanding(Substation(id=substation)))


def _registered(store: Store, substation: str | None) -> _Busbars:
    busbars = _Busbars()
    in_service = {known.id for known in store.substations()}
    for known in store.substations(retired=True):
        if substation in (None, known.id):
            doubt = None if known.id in in_service else Doubt.RETIRED
            busbars[known.id] = BusbarStanding(known, doubt=doubt)
            for feeder in known.feeders:
                busbars[known.id].standing(feeder.id)
    return busbars


def _rank(item: Standing | BusbarStanding) -> tuple[float, ...]:
    return item.rank


def _newest(times_us: Iterable[int | None]) -> int | None:
    """A time in the future counts only if there is no other."""
    latest_us = now_us() + CURRENT_US
    known = [time_us for time_us in times_us if time_us is not None]
    return max(known, key=lambda time_us: (time_us <= latest_us, time_us), default=None)


def _saw(busbar: BusbarStanding, time_us: int) -> None:
    busbar.newest_us = _newest([busbar.newest_us, time_us])


def _add_readings(busbars: _Busbars, store: Store, substation: str | None) -> None:
    for table in (Table.INSULATION, Table.CONDITION, Table.BUSBAR):
        for readings in store.latest(table, substation):
            busbar, time_us = busbars[readings.substation], int(readings.times_us[-1])
            _saw(busbar, time_us)
            if table == Table.CONDITION:
                busbar.condition, busbar.heard_us = _row(readings), time_us
            elif table == Table.INSULATION:
                standing = busbar.standing(readings.feeders[0])
                standing.insulation, standing.measured_us = _row(readings), time_us


def _look_further_back(busbar: BusbarStanding, store: Store) -> None:
    """Events and ten-minute rows outlive the rows of a second or a minute."""
    own = Selection(substation=busbar.substation.id)
    for event in store.events(replace(own, until_us=now_us() + CURRENT_US), limit=1):
        _saw(busbar, event.end_us)
    if busbar.heard_us is None:
        for readings in store.readings(Table.CONDITION, own, aggregated=True):
            busbar.heard_us = int(readings.times_us[-1])
            _saw(busbar, busbar.heard_us)


def _judge(busbar: BusbarStanding, as_of_us: int | None) -> None:
    busbar.doubt = busbar.doubt or _doubt_of_data(busbar, as_of_us)
    listed = {BUS, *(feeder.id for feeder in busbar.substation.feeders)}
    for name, standing in busbar.standings.items():
        # A report is read as of its data, so there a feeder's last figures stand.
        if as_of_us is None or busbar.doubt == Doubt.RETIRED:
            standing.doubt = busbar.doubt
        if busbar.heard_us is None or standing.measured_us is None:
            continue
        if standing.measured_us < busbar.heard_us - CURRENT_US:
            was_removed = busbar.substation.feeders and name not in listed
            standing.doubt = Doubt.RETIRED if was_removed else standing.doubt or Doubt.SILENT

    # Last, since what a feeder lacks casts doubt on its substation but not on the other feeders.
    unseen = {n for n, s in busbar.standings.items() if s.is_blind or s.doubt == Doubt.SILENT}
    if unseen and busbar.doubt is None:
        busbar.doubt = Doubt.BLIND if BUS in unseen else Doubt.PARTLY_BLIND
        for name, standing in busbar.standings.items():
            if standing.doubt is None and unseen & {BUS, name}:
                standing.doubt = Doubt.BLIND
    for standing in busbar.standings.values():
        if standing.is_blind or standing.doubt == Doubt.BLIND:
            standing.withdraw_assurances()


def _doubt_of_data(busbar: BusbarStanding, as_of_us: int | None) -> Doubt | None:
    if busbar.substation.recordings_only or busbar.is_glimpsed:
        return Doubt.NO_LIVE_DATA
    present_us = now_us() if as_of_us is None else as_of_us
    if busbar.heard_us is not None and abs(busbar.heard_us - present_us) <= CURRENT_US:
        return None
    if as_of_us is not None:  # the files of a report may well end on different days
        return Doubt.NO_LIVE_DATA
    if busbar.heard_us is not None:
        return Doubt.SILENT if busbar.heard_us < present_us else Doubt.CLOCK_AHEAD
    return Doubt.NEVER_HEARD if busbar.newest_us is None else Doubt.NO_LIVE_DATA


def _row(readings: Readings) -> Row:
    values = readings.values[-1, 0].tolist()
    return {
        name: value if math.isfinite(value) else None
        for name, value in zip(COLUMNS[readings.table], values, strict=True)
    }
