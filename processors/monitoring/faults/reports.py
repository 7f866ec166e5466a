"""Events from courses, and one event for what both phasors and a recording have seen."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from processors.events import Event, EventKind, Phase, Verdict
from processors.monitoring.faults.clips.clip import Clip
from processors.monitoring.faults.course import Course, Courses, Family, family_of, is_placed
from processors.monitoring.faults.recorded import joined, overlaps, summarised
from processors.monitoring.ledger import Ledger
from processors.physics.verdict import earth_fault_verdict
from processors.site import Earthing
from processors.wording import doubt

_SHORT_INTERRUPTION_S = 180.0
"""EN 50160's limit between a short interruption and a long one."""
_LONGEST_SHORT_CIRCUIT_S = 8.0
"""Longer than back-up protection takes."""
_SHORTEST_START_S = 0.25
"""No motor large enough to dip the voltage runs up sooner."""


@dataclass
class Spliced:
    """An event from phasors, over by now, whose episode may yet be reported."""

    event: Event
    recorded: Event | None = None


@dataclass
class ReportState:
    episodes: dict[Family, Event] = field(default_factory=dict)
    """The episodes' latest report of something that did not go out by itself."""
    spliced: dict[Family, Spliced] = field(default_factory=dict)
    last_sampled_us: int | None = None
    clip: Clip | None = None


