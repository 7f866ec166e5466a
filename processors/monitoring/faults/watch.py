"""Follows faults frame by frame, and those that the episodes report, into alerts."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from processors.alerts import Rule
from processors.events import Event, EventKind
from processors.frames import Frames
from processors.monitoring.faults.clips.clip import Clip
from processors.monitoring.faults.course import Family
from processors.monitoring.faults.frame_watch import FrameState, FrameWatch
from processors.monitoring.faults.recorded import overlaps
from processors.monitoring.faults.recurrence import RecurrenceRules, RecurrenceState
from processors.monitoring.faults.reports import Reports, ReportState
from processors.monitoring.faults.standing import StandingAlerts, StandingState
from processors.monitoring.faults.tracking import Tracking
from processors.monitoring.healthy import Healthy
from processors.monitoring.ledger import Ledger
from processors.results import Results

_RECURRING_KINDS = (EventKind.EARTH_FAULT, EventKind.RINGING)


@dataclass
class FaultState:
    fault_frames: FrameState = field(default_factory=FrameState)
    fault_reports: ReportState = field(default_factory=ReportState)
    standing_alerts: StandingState = field(default_factory=StandingState)
    recurrence: RecurrenceState = field(default_factory=RecurrenceState)


class FaultWatch:
    def __init__(
        self, ledger: Ledger, state: FaultState, healthy: Callable[[str], Healthy]
    ) -> None:
        self._ledger = ledger
        self._state = state
        self._healthy = healthy
        self._step_us = 0
        self._courses = courses = state.fault_frames.tracking.courses
        self._recurrence = RecurrenceRules(ledger, state.recurrence)
        self._reports = Reports(ledger, state.fault_reports, courses, self._count)
        self._alerts = StandingAlerts(ledger, state.standing_alerts, courses, self._reports)
        tracking = Tracking(state.fault_frames.tracking, self._reports)
        self._frames = FrameWatch(ledger, state.fault_frames, healthy, tracking, self._alerts)

    @property
    def standing(self) -> Event | None:
        """The earth fault that frames show now."""
        course = self._courses.get(Family.EARTH)
        return course.event if course and course.believed else None

    @property
    def arcing(self) -> bool:
        """Whether samples have shown the standing fault to be an arc that keeps striking."""
        course = self._courses.get(Family.EARTH)
        episode = self._state.fault_reports.episodes.get(Family.EARTH)
        if course is None or episode is None or not episode.arcing or (episode.strikes or 0) < 2:
            return False
        return overlaps(episode, course.start_us, course.last_us)

    @property
    def sustained(self) -> bool:
        return bool(self._ledger.active(Rule.SUSTAINED_FAULT))

    def stood_since(self, time_us: int) -> bool:
        """Whether frames have shown a fault of any kind since then."""
        last_us = self._state.fault_frames.tracking.last_faulted_us
        return last_us is not None and last_us >= time_us

    def take_strikes(self) -> dict[str, int]:
        return self._recurrence.take_strikes()

    def first_due_us(self, frames: Frames) -> int | None:
        """Before this `advance` would find nothing in these frames, whatever is healthy."""
        return self._frames.first_due_us(frames) if frames.instants else None

    def advance(self, frames: Frames, live_v: float) -> None:
        seconds = len(frames.times_us)
        if frames.sampled and seconds > 1 and not all(c.sampled for c in self._courses.values()):
            # How a fault from phasors is reported depends on the second of samples that ends it.
            for n in range(seconds):
                self.advance(frames.cut(slice(n, n + 1)), live_v)
            return
        if frames.sampled:
            self._state.fault_reports.last_sampled_us = int(frames.times_us[-1])
        if frames.instants is None:
            return
        reports = self._state.fault_reports
        if self._ledger.recorded and self._state.fault_frames.last_us is None:
            reports.clip = Clip(int(frames.times_us[0]), live_v)
        if reports.clip and not reports.clip.add(frames):
            reports.clip = None
        self._frames.advance(frames, live_v)

    def expire(self, now_us: int) -> None:
        self._recurrence.expire(now_us)

    def observe(self, event: Event) -> None:
        """An event from the sample episodes."""
        self._alerts.expire(event.start_us)
        whole = self._reports.observe(event)
        self._alerts.observe(whole, event.end_us)
        if not (event.ongoing or whole.ongoing):
            self._count(whole)

    def count(self, event: Event, now_us: int) -> None:
        """For recurrence alone: an event from a recording, which may be early or late."""
        if event.kind in _RECURRING_KINDS and not event.ongoing:
            self._recurrence.count(event, now_us)

    def revise(self, earlier: Event, joint: Event) -> None:
        """In place of `observe`, for an event that further recordings have added to."""
        self._alerts.revise(earlier, joint)
        self._recurrence.withdraw(earlier)
        self.count(joint, joint.end_us)

    def without_repeats(self, found: Results) -> Results:
        """The episodes' results, less the events that `observe` will join to one from phasors."""
        known = {e.id: whole.id for e in found.events if (whole := self._reports.known_as(e))}
        if not known:
            return found
        return replace(
            found,
            events=[event for event in found.events if event.id not in known],
            waveforms=[
                replace(w, event_id=known.get(w.event_id, w.event_id)) for w in found.waveforms
            ],
        )

    def forget(self, feeder: str | None) -> None:
        self._recurrence.forget(feeder)

    def rename(self, old: str, new: str) -> None:
        """What is open under the old name ends, and the next frames begin it anew."""
        self._frames.finish()
        self._recurrence.rename(old, new)
        for subjects in self._state.standing_alerts.followed.values():
            if old in subjects:
                subjects[new] = subjects.pop(old)

    def rewind(self, to_us: int) -> None:
        """The clock has stepped, and the next frame bears `to_us`."""
        if not any(course.stepped_us for course in self._courses.values()):
            self._frames.finish()
        state = self._state
        state.fault_frames.tracking.last_faulted_us = state.fault_reports.last_sampled_us = None
        state.fault_reports.episodes.clear()
        state.fault_reports.spliced.clear()
        state.standing_alerts.cleared_spans_us.clear()
        for subjects in state.standing_alerts.followed.values():
            for followed in subjects.values():
                followed.seen_us, followed.gone_since_us = to_us, None
        self._recurrence.rewind(to_us)

    def skip(self, step_us: int) -> None:
        """The `finish` that follows is only a step of the clock, which a fault may outlast."""
        self._step_us = step_us

    def finish(self) -> None:
        step_us, self._step_us, reports = self._step_us, 0, self._state.fault_reports
        self._frames.finish(step_us)
        self._alerts.expire(None)
        self._alerts.set_clock(step_us)
        clip, reports.clip = reports.clip, None
        if clip and (doubt := clip.first_doubt(self._ledger.substation, self._healthy)):
            self._ledger.record(doubt)

    def _count(self, event: Event) -> None:
        if event.kind in _RECURRING_KINDS:
            self._recurrence.observe(event)
