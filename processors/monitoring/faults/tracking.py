"""Turns sightings into courses: when one begins, is reported, and ends."""

from dataclasses import dataclass, field

from processors.events import PHASES, EventKind
from processors.monitoring.faults import rivals
from processors.monitoring.faults.course import Course, Courses, Family, Sightings
from processors.monitoring.faults.reports import Reports
from processors.monitoring.faults.sightings.glance import SLOW_STEP_S, Sighting
from processors.monitoring.faults.sightings.instant import Instant
from processors.units import MINUTE_US, SECOND_US

_REPORTED_AFTER_US = SECOND_US // 2
"""By then its feeder and phase have settled. What ends sooner is reported once, when over."""
_GONE_AFTER_US = SECOND_US // 2
"""An arc that strikes again within this time is the same fault."""
_TRIPPED_AFTER_US = SECOND_US // 10
"""Shorter than any dead time, so that closing onto a fault is a new event."""
_LONGEST_DISTURBANCE_US = MINUTE_US
"""After this, by EN 50160, a dip is the new voltage."""
_OPEN, _OPEN_RESIDUAL = 0.1, 0.2
"""Of its load, or else of its standing residual current, what a feeder is left with by a trip."""
_MORE_LOAD = 1.1
"""A motor that doubles its feeder's current as it starts goes on to add a sixth."""


@dataclass
class TrackingState:
    courses: Courses = field(default_factory=dict)
    last_faulted_us: int | None = None


@dataclass(frozen=True, slots=True)
class Moment:
    time_us: int
    step_s: float
    sampled: bool
    now: Instant
    seen: Sightings

    def shows(self, kind: EventKind) -> bool:
        return any(sighting.event.kind is kind for sighting in self.seen.values())