class Reports:
    """`on_end` is told of each event from phasors that is over."""

    def __init__(
        self,
        ledger: Ledger,
        state: ReportState,
        courses: Courses,
        on_end: Callable[[Event], None],
    ) -> None:
        self._ledger = ledger
        self._state = state
        self._courses = courses
        self._on_end = on_end

    def ongoing(self, course: Course) -> None:
        if not course.sampled:
            self._record(self.so_far(course), course.recorded)

    def so_far(self, course: Course) -> Event:
        return self._judged(course, course.last_us, None, ongoing=True)

    def ended(self, course: Course, end_us: int, by_itself: bool | None) -> None:
        if course.sampled:
            return
        event, sampled_us = self._judged(course, end_us, by_itself), self._state.last_sampled_us
        family = family_of(event.kind)
        if family and sampled_us is not None and overlaps(event, sampled_us, sampled_us):
            self._state.spliced[family] = Spliced(event, course.recorded)
        self._on_end(self._record(event, course.recorded))

    def unexplained(self, course: Course, end_us: int) -> None:
        """What looked like an earth fault, too briefly to be sure. A large one is still told."""
        u0_percent = max(account.event.u0_percent or 0 for account in course.accounts)
        heavy = any(account.event.verdict is Verdict.PERMANENT for account in course.accounts)
        if course.sampled or not (
            heavy or u0_percent >= self._ledger.thresholds().fault_u0_percent
        ):
            return
        seen = f"For a moment the phasors read as an earth fault, with U0 at {u0_percent:.0f} %"
        event = Event(
            substation=self._ledger.substation.id,
            kind=EventKind.DISTURBANCE,
            start_us=course.start_us,
            duration_s=(end_us - course.start_us) / 1e6,
            verdict=Verdict.NOT_ASSESSED,
            u0_percent=u0_percent,
            summary=doubt(seen, "one, inrush, or a switch's poles moving one by one", "samples"),
        )
        self._record(event, None)

    def take_over(self, family: Family, course: Course) -> None:
        """The recording has stopped with it still on: phasors carry its event to the end."""
        course.sampled, course.named = False, None
        episode = self._state.episodes.get(family)
        if episode and overlaps(episode, course.start_us, course.last_us):
            course.recorded, course.named = episode, replace(episode, ongoing=True)
            self.ongoing(course)

    def known_as(self, episode: Event) -> Event | None:
        """The event from phasors that this episode is a part of."""
        match = self._match(episode)
        return match.event if match else None

    def observe(self, episode: Event) -> Event:
        """Gives the whole event, reported anew if phasors have seen more of it than the episode."""
        match = self._match(episode)
        if family := family_of(episode.kind):
            self._state.episodes.pop(family, None)
            if not episode.self_extinguished:
                self._state.episodes[family] = episode
        if match is None:
            return episode
        if match.recorded is None or match.recorded.id == episode.id:
            match.recorded = episode
        if isinstance(match, Spliced):
            return self._record(match.event, match.recorded)
        match.name()
        end_us = max(match.last_us, episode.end_us)
        return self._record(self._judged(match, end_us, None, ongoing=True), match.recorded)

    def _match(self, episode: Event) -> Spliced | Course | None:
        family = family_of(episode.kind)
        if family is None:
            return None
        course = self._courses.get(family)
        followed = course if course and course.believed and not course.sampled else None
        for match in (self._state.spliced.get(family), followed):
            if match is None:
                continue
            if match.recorded and match.recorded.id == episode.id:
                return match
            event = match.event
            end_us = event.end_us if isinstance(match, Spliced) else episode.end_us
            same = _identity(episode) == _identity(event)
            # A flashover that goes out again on top of a standing leak is a fault of its own.
            if same and not episode.self_extinguished and overlaps(episode, event.start_us, end_us):
                return match
        return None

    def _record(self, event: Event, recorded: Event | None) -> Event:
        event = joined(event, recorded) if recorded else event
        if self._state.clip and not event.ongoing:
            self._state.clip.reported.append(event)
        self._ledger.record(event)
        return event

    def _judged(
        self, course: Course, end_us: int, by_itself: bool | None, ongoing: bool = False
    ) -> Event:
        event = course.event
        duration_s = max(end_us - course.stepped_us - event.start_us, 0) / 1e6
        event = replace(event, duration_s=duration_s, ongoing=ongoing)
        match event.kind:
            case EventKind.EARTH_FAULT:
                event = replace(event, evolved_into=course.evolved_into)
                return self._earth_fault(event, by_itself)
            case EventKind.INTERRUPTION:
                brief = by_itself is not None and duration_s < _SHORT_INTERRUPTION_S
                return replace(event, verdict=Verdict.DISTURBANCE if brief else Verdict.PERMANENT)
            case EventKind.DISTURBANCE if course.family is Family.PHASES:
                return _dip_by_its_ending(event, course)
            case EventKind.DISTURBANCE | EventKind.FUSE_FAILURE:
                return event
            case EventKind.BROKEN_CONDUCTOR:  # Whoever ends it, it never does so by itself.
                return replace(event, verdict=Verdict.PERMANENT, self_extinguished=False)
        # Whether a breaker ended it can only be told on a measured feeder.
        seen_to_end = is_placed(event) or event.kind is EventKind.FERRORESONANCE
        return replace(
            event,
            verdict=Verdict.INCIPIENT if by_itself else Verdict.PERMANENT,
            self_extinguished=by_itself if seen_to_end else None,
        )

    def _earth_fault(self, event: Event, by_itself: bool | None) -> Event:
        verdict = earth_fault_verdict(
            event.resistance_ohm,
            event.u0_percent,
            self._ledger.thresholds(event.feeder),
            tripped=by_itself is False,
            standing=by_itself is None,
        )
        if by_itself is None and event.resistance_ohm is None:
            # Its current, or the dip that it makes, may show it to be within a relay's reach.
            verdict = Verdict.PERMANENT if event.verdict is Verdict.PERMANENT else verdict
        solid = self._ledger.substation.earthing is Earthing.SOLID
        if by_itself and solid and not is_placed(event):
            by_itself = None  # Such a fault is meant to trip, and its breaker is not measured.
        return summarised(replace(event, verdict=verdict, self_extinguished=by_itself), "phasors")


def _dip_by_its_ending(dip: Event, course: Course) -> Event:
    if dip.verdict is not Verdict.NOT_ASSESSED:
        return dip
    seen = dip.summary.rpartition(". It may be")[0]
    if course.tripped and dip.feeder:
        return replace(
            dip,
            kind=dip.kind if course.named else EventKind.SHORT_CIRCUIT,
            verdict=Verdict.PERMANENT,
            self_extinguished=False,
            summary=f"{seen}, until that feeder tripped.",
        )
    if dip.duration_s > _LONGEST_SHORT_CIRCUIT_S and not dip.phase:
        reason = "It lasted longer than a short circuit could"
    elif course.load_stayed and dip.duration_s > _SHORTEST_START_S:
        reason = "More load was left running, as after a motor's start"
    else:
        return dip
    return replace(dip, verdict=Verdict.DISTURBANCE, summary=f"{seen}. {reason}.")


def _identity(event: Event) -> tuple[EventKind, str | None, Phase | None]:
    return event.kind, event.feeder, event.phase
