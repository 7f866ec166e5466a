"""`sustained_fault`, `broken_conductor` and `ferroresonance`: what stands until it is seen gone.

Samples and phasors both raise them, through events. Frames from either clear them.
"""

import math
from dataclasses import dataclass, field
from typing import Any

from processors.alerts import Alert, Rule, Status
from processors.events import Event, EventKind, Verdict
from processors.monitoring.faults.course import Course, Courses, is_placed
from processors.monitoring.faults.messages import message
from processors.monitoring.faults.presence import CALM_PU, Followed
from processors.monitoring.faults.recorded import overlaps
from processors.monitoring.faults.reports import Reports
from processors.monitoring.faults.sightings.carried import HEAVY
from processors.monitoring.faults.tracking import Moment
from processors.monitoring.ledger import Ledger
from processors.site import BUS
from processors.units import DAY_US, MINUTE_US, SECOND_US

_RULES = {
    EventKind.EARTH_FAULT: Rule.SUSTAINED_FAULT,
    EventKind.DOUBLE_EARTH_FAULT: Rule.SUSTAINED_FAULT,
    EventKind.BROKEN_CONDUCTOR: Rule.BROKEN_CONDUCTOR,
    EventKind.FERRORESONANCE: Rule.FERRORESONANCE,
}
_GONE = {
    Rule.SUSTAINED_FAULT: "the fault is gone",
    Rule.BROKEN_CONDUCTOR: "the feeder's three phases are alike again",
    Rule.FERRORESONANCE: "the neutral is calm again",
}
_CLEAR_US = 30 * SECOND_US
"""So that a fault that comes straight back keeps its one alert."""
_ESCALATE_US = 10 * MINUTE_US
_EPISODES_FIRST_S = 3.0
"""From samples the episodes know better, so frames give them time to speak first."""
_REPORTING_SLACK = 0.9
"""An episode is first reported after about a second, a cycle more or less."""
_UNSEEN_LAPSES_US = DAY_US
"""Slow phasors show no subharmonic, so they can neither confirm ferroresonance nor deny it."""


@dataclass
class StandingState:
    followed: dict[Rule, dict[str, Followed]] = field(default_factory=dict)
    cleared_spans_us: dict[Rule, tuple[int, int]] = field(default_factory=dict)
    """When each rule's last alert stood."""


