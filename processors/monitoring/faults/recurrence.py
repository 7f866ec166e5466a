"""Faults that clear themselves and come back: `recurring_faults` and `rising_arcing`."""

from bisect import insort
from collections import Counter
from dataclasses import dataclass, field, replace

from processors.alerts import Rule
from processors.events import Event, EventKind, Phase, Verdict
from processors.monitoring.ledger import Ledger
from processors.site import BUS
from processors.units import DAY_US, HOUR_US
from processors.wording import period, place

_MOST_REMEMBERED = 200
_SAME_STRIKE_US = 10_000
"""Recordings that overlap show the same strike twice."""
_ESCALATION = 4
"""Times what it took to raise the alert."""


@dataclass(frozen=True, slots=True)
class Occurrence:
    time_us: int
    feeder: str | None
    phase: Phase | None
    strikes: int
    passing: bool
    """It was no standing fault."""

    def may_be_at(self, feeder: str | None, phase: Phase | None) -> bool:
        # A brief strike is put down to the busbar whenever no feeder stands out.
        same_feeder = feeder == self.feeder or bool({feeder, self.feeder} & {None, BUS})
        return same_feeder and (None in (phase, self.phase) or phase == self.phase)


@dataclass
class RecurrenceState:
    history: list[Occurrence] = field(default_factory=list)
    unreported_strikes: dict[str, int] = field(default_factory=dict)


