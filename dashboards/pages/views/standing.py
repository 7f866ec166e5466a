"""How one feeder, and one substation, stand: what was measured, and how far it can be believed."""

import math
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum

from processors.alerts import URGENT_RULES, Alert, Rule, Status
from processors.events import PHASES
from processors.floor_wording import GOOD_FLOOR_OHM, floor_words, limit_of, limit_words
from processors.readings import COLUMNS, STATES, Limit, Table
from processors.site import BUS, Substation
from processors.units import MINUTE_US, SECOND_US
from streams.operator.silences import Silence

CURRENT_US = 15 * MINUTE_US
"""Data further than this from the clock, either way, says nothing of now."""
_NO_PATROL = frozenset({Rule.COIL_OFF_TUNE, Rule.STREAM_QUALITY})

Row = dict[str, float | None]


def said_us(alert: Alert) -> int:
    """When its sentence was true. A sustained fault's keeps the figures it was raised with."""
    is_first_word = alert.rule == Rule.SUSTAINED_FAULT and alert.status != Status.CLEARED
    return alert.start_us if is_first_word else alert.changed_us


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
        if alert.rule in URGENT_RULES:
            return cls.FAULT
        return cls.URGENT if alert.is_urgent else cls.PATROL


def status_of(alert: Alert) -> str:
    """The word that an active alert is marked with."""
    return Doubt.BLIND if alert.rule == Rule.STREAM_QUALITY else Urgency.of(alert).name.lower()


class Doubt(StrEnum):
    """Why a place cannot be called secure."""

    RETIRED = "retired"
    NEVER_HEARD = "never_heard"
    NO_LIVE_DATA = "no_live_data"
    CLOCK_AHEAD = "clock_ahead"
    SILENT = "silent"
    BLIND = "blind"
    PARTLY_BLIND = "partly_blind"


@dataclass
class Standing:
    """A feeder, or the busbar itself, with its newest insulation row and its active alerts."""

    substation: str
    feeder: str
    insulation: Row = field(default_factory=lambda: dict.fromkeys(COLUMNS[Table.INSULATION]))
    measured_us: int | None = None
    alerts: list[Alert] = field(default_factory=list)
    silences: list[Silence] = field(default_factory=list)
    """Those in force here."""
    doubt: Doubt | None = None

    @property
    def urgency(self) -> Urgency:
        return max(map(Urgency.of, self.alerts), default=Urgency.NONE)

    @property
    def is_measured(self) -> bool:
        return self.insulation["conductance_s"] is not None

    @property
    def is_watched(self) -> bool:
        """Something like a leak shows, and has raised no alert."""
        return bool(self.insulation["watched"]) and not self.doubt

    @property
    def is_blind(self) -> bool:
        return any(alert.rule == Rule.STREAM_QUALITY for alert in self.alerts)

    @property
    def unacknowledged(self) -> list[Alert]:
        return [alert for alert in self.alerts if alert.acknowledged_by is None]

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
    def floor(self) -> str | None:
        """How faint a leak it can see, as a sentence."""
        floor_ohm, limit = self.insulation["floor_ohm"], self.insulation["floor_limit"]
        return None if limit is None else floor_words(self.feeder, floor_ohm, limit)

    @property
    def shortfall(self) -> str | None:
        """What holds its floor down, where that is worth knowing."""
        limit = limit_of(self.insulation["floor_limit"])
        is_good = (self.insulation["floor_ohm"] or 0) >= GOOD_FLOOR_OHM
        if limit is None or (is_good and limit not in (Limit.LEARNING, Limit.SETTING)):
            return None
        return limit_words(limit)

    @property
    def event_id(self) -> str | None:
        return next((alert.event_id for alert in self.alerts if alert.event_id), None)

    @property
    def rank(self) -> tuple[float, ...]:
        """Sorts the worst first, then the unmeasured, and the retired last."""
        risk, resistance = self.insulation["risk"], self.insulation["resistance_ohm"]
        return (
            -self.urgency,
            self.doubt == Doubt.RETIRED,
            -self.is_watched,
            1 if risk is None else -risk,
            resistance or math.inf,
        )

    def withdraw_assurances(self) -> None:
        """A floor and a risk of nothing both say that a leak would have been seen."""
        risk = self.insulation["risk"] or None
        self.insulation |= {"floor_ohm": None, "floor_limit": None, "risk": risk}


@dataclass
class BusbarStanding:
    substation: Substation
    standings: dict[str, Standing] = field(default_factory=dict)
    condition: Row = field(default_factory=lambda: dict.fromkeys(COLUMNS[Table.CONDITION]))
    heard_us: int | None = None
    """Of the monitor's newest row."""
    newest_us: int | None = None
    """Of any data."""
    doubt: Doubt | None = None

    @property
    def state(self) -> str | None:
        """Trouble stands until it is seen to end. Secure is said only of what is seen now."""
        index = self.condition["state"]
        if index is None or self.doubt == Doubt.RETIRED:
            return None
        state = STATES[round(index)]
        if state in ("incipient", "fault"):
            return state
        if self.doubt:
            return None
        return "alert" if any(standing.alerts for standing in self.standings.values()) else state

    @property
    def is_glimpsed(self) -> bool:
        """Its state is from a short recording, which ended before its minute did."""
        if self.heard_us is None or self.newest_us is None or self.condition["state"] is None:
            return False
        is_cut_short = self.newest_us < self.heard_us + MINUTE_US - SECOND_US
        return is_cut_short and not any(feeder.is_measured for feeder in self.feeders)

    @property
    def is_unseen(self) -> bool:
        """It should be monitored, and is not, or not wholly."""
        return self.doubt not in (None, Doubt.RETIRED, Doubt.NO_LIVE_DATA)

    @property
    def feeders(self) -> list[Standing]:
        return [standing for name, standing in self.standings.items() if name != BUS]

    @property
    def rank(self) -> tuple[float, ...]:
        urgency = max((s.urgency for s in self.standings.values()), default=Urgency.NONE)
        state = STATES.index(self.state) if self.state else 0
        return self.doubt == Doubt.RETIRED, -state, -urgency, -self.is_unseen

    def standing(self, feeder: str) -> Standing:
        if feeder not in self.standings:
            self.standings[feeder] = Standing(self.substation.id, feeder)
        return self.standings[feeder]
