"""One thing that is going on, built up from the frames that show it."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from math import inf

from processors.events import Event, EventKind
from processors.monitoring.faults.sightings.glance import SLOW_STEP_S, Sighting
from processors.monitoring.faults.sightings.instant import Instant
from processors.site import BUS

_SETTLED = 0.1
"""A resistance counts once two frames in a row agree on it this closely."""
_STEADY_VOTES = 3.0
_UNPLACED_VOTES = 0.1
"""Ringing, and a filter's first and last frames, look like a fault on no feeder, or a dip."""
_OUTLASTS_SWITCHING_US = 300_000
"""From a switch's first pole to its last. By then, inrush has also lost half its size."""
_OUTLASTS_RINGING_US = 600_000
"""The same, and the ringing after it, for an arc that never lets U0 settle."""
_HOLDS_UP = 0.5
"""Of its largest, what a fault must still be by then."""
_U0_TELLS_PERCENT = 10.0
"""From here on, U0 is a steadier measure of an arc than its current is."""
LONE_FRAME_S = 0.03
"""A PMU's window is longer, so at a shorter step anything real shows in two frames."""


class Family(StrEnum):
    """A busbar has one course of each at a time."""

    SUPPLY = "supply"
    PHASES = "phases"
    CONDUCTOR = "conductor"
    EARTH = "earth"
    SWING = "swing"


_FAMILIES = {
    EventKind.EARTH_FAULT: Family.EARTH,
    EventKind.DOUBLE_EARTH_FAULT: Family.PHASES,
    EventKind.SHORT_CIRCUIT: Family.PHASES,
    EventKind.BROKEN_CONDUCTOR: Family.CONDUCTOR,
    EventKind.FERRORESONANCE: Family.SWING,
    EventKind.INTERRUPTION: Family.SUPPLY,
    EventKind.FUSE_FAILURE: Family.SUPPLY,
}

_MUST_LAST_US = {
    EventKind.BROKEN_CONDUCTOR: (2_000_000, 250_000),
    EventKind.FERRORESONANCE: (1_500_000, 1_000_000),
    EventKind.FUSE_FAILURE: (3_000_000, 250_000),
}
"""Longer than a single-pole dead time, a ring-down, and a fault's clearing; and, second, the least
that will do where the data stops first."""


def family_of(kind: EventKind) -> Family | None:
    return _FAMILIES.get(kind)


def is_placed(event: Event) -> bool:
    return event.feeder not in (None, BUS)


@dataclass
class Account:
    """One account of what is going on, and how much of the data backs it."""

    event: Event
    strength: float = 0.0
    votes: float = 0.0
    last_ohm: float | None = None

    def is_like(self, other: Event) -> bool:
        mine = self.event
        same_phase = mine.phase == other.phase or mine.kind is EventKind.DISTURBANCE
        return (mine.kind, mine.feeder) == (other.kind, other.feeder) and same_phase

    def add(self, sighting: Sighting, step_s: float) -> None:
        mine, seen = self.event, sighting.event
        weight = 1.0 if is_placed(seen) else _UNPLACED_VOTES
        weight *= _UNPLACED_VOTES if seen.kind is EventKind.DISTURBANCE else 1.0
        self.votes += weight * (_STEADY_VOTES if sighting.steady else 1.0)
        if sighting.strength > self.strength:
            self.strength, self.event = sighting.strength, seen
        if seen.kind is EventKind.EARTH_FAULT:  # Its lowest settled resistance stands.
            ohms, last_ohm, self.last_ohm = seen.resistance_ohm, self.last_ohm, seen.resistance_ohm
            settled = step_s > SLOW_STEP_S or abs((last_ohm or 0) - (ohms or 0)) < _SETTLED * (
                ohms or 0
            )
            lowest = seen if ohms and settled and ohms < (mine.resistance_ohm or inf) else mine
            if self.event is not lowest:
                current_a = lowest.fault_current_a
                self.event = replace(
                    self.event, resistance_ohm=lowest.resistance_ohm, fault_current_a=current_a
                )
        u0_percent = max(mine.u0_percent or 0, seen.u0_percent or 0) or None
        if u0_percent != self.event.u0_percent:
            self.event = replace(self.event, u0_percent=u0_percent)


