"""`sustained_fault`, `broken_conductor` and `ferroresonance`: what stands until it is seen gone.

Samples and phasors both raise them, through events. Frames from either clear them.
"""

import math
from dataclasses import dataclass, field
from typing import Any

from processors.alerts import Alert, Rule, Status
from processors.events import Event, EventKind, Verdict
from processors.monitoring.faults.course import Course, Family, is_placed
from processors.monitoring.faults.recorded import overlaps
from processors.monitoring.faults.reports import Reports
from processors.monitoring.faults.sightings.carried import HEAVY
from processors.monitoring.faults.tracking import Frame
from processors.monitoring.ledger import Ledger
from processors.site import BUS
from processors.units import DAY_US, MINUTE_US, SECOND_US
from processors.wording import ohms, place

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
_SHOWS_SUBHARMONIC_S = 0.025
_CALM_PU = 0.03
"""A smaller U0 is no sign of anything."""
_IN_SERVICE_A = 1.0
_BALANCED = 0.1
"""Negative against positive sequence, on a feeder whose load is whole."""


@dataclass
class Followed:
    """What tells whether an alert's cause is still there."""

    u0_pu: float | None = None
    """It is there above this U0. None if U0 cannot tell, or need not."""
    by_phasors: bool = False
    """They have shown it, so they will show its end."""
    unbalance: float = 0.0
    """The most that its feeder has shown."""
    seen_us: int = 0
    gone_since_us: int | None = None


@dataclass
class StandingState:
    followed: dict[Rule, dict[str, Followed]] = field(default_factory=dict)
    cleared_spans_us: dict[Rule, tuple[int, int]] = field(default_factory=dict)
    """When each rule's last alert stood."""


class StandingAlerts:
    def __init__(
        self, ledger: Ledger, state: StandingState, courses: dict[Family, Course], reports: Reports
    ) -> None:
        self._ledger = ledger
        self._state = state
        self._courses = courses
        self._reports = reports

    @property
    def any_stands(self) -> bool:
        return any(map(self._ledger.active, _GONE))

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
        self._ledger.open(rule, subject, now_us, _message(event), **_fields(event, stored))
        siemens = 1 / (event.resistance_ohm or math.inf)
        self._ledger.weigh(rule, subject, now_us, siemens or 1e-9, lambda: _message(event))
        severe_percent = self._ledger.thresholds().fault_u0_percent
        u0_pu = min(event.u0_percent or math.inf, severe_percent) / 200
        followed = self._followed(rule, subject)
        followed.u0_pu = u0_pu if u0_pu > _CALM_PU / 2 else None
        followed.seen_us, followed.gone_since_us = now_us, None

    def revise(self, earlier: Event, joint: Event) -> None:
        """More recordings of one event have told more of it."""
        for subject, alert in self._ledger.followed():
            if alert.event_id != earlier.id or alert.rule not in _GONE:
                continue
            same_rule = _RULES.get(joint.kind) is alert.rule
            if same_rule and _may_be(alert, joint) and subject == _subject(alert.rule, joint):
                message, now_us = _message(joint), joint.end_us
                self._ledger.revise(alert.rule, subject, now_us, message, event_id=joint.id)
                return
            self._ledger.clear(alert.rule, subject, joint.end_us, "other recordings tell more")
        self.observe(joint, joint.end_us)

    def follow(self, frame: Frame, subharmonic_v: float) -> None:
        for family, course in self._courses.items():
            if course.named and family in frame.seen:
                self._raise(course, frame.seen[family].event, frame)
        for rule in _GONE:
            for subject, alert in list(self._ledger.active(rule).items()):
                if frame.time_us < alert.start_us:
                    continue
                followed = self._followed(rule, subject)
                present = self._is_present(rule, subject, followed, frame, subharmonic_v)
                if present:
                    followed.seen_us, followed.gone_since_us = frame.time_us, None
                    if frame.time_us - alert.start_us >= _ESCALATE_US:
                        message = f"{alert.message} It still stood ten minutes later."
                        self._ledger.escalate(rule, subject, frame.time_us, message)
                elif present is not None and followed.gone_since_us is None:
                    followed.gone_since_us = frame.time_us
                elif (
                    rule is Rule.FERRORESONANCE
                    and frame.time_us - followed.seen_us > _UNSEEN_LAPSES_US
                ):
                    self._ledger.clear(rule, subject, frame.time_us, "not seen again for a day")
        self.expire(frame.time_us)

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

    def _raise(self, course: Course, seen: Event, frame: Frame) -> None:
        rule, now_us = _RULES.get(seen.kind), frame.time_us
        if rule is None or (course.sampled and rule is not Rule.SUSTAINED_FAULT):
            return
        if rule is Rule.SUSTAINED_FAULT:
            if not self._is_severe(seen) or self._ledger.active(Rule.FERRORESONANCE):
                course.severe_since_us = None
                return
            if course.severe_since_us is None:
                is_new = now_us - course.start_us <= max(SECOND_US, frame.step_s * 1e6)
                course.severe_since_us = course.start_us if is_new else now_us
            least_s = self._ledger.thresholds(seen.feeder).sustained_fault_s
            least_s = max(least_s, _EPISODES_FIRST_S) if course.sampled else least_s
            if now_us - course.severe_since_us < least_s * 1e6:
                return
        standing = self._ledger.active(rule).get(_subject(rule, seen))
        known = standing and (course.sampled or _may_be(standing, course.event))
        if not known:
            self.observe(self._reports.so_far(course), now_us, stored=not course.sampled)
        if not course.sampled and (subject := _subject(rule, seen)) in self._ledger.active(rule):
            followed = self._followed(rule, subject)
            followed.by_phasors, followed.u0_pu = True, None

    def _is_present(
        self, rule: Rule, subject: str, followed: Followed, frame: Frame, subharmonic_v: float
    ) -> bool | None:
        """None if this frame cannot tell."""
        for sighting in frame.seen.values():
            seen = sighting.event
            if _RULES.get(seen.kind) is rule and _subject(rule, seen) == subject:
                if rule is not Rule.SUSTAINED_FAULT or self._is_severe(seen, HEAVY):
                    return True
            elif seen.kind is EventKind.FUSE_FAILURE:
                return None
        u1_v = frame.now.sequences_v[0]
        level_v = u1_v if u1_v > 0 else self._ledger.substation.phase_voltage_v or math.inf
        dead = Family.SUPPLY in frame.seen
        displaced = not dead and abs(frame.now.u0_v) > (followed.u0_pu or math.inf) * level_v
        if rule is Rule.SUSTAINED_FAULT:
            return displaced
        if rule is Rule.FERRORESONANCE:
            if dead or displaced or subharmonic_v > _CALM_PU * level_v:
                return not dead
            blind = not frame.sampled and frame.step_s > _SHOWS_SUBHARMONIC_S
            return None if blind and not followed.by_phasors else False
        return None if dead else self._is_still_broken(subject, followed, frame, displaced)

    def _is_still_broken(
        self, feeder: str, followed: Followed, frame: Frame, displaced: bool
    ) -> bool | None:
        """A feeder that is switched off is safe, but not mended."""
        bay = frame.now.bay(feeder)
        if bay.is_open or (
            bay.phases_a and bay.load_a < _IN_SERVICE_A * (frame.now.sequences_v[0] > 1000)
        ):
            return None
        if (unbalance := bay.unbalance) is None:
            return displaced if followed.u0_pu or followed.by_phasors else None
        followed.unbalance = max(followed.unbalance, unbalance)
        return unbalance > max(_BALANCED, followed.unbalance / 2)


