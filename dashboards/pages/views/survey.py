"""How the fleet, or one substation, stands at its newest data."""

import math
from dataclasses import dataclass, field
from enum import IntEnum

from processors.alerts import Alert, Rule, Status
from processors.events import PHASES
from processors.readings import COLUMNS, STATES, Readings, Table
from processors.site import BUS, Substation
from processors.units import HOUR_US
from streams.stores.store import Selection, Store

STALE_US = HOUR_US
_NO_PATROL = frozenset({Rule.COIL_OFF_TUNE, Rule.STREAM_QUALITY})

Row = dict[str, float | None]


class Urgency(IntEnum):
    NONE = 0
    NOTICE = 1
    """Something to mend at the substation, not on a line."""
    PATROL = 2
    URGENT = 3
    FAULT = 4

    @classmethod
    def of(cls, alert: Alert) -> "Urgency":
        if alert.rule in _NO_PATROL:
            return cls.NOTICE
        if alert.rule == Rule.SUSTAINED_FAULT:
            return cls.FAULT
        return cls.URGENT if alert.status == Status.ESCALATED else cls.PATROL


@dataclass
class Standing:
    """A feeder, or the busbar itself, with its newest insulation row and its active alerts."""

    substation: str
    feeder: str
    insulation: Row = field(default_factory=lambda: dict.fromkeys(COLUMNS[Table.INSULATION]))
    measured_us: int | None = None
    alerts: list[Alert] = field(default_factory=list)

    @property
    def urgency(self) -> Urgency:
        return max(map(Urgency.of, self.alerts), default=Urgency.NONE)

    @property
    def phase(self) -> str | None:
        index = self.insulation["phase"]
        measured = None if index is None else PHASES[round(index)]
        return next((alert.phase for alert in self.alerts if alert.phase), measured)

    @property
    def time_left_s(self) -> float | None:
        """A forecast of the breakdown means nothing once that has come."""
        return None if self.urgency == Urgency.FAULT else self.insulation["time_left_s"]

    @property
    def event_id(self) -> str | None:
        return next((alert.event_id for alert in self.alerts if alert.event_id), None)

    @staticmethod
    def said_us(alert: Alert) -> int:
        """When its sentence was true. A sustained fault's keeps the figures it was raised with."""
        return alert.start_us if alert.rule == Rule.SUSTAINED_FAULT else alert.changed_us

    @property
    def rank(self) -> tuple[int, float, float]:
        """Sorts the worst first, and the unmeasured last."""
        risk, resistance = self.insulation["risk"], self.insulation["resistance_ohm"]
        return -self.urgency, 1 if risk is None else -risk, resistance or math.inf


@dataclass
class Busbar:
    substation: Substation
    standings: dict[str, Standing] = field(default_factory=dict)
    condition: Row = field(default_factory=lambda: dict.fromkeys(COLUMNS[Table.CONDITION]))
    newest_us: int | None = None

    @property
    def state(self) -> str | None:
        index = self.condition["state"]
        return None if index is None else STATES[round(index)]

    @property
    def feeders(self) -> list[Standing]:
        return [standing for name, standing in self.standings.items() if name != BUS]

    @property
    def rank(self) -> tuple[float, int]:
        urgency = max((s.urgency for s in self.standings.values()), default=Urgency.NONE)
        return -(self.condition["state"] or 0), -urgency

    def standing(self, feeder: str) -> Standing:
        if feeder not in self.standings:
            self.standings[feeder] = Standing(self.substation.id, feeder)
        return self.standings[feeder]

    def saw(self, time_us: int) -> None:
        self.newest_us = time_us if self.newest_us is None else max(self.newest_us, time_us)


@dataclass(frozen=True)
class Survey:
    """Every list has the worst first."""

    busbars: list[Busbar]
    feeders: list[Standing]
    concerns: list[Standing]
    """Feeders and busbars that have an active alert."""
    newest_us: int | None

    @property
    def patrols(self) -> list[Standing]:
        return [standing for standing in self.concerns if standing.urgency >= Urgency.PATROL]

    @property
    def faulted_without_alert(self) -> list[Busbar]:
        """In a fault at their newest data, which has not lasted long enough for an alert."""
        alerted = {s.substation for s in self.concerns if s.urgency == Urgency.FAULT}
        return [b for b in self.busbars if b.state == "fault" and b.substation.id not in alerted]

    @property
    def monitored(self) -> int:
        """How many feeders' insulation is being measured."""
        return sum(feeder.insulation["conductance_s"] is not None for feeder in self.feeders)

    def is_stale(self, time_us: int | None) -> bool:
        """Whether data from then has fallen behind the rest."""
        return time_us is not None and (self.newest_us or 0) - time_us > STALE_US


def survey(store: Store, substation: str | None = None) -> Survey:
    """Of one substation, or with None of them all. An unknown substation has no busbars."""
    busbars = _Busbars()
    for known in store.substations():
        if substation in (None, known.id):
            busbars[known.id] = Busbar(known)
            for feeder in known.feeders:
                busbars[known.id].standing(feeder.id)
    _add_readings(busbars, store, substation)
    selection = Selection(substation=substation)
    for alert in sorted(store.alerts(selection, active_only=True), key=Urgency.of, reverse=True):
        busbars[alert.substation].standing(alert.feeder or BUS).alerts.append(alert)
    for event in store.events(selection, limit=1):
        busbars[event.substation].saw(event.end_us)

    ranked = sorted((s for b in busbars.values() for s in b.standings.values()), key=_rank)
    return Survey(
        busbars=sorted(busbars.values(), key=_rank),
        feeders=[standing for standing in ranked if standing.feeder != BUS],
        concerns=[standing for standing in ranked if standing.alerts],
        newest_us=max(
            (b.newest_us for b in busbars.values() if b.newest_us is not None), default=None
        ),
    )


class _Busbars(dict[str, Busbar]):
    def __missing__(self, substation: str) -> Busbar:
        return self.setdefault(substation, Busbar(Substation(id=substation)))


def _rank(item: Standing | Busbar) -> tuple[float, ...]:
    return item.rank


def _add_readings(busbars: _Busbars, store: Store, substation: str | None) -> None:
    for table in (Table.INSULATION, Table.CONDITION, Table.BUSBAR):
        for readings in store.latest(table, substation):
            busbar, time_us = busbars[readings.substation], int(readings.times_us[-1])
            busbar.saw(time_us)
            if table == Table.CONDITION:
                busbar.condition = _row(readings)
            elif table == Table.INSULATION:
                standing = busbar.standing(readings.feeders[0])
                standing.insulation, standing.measured_us = _row(readings), time_us


def _row(readings: Readings) -> Row:
    values = readings.values[-1, 0].tolist()
    return {
        name: value if math.isfinite(value) else None
        for name, value in zip(COLUMNS[readings.table], values, strict=True)
    }