class StandingAlerts:
    def __init__(
        self, ledger: Ledger, state: StandingState, courses: Courses, reports: Reports
    ) -> None:
        self._ledger = ledger
        self._state = state
        self._courses = courses
        self._reports = reports

    @property
    def any_stands(self) -> bool:
        return any(map(self._ledger.active, _GONE))

    def seen_lately(self, rule: Rule, now_us: int) -> set[str]:
        """The subjects whose cause is known to be there now, and not just never seen to end."""
        followed = self._state.followed.get(rule, {})
        return {subject for subject, each in followed.items() if now_us - each.seen_us <= MINUTE_US}

    def observe(self, event: Event, now_us: int, stored: bool = True) -> None:
        """`stored` says whether an alert can point to the event."""
        rule = _RULES.get(event.kind)
        if rule is None or (rule is Rule.SUSTAINED_FAULT and not self._is_sustained(event)):
            return
        span_us = self._state.cleared_spans_us.get(rule)
        if span_us and not event.ongoing and overlaps(event, *span_us):
            return  # A recording's last word can come long after phasors saw its fault end.
        subject = _subject(rule, event)
        standing = self._ledger.active(rule).get(subject)
        if event.self_extinguished:
            if standing:
                self._followed(rule, subject).gone_since_us = now_us
            return
        if standing and not _may_be(standing, event):
            self._ledger.clear(rule, subject, now_us, f"the fault now shows on {event.feeder}")
        if subject not in self._ledger.active(rule):  # Someone else may have cleared the last one.
            self._state.followed.get(rule, {}).pop(subject, None)
        self._ledger.open(rule, subject, now_us, message(event), **_fields(event, stored))
        self._update(rule, subject, event, now_us)
        severe_percent = self._ledger.thresholds().fault_u0_percent
        u0_pu = min(event.u0_percent or math.inf, severe_percent) / 100 / 2
        followed = self._followed(rule, subject)
        followed.u0_pu = u0_pu if u0_pu > CALM_PU / 2 and not followed.sighted else None
        followed.seen_us, followed.gone_since_us = now_us, None

    def revise(self, earlier: Event, joint: Event) -> None:
        """More recordings of one event have told more of it."""
        for subject, alert in self._ledger.followed():
            if alert.event_id != earlier.id or alert.rule not in _GONE:
                continue
            same_rule = _RULES.get(joint.kind) is alert.rule
            if same_rule and _may_be(alert, joint) and subject == _subject(alert.rule, joint):
                self._ledger.revise(
                    alert.rule, subject, joint.end_us, message(joint), event_id=joint.id
                )
                return
            self._ledger.clear(alert.rule, subject, joint.end_us, "other recordings tell more")
        self.observe(joint, joint.end_us)

    def follow(self, moment: Moment, subharmonic_v: float) -> None:
        for family, course in self._courses.items():
            if course.named and family in moment.seen:
                self._raise(course, moment.seen[family].event, moment)
        for rule in _GONE:
            for subject, alert in list(self._ledger.active(rule).items()):
                if moment.time_us >= alert.start_us:
                    present = self._is_present(rule, subject, moment, subharmonic_v)
                    self._note(subject, alert, present, moment.time_us)
        self.expire(moment.time_us)

    def expire(self, now_us: int | None) -> None:
        """Clear the alerts whose cause has stayed away; None, when no more data will tell."""
        for rule, subjects in self._state.followed.items():
            for subject, followed in list(subjects.items()):
                alert, gone_us = self._ledger.active(rule).get(subject), followed.gone_since_us
                if alert is None:
                    del subjects[subject]
                elif gone_us is not None and (now_us is None or now_us - gone_us >= _CLEAR_US):
                    self._state.cleared_spans_us[rule] = alert.start_us, gone_us
                    self._ledger.clear(rule, subject, gone_us, _GONE[rule])
                    del subjects[subject]

    def set_clock(self, step_us: int) -> None:
        """A step of the clock is no time that a fault has stood."""
        for subjects in self._state.followed.values():
            for followed in subjects.values():
                followed.skipped_us += step_us

    def _note(self, subject: str, alert: Alert, present: bool | None, now_us: int) -> None:
        rule, followed = alert.rule, self._followed(alert.rule, subject)
        if present:
            followed.seen_us, followed.gone_since_us = now_us, None
            stood_us = now_us - alert.start_us - followed.skipped_us
            if stood_us >= _ESCALATE_US and alert.status is Status.RAISED:
                text = f"{alert.message} It still stood ten minutes later."
                self._ledger.escalate(rule, subject, now_us, text)
        elif present is not None:
            followed.gone_since_us = followed.gone_since_us or now_us
        elif rule is Rule.FERRORESONANCE and now_us - followed.seen_us > _UNSEEN_LAPSES_US:
            self._ledger.clear(rule, subject, now_us, "not seen again for a day")

    def _update(self, rule: Rule, subject: str, event: Event, now_us: int) -> None:
        """Tell of a fault that has grown since it was dismissed, or a conductor that has fallen."""
        if event.resistance_ohm:
            siemens = 1 / event.resistance_ohm
            self._ledger.weigh(rule, subject, now_us, siemens, lambda: message(event))
        followed = self._followed(rule, subject)
        if event.reached_earth and not followed.reached_earth:
            followed.reached_earth = True
            if self._ledger.active(rule)[subject].message != message(event):
                self._ledger.revise(rule, subject, now_us, message(event))

    def _followed(self, rule: Rule, subject: str) -> Followed:
        subjects = self._state.followed.setdefault(rule, {})
        if subject not in subjects:
            subjects[subject] = Followed(seen_us=self._ledger.active(rule)[subject].start_us)
        return subjects[subject]

    def _is_severe(self, event: Event, margin: float = 1.0) -> bool:
        thresholds = self._ledger.thresholds(event.feeder)
        if margin * (event.u0_percent or 0.0) >= thresholds.fault_u0_percent:
            return True
        if event.resistance_ohm is None:  # On an earthed network, the current made it permanent.
            return event.verdict is Verdict.PERMANENT or event.kind is EventKind.DOUBLE_EARTH_FAULT
        return event.resistance_ohm <= margin * thresholds.breakdown_resistance_ohm

    def _is_sustained(self, event: Event) -> bool:
        least_s = _REPORTING_SLACK * self._ledger.thresholds(event.feeder).sustained_fault_s
        return self._is_severe(event) and event.duration_s >= least_s

    def _raise(self, course: Course, seen: Event, moment: Moment) -> None:
        rule, now_us = _RULES.get(seen.kind), moment.time_us
        if rule is None or (course.sampled and rule is not Rule.SUSTAINED_FAULT):
            return
        if rule is Rule.SUSTAINED_FAULT:
            if not self._is_severe(seen) or self.seen_lately(Rule.FERRORESONANCE, now_us):
                course.severe_since_us = None
                return
            if course.severe_since_us is None:
                is_new = now_us - course.start_us <= max(SECOND_US, moment.step_s * 1e6)
                course.severe_since_us = course.start_us if is_new else now_us
            least_s = self._ledger.thresholds(seen.feeder).sustained_fault_s
            least_s = max(least_s, _EPISODES_FIRST_S) if course.sampled else least_s
            if now_us - course.severe_since_us < least_s * 1e6:
                return
        subject = _subject(rule, seen)
        standing = self._ledger.active(rule).get(subject)
        if standing and (course.sampled or _may_be(standing, course.best.event)):
            self._update(rule, subject, course.best.event, now_us)
        else:
            self.observe(self._reports.so_far(course), now_us, stored=not course.sampled)

    def _is_present(
        self, rule: Rule, subject: str, moment: Moment, subharmonic_v: float
    ) -> bool | None:
        """None if this frame cannot tell."""
        followed, is_fault = self._followed(rule, subject), rule is Rule.SUSTAINED_FAULT
        for seen in (sighting.event for sighting in moment.seen.values()):
            same = _RULES.get(seen.kind) is rule and _subject(rule, seen) == subject
            if same and (not is_fault or self._is_severe(seen, HEAVY)):
                if is_fault or not moment.sampled:
                    followed.sighted, followed.u0_pu = True, None
                return True
        if moment.shows(EventKind.FUSE_FAILURE):
            return None
        u1_v = moment.now.sequences_v[0]
        level_v = u1_v if u1_v > 0 else self._ledger.substation.phase_voltage_v or math.inf
        if rule is Rule.BROKEN_CONDUCTOR:
            return followed.is_broken(moment, level_v, subject)
        if rule is Rule.FERRORESONANCE:
            return followed.swings(moment, level_v, subharmonic_v)
        return followed.displaces_neutral(moment, level_v)


def _may_be(alert: Alert, event: Event) -> bool:
    return not is_placed(event) or alert.feeder in (None, BUS, event.feeder, *event.feeders)


def _subject(rule: Rule, event: Event) -> str:
    return (event.feeder or BUS) if rule is Rule.BROKEN_CONDUCTOR else BUS


def _fields(event: Event, stored: bool) -> dict[str, Any]:
    urgent = event.kind is EventKind.BROKEN_CONDUCTOR
    return {
        "status": Status.ESCALATED if urgent else Status.RAISED,
        "feeder": event.feeder,
        "phase": event.phase,
        "resistance_ohm": event.resistance_ohm,
        "event_id": event.id if stored else None,
    }