def _may_be(alert: Alert, event: Event) -> bool:
    return not is_placed(event) or alert.feeder in (None, BUS, event.feeder, *event.feeders)


def _subject(rule: Rule, event: Event) -> str:
    return event.feeder or BUS if rule is Rule.BROKEN_CONDUCTOR else BUS


def _fields(event: Event, stored: bool) -> dict[str, Any]:
    urgent = event.kind is EventKind.BROKEN_CONDUCTOR
    return {
        "status": Status.ESCALATED if urgent else Status.RAISED,
        "feeder": event.feeder,
        "phase": event.phase,
        "resistance_ohm": event.resistance_ohm,
        "event_id": event.id if stored else None,
    }


def _message(event: Event) -> str:
    where = place(event.feeder, event.phase)
    if event.kind is EventKind.BROKEN_CONDUCTOR:
        lies = {
            True: "It is on the ground",
            False: "It may yet fall",
            None: "It may be on the ground",
        }
        return (
            f"A conductor is broken, or a pole stands open, on {where}. "
            f"{lies[event.reached_earth]}, and both ends are live: switch the feeder off."
        )
    if event.kind is EventKind.FERRORESONANCE:
        at = f" at {event.subharmonic_hz:.0f} Hz" if event.subharmonic_hz else ""
        return (
            f"The neutral is in ferroresonance{at}, which burns out voltage transformers. "
            "Switch a cable or a damping resistor in, or the busbar off."
        )
    if len(event.feeders) > 1:
        where = f"feeders {' and '.join(event.feeders)}"
    what = "An earth fault" if event.kind is EventKind.EARTH_FAULT else "A double earth fault"
    through = "" if event.resistance_ohm is None else f" through {ohms(event.resistance_ohm)}"
    shift = f", with U0 at {event.u0_percent:.0f} %" if (event.u0_percent or 0) >= 1 else ""
    return f"{what}{through} stands on {where}{shift}. A conductor may be down: isolate it."