class RecurrenceRules:
    def __init__(self, ledger: Ledger, state: RecurrenceState) -> None:
        self._ledger = ledger
        self._state = state
        names = [None, *(feeder.id for feeder in ledger.substation.feeders)]
        window_s = max(ledger.thresholds(name).recurring_window_s for name in names)
        self._memory_us = max(round(window_s * 1e6), DAY_US)

    def observe(self, event: Event) -> None:
        """`event` is an earth fault that is over, or the ringing after one."""
        if self._same_as(event) is None:
            self.expire(event.start_us)
            self.count(event, event.end_us)

    def count(self, event: Event, now_us: int) -> None:
        """Likewise, in any order of time. It takes the place of one with the same start."""
        history, counted = self._state.history, self.withdraw(event)
        ringing = event.kind is EventKind.RINGING
        unfinished = event.verdict is Verdict.INCIPIENT and event.arcing is not False
        standing = event.self_extinguished is False and not event.strikes
        passing = ringing or bool(event.self_extinguished) or (unfinished and not standing)
        strikes = (event.strikes or 0) if event.arcing is not False else 0
        occurrence = Occurrence(event.start_us, event.feeder, event.phase, strikes, passing)
        insort(history, occurrence, key=lambda each: each.time_us)
        since_us = min(event.start_us, now_us) - self._memory_us
        history[:] = [past for past in history[-_MOST_REMEMBERED:] if past.time_us > since_us]
        if passing:
            self._count_faults(occurrence, now_us, event.id)
        if strikes:
            self._count_strikes(occurrence, now_us, event.id)
        if strikes > counted and event.feeder:
            counts = self._state.unreported_strikes
            counts[event.feeder] = counts.get(event.feeder, 0) + strikes - counted

    def withdraw(self, event: Event) -> int:
        """Gives the strikes that had been counted for it."""
        if (past := self._same_as(event)) is None:
            return 0
        self._state.history.remove(past)
        return past.strikes

    def rename(self, old: str, new: str) -> None:
        state = self._state
        state.history[:] = [replace(o, feeder=new) if o.feeder == old else o for o in state.history]
        if old in state.unreported_strikes:
            state.unreported_strikes[new] = state.unreported_strikes.pop(old)

    def rewind(self, to_us: int) -> None:
        """What a wrong clock dated later than `to_us` would otherwise never grow old."""
        history = self._state.history
        history[:] = [past for past in history if past.time_us <= to_us]

    def _same_as(self, event: Event) -> Occurrence | None:
        near = (o for o in self._state.history if abs(event.start_us - o.time_us) < _SAME_STRIKE_US)
        return next(near, None)

    def take_strikes(self) -> dict[str, int]:
        """Each feeder's strikes since the last call."""
        strikes, self._state.unreported_strikes = self._state.unreported_strikes, {}
        return strikes

    def forget(self, feeder: str | None) -> None:
        history = self._state.history
        history[:] = [past for past in history if feeder not in (None, past.feeder)]

    def expire(self, now_us: int) -> None:
        """Clear the alerts on places that have been quiet for a whole window."""
        for rule in (Rule.RECURRING_FAULTS, Rule.RISING_ARCING):
            for subject, alert in list(self._ledger.active(rule).items()):
                window_s = self._ledger.thresholds(alert.feeder).recurring_window_s
                if not self._near(alert.feeder, alert.phase, now_us - round(window_s * 1e6)):
                    reason = f"no further fault for {period(window_s)}"
                    self._ledger.clear(rule, subject, now_us, reason)

    def _near(self, feeder: str | None, phase: Phase | None, since_us: int) -> list[Occurrence]:
        history = self._state.history
        return [o for o in history if o.time_us > since_us and o.may_be_at(feeder, phase)]

    def _count_faults(self, latest: Occurrence, now_us: int, event_id: str) -> None:
        thresholds = self._ledger.thresholds(latest.feeder)
        since_us = latest.time_us - round(thresholds.recurring_window_s * 1e6)
        passing = [o for o in self._near(latest.feeder, None, since_us) if o.passing]
        phases = Counter(o.phase for o in passing if o.phase)
        usual = phases.most_common(1)[0][0] if phases else None
        phase = latest.phase or usual
        # What names no phase counts for the usual one only.
        passing = [o for o in passing if (o.phase or usual) == phase]
        feeder = _usual_feeder(passing)
        passing = [o for o in passing if o.may_be_at(feeder, phase)]
        # Ringing alone names no phase, so it waits longer for a strike that does.
        needed = thresholds.recurring_faults * (1 if phase else 2)
        if len(passing) < needed:
            return
        times_us = [o.time_us for o in passing]
        message = (
            f"{len(passing)} earth faults on {place(feeder, phase)} have cleared themselves "
            f"within {period((max(times_us) - min(times_us)) / 1e6)}. Look for a tree, a damaged "
            "insulator or a failing cable joint."
        )
        self._tell(
            Rule.RECURRING_FAULTS, feeder, phase, now_us, message, event_id, len(passing) / needed
        )

    def _count_strikes(self, latest: Occurrence, now_us: int, event_id: str) -> None:
        thresholds = self._ledger.thresholds(latest.feeder)
        day = self._near(latest.feeder, latest.phase, latest.time_us - DAY_US)
        hour = [o for o in day if o.time_us > latest.time_us - HOUR_US and o.strikes]
        strikes = sum(o.strikes for o in hour)
        usual = (sum(o.strikes for o in day) - strikes) / 23
        least = max(thresholds.arcing_strikes_per_hour, thresholds.arcing_rise_ratio * usual)
        if len(hour) < 2 or strikes < least:
            return
        feeder, phase = _usual_feeder(hour), latest.phase
        message = (
            f"The arc on {place(feeder, phase)} has struck {strikes} times in the last hour, "
            f"against {usual:.1f} an hour over the day before. Each strike stresses the other "
            "two phases: find it or switch it out."
        )
        self._tell(Rule.RISING_ARCING, feeder, phase, now_us, message, event_id, strikes / least)

    def _tell(
        self,
        rule: Rule,
        feeder: str | None,
        phase: Phase | None,
        now_us: int,
        message: str,
        event_id: str,
        size: float,
    ) -> None:
        """`size` is the evidence, against what raises the alert."""
        subject = self._subject(rule, feeder, phase, now_us)
        self._ledger.open(
            rule, subject, now_us, message, feeder=feeder, phase=phase, event_id=event_id
        )
        self._ledger.weigh(rule, subject, now_us, size, message, event_id=event_id)
        if size >= _ESCALATION:
            self._ledger.escalate(rule, subject, now_us, message)

    def _subject(self, rule: Rule, feeder: str | None, phase: Phase | None, now_us: int) -> str:
        """That of the alert already standing for this place, if there is one."""
        here = Occurrence(now_us, feeder, phase, 0, passing=True)
        for subject, alert in list(self._ledger.active(rule).items()):
            if here.may_be_at(alert.feeder, alert.phase):
                if alert.phase or not phase:
                    return subject
                self._ledger.clear(rule, subject, now_us, "a new alert names the phase")
        return f"{feeder or BUS}/{phase}"


def _usual_feeder(occurrences: list[Occurrence]) -> str | None:
    feeders = Counter(o.feeder for o in occurrences if o.feeder)
    return max(feeders, key=lambda feeder: (feeder != BUS, feeders[feeder]), default=None)