@dataclass
class Course:
    family: Family
    start_us: int
    last_us: int
    """Of the latest frame that showed it."""
    before: Instant | None
    sampled: bool
    """Samples show it, so the episodes report it."""
    accounts: list[Account] = field(default_factory=list)
    witnessed: bool = False
    """It is no wild frame."""
    believed: bool = False
    """Nor is it a passing likeness."""
    named: Event | None = None
    """As first reported. Its kind, start, feeder and phase never change after that."""
    gone_us: int | None = None
    """Of the first frame since that did not show it."""
    seemed_open: bool = False
    tripped: bool = False
    load_stayed: bool = False
    """Its feeder has been left with more load than before, as by a motor that has run up."""
    evolved_into: EventKind | None = None
    doubtful: bool = False
    after_trip: bool = False
    """With either, only its lasting in full would make it what it seems."""
    severe_since_us: int | None = None
    stepped_us: int = 0
    """How far the clock has been set since it was named. Its own times have been set along."""
    recorded: Event | None = None
    """What the episodes made of it, if phasors have seen it too."""

    @property
    def best(self) -> Account:
        return max(self.accounts, key=lambda account: account.votes)

    @property
    def kind(self) -> EventKind:
        return (self.named or self.best.event).kind

    @property
    def must_last_us(self) -> tuple[int, int]:
        """Zeros for what is an event however brief."""
        like_an_open_phase = self.family is Family.CONDUCTOR
        return _MUST_LAST_US.get(
            EventKind.BROKEN_CONDUCTOR if like_an_open_phase else self.kind, (0, 0)
        )

    @property
    def is_established(self) -> bool:
        """Whether it is known by now to be real, and more than a disturbance."""
        lasted = self.named is not None or not self.must_last_us[0]
        return self.believed and lasted and self.kind is not EventKind.DISTURBANCE

    @property
    def event(self) -> Event:
        """As far as it has been seen. It is `ongoing` once it has been reported."""
        event, named = self.best.event, self.named
        if named is None:
            return replace(event, start_us=self.start_us)
        if named.kind is not event.kind:
            return named
        return replace(
            event, start_us=named.start_us, ongoing=True, feeder=named.feeder, phase=named.phase
        )

    def set_clock(self, step_us: int) -> None:
        self.start_us, self.last_us = self.start_us + step_us, self.last_us + step_us
        self.severe_since_us = self.severe_since_us and self.severe_since_us + step_us
        self.stepped_us += step_us

    def name(self) -> None:
        self.named = self.named or replace(self.event, ongoing=True)

    def add(self, sighting: Sighting, time_us: int, step_s: float) -> None:
        seen, is_first = sighting.event, not self.accounts
        account = next((r for r in self.accounts if r.is_like(seen)), None)
        if account is None:
            unsettled = replace(seen, resistance_ohm=None, fault_current_a=None)
            account = Account(unsettled if seen.kind is EventKind.EARTH_FAULT else seen)
            self.accounts.append(account)
        firm = sighting.firm and (account.votes > 0 or step_s > LONE_FRAME_S)
        account.add(sighting, step_s)
        in_a_row = not is_first and self.gone_us is None
        witnessed = in_a_row or (sighting.certain and step_s > LONE_FRAME_S)
        least_us = _OUTLASTS_SWITCHING_US if sighting.steady else _OUTLASTS_RINGING_US
        held = sighting.strength >= _HOLDS_UP * account.strength
        if (largest := account.event.u0_percent or 0) > _U0_TELLS_PERCENT:
            held = (seen.u0_percent or 0) >= _HOLDS_UP * largest
        lasted = held and time_us - self.start_us >= least_us
        self.witnessed |= witnessed
        self.believed |= witnessed and (firm or lasted)
        self.doubtful = sighting.doubtful
        self.last_us, self.gone_us = time_us, None
        self.seemed_open = self.tripped = False


Courses = dict[Family, Course]
Sightings = dict[Family, Sighting]