class Tracking:
    def __init__(self, state: TrackingState, reports: Reports) -> None:
        self._state = state
        self._courses = state.courses
        self._reports = reports

    def follow(self, moment: Moment) -> bool:
        """Gives whether something has ended, so that what came before is no guide any more."""
        courses, ended = self._courses, False
        for family in Family:
            sighting = moment.seen.get(family)
            if sighting and family in courses and rivals.supersedes(sighting, courses[family]):
                self._end(family, moment.time_us, None)
            if sighting and rivals.counts(courses, family, sighting, moment.time_us):
                ended |= self._extend(family, sighting, moment)
            elif family in courses:
                ended |= self._miss(family, moment)
        for family in Family:
            course = courses.get(family)
            if course and course.named is None and not rivals.must_wait(courses, course):
                self._confirm_after(family, course.must_last_us[0] or _REPORTED_AFTER_US)
        return ended

    def hold(self, time_us: int) -> None:
        """The frames up to then were like the last one followed, which showed every course."""
        for course in self._courses.values():
            course.last_us = self._state.last_faulted_us = time_us

    def finish(self, step_us: int = 0) -> None:
        """The data stops here, so how things ended is not known. Or else its clock steps."""
        for family in Family:
            course = self._courses.get(family)
            if step_us and course and course.named and not (course.gone_us or course.sampled):
                course.set_clock(step_us)
                continue
            pending = course and not (
                course.named or course.gone_us or course.doubtful or course.after_trip
            )
            if course and pending and (least_us := course.must_last_us[1]):
                self._confirm_after(family, least_us)
            if course := self._courses.get(family):
                by_itself = None if course.gone_us is None else not course.tripped
                self._end(family, course.gone_us or course.last_us, by_itself)

    def in_hindsight(self, course: Course, by_itself: bool) -> None:
        """Report what is over, and drop what its ending was taken for."""
        for family in [f for f, other in self._courses.items() if other.named is None]:
            del self._courses[family]
        self._reports.ended(course, course.last_us, by_itself)

    def _extend(self, family: Family, sighting: Sighting, moment: Moment) -> bool:
        course = self._courses.get(family)
        if course is None:
            course = Course(family, moment.time_us, moment.time_us, sighting.before, moment.sampled)
            course.after_trip = any(other.tripped for other in self._courses.values())
            self._courses[family] = course
        course.add(sighting, moment.time_us, moment.step_s)
        if course.sampled and not moment.sampled:
            self._reports.take_over(family, course)
        if course.is_established:
            if family is not Family.SUPPLY:
                self._state.last_faulted_us = moment.time_us
            rivals.displace(self._courses, family, sighting.event)
        stale = moment.time_us - course.start_us >= _LONGEST_DISTURBANCE_US
        return (
            stale
            and course.kind is EventKind.DISTURBANCE
            and self._end(family, moment.time_us, None)
        )

    def _miss(self, family: Family, moment: Moment) -> bool:
        course = self._courses[family]
        overshadowed = family is not Family.PHASES and Family.PHASES in moment.seen
        hidden = moment.shows(EventKind.FUSE_FAILURE) or (overshadowed and not course.evolved_into)
        if course.named and hidden:
            return False
        course.gone_us = course.gone_us or moment.time_us
        open_pole = self._courses.get(Family.CONDUCTOR)
        came_first = open_pole is not None and open_pole.start_us <= course.start_us
        is_open = _is_switched_off(course, moment.now, by_one_pole=not came_first)
        is_open |= moment.shows(EventKind.INTERRUPTION)
        # In one frame, a ringing current may just be passing through zero.
        course.tripped |= is_open and (course.seemed_open or moment.step_s > SLOW_STEP_S)
        course.seemed_open, course.load_stayed = is_open, _has_more_load(course, moment.now)
        if course.tripped and open_pole:
            open_pole.after_trip = True  # It may be the dead time of a single-pole reclosure.
        if not course.tripped and rivals.must_wait(self._courses, course):
            return False
        away_us = moment.time_us - course.last_us
        if away_us < (_TRIPPED_AFTER_US if course.tripped else _GONE_AFTER_US):
            return False
        return self._end(family, course.gone_us, not (course.tripped or course.evolved_into))

    def _confirm_after(self, family: Family, least_us: int) -> None:
        course = self._courses[family]
        if not course.believed or course.last_us - course.start_us < least_us:
            return
        if rivals.is_part_of_a_fault(self._courses, course):
            del self._courses[family]
            return
        for part in rivals.explained_by(self._courses, course):
            if self._courses[part].named is None:
                del self._courses[part]
            elif course.kind is EventKind.BROKEN_CONDUCTOR:
                self._courses[part].evolved_into = course.kind
                self._end(part, course.start_us, False)
        course.name()
        self._reports.ongoing(course)

    def _end(self, family: Family, end_us: int, by_itself: bool | None) -> bool:
        """Gives whether it was an event."""
        course = self._courses.pop(family)
        counts = course.named is not None or (course.believed and not course.must_last_us[0])
        if counts:
            self._reports.ended(course, end_us, by_itself)
        elif family is Family.EARTH and course.witnessed:
            self._reports.unexplained(course, end_us)
        return counts


def _has_more_load(course: Course, now: Instant) -> bool:
    feeder = course.best.event.feeder
    return now.bay(feeder).load_a > _MORE_LOAD * (course.before or now).bay(feeder).load_a


def _is_switched_off(course: Course, now: Instant, by_one_pole: bool) -> bool:
    """Whether a feeder that carried it, or that feeder's faulty phase, is now switched off."""
    event = course.best.event
    for feeder in event.feeders or (event.feeder,):
        bay, was = now.bay(feeder), (course.before or now).bay(feeder)
        if bay.phases_a and was.phases_a:
            phase = event.phase if by_one_pole and event.kind is EventKind.EARTH_FAULT else None
            left_a = abs(bay.phases_a[PHASES.index(phase)]) if phase else bay.load_a
            off = left_a < _OPEN * was.load_a
        else:
            most_a = _OPEN_RESIDUAL * abs(was.residual_a or 0)
            off = bay.residual_a is not None and abs(bay.residual_a) < most_a
        if off or bay.is_open:
            return True
    return False
