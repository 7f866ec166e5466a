"""Turns sightings into courses: when one begins, is believed, gives way to another, and ends."""

from dataclasses import dataclass, field, replace

from processors.events import PHASES, Event, EventKind
from processors.monitoring.faults.course import Course, Family, is_placed
from processors.monitoring.faults.reports import Reports
from processors.monitoring.faults.sightings.instant import Instant
from processors.monitoring.faults.sightings.scene import SLOW_STEP_S, Sighting
from processors.units import MINUTE_US, SECOND_US

Sightings = dict[Family, Sighting]

_REPORTED_AFTER_US = SECOND_US // 2
_MUST_LAST_US = {Family.CONDUCTOR: 2 * SECOND_US, Family.SWING: 3 * SECOND_US // 2}
"""Longer than the dead time of a single-pole reclosure, and than any ring-down."""
_MUST_LAST_TO_THE_END_US = {Family.CONDUCTOR: SECOND_US // 4, Family.SWING: SECOND_US}
"""Where the data stops first."""
_GONE_AFTER_US = SECOND_US // 2
"""An arc that strikes again within this time is the same fault."""
_TRIPPED_AFTER_US = SECOND_US // 10
_EDGE_US = 60_000
"""A filter's window: for so long, one thing coming or going can look like another."""
_LONGEST_DISTURBANCE_US = MINUTE_US
"""After this, by EN 50160, a dip is the new voltage."""
_FADED = 0.7
"""Of its largest U0, below which a fault that no feeder carries may be only ringing."""
_OUTWEIGHS = 2.0
_OPEN = 0.1
"""Of its current before, what a feeder or a phase is left with after a trip."""
_OPEN_RESIDUAL = 0.2


@dataclass
class TrackingState:
    courses: dict[Family, Course] = field(default_factory=dict)
    last_faulted_us: int | None = None


@dataclass(frozen=True, slots=True)
class Frame:
    time_us: int
    step_s: float
    sampled: bool
    now: Instant
    seen: Sightings


class Tracking:
    def __init__(self, state: TrackingState, reports: Reports) -> None:
        self._state = state
        self._courses = state.courses
        self._reports = reports

    def follow(self, frame: Frame) -> bool:
        """Gives whether something has ended, so that what came before is no guide any more."""
        ended = False
        for family in Family:
            course, sighting = self._courses.get(family), frame.seen.get(family)
            if sighting and course and self._is_elsewhere(course, sighting):
                self._end(family, frame.time_us, None)
                course = None
            if sighting and self._counts(family, course, sighting, frame):
                course = self._extend(family, course, sighting, frame)
                lasted_us = frame.time_us - course.start_us
                if lasted_us >= _LONGEST_DISTURBANCE_US and _is_disturbance(course):
                    ended |= self._end(family, frame.time_us, None)
            elif course:
                ended |= self._miss(family, course, frame)
        for family, course in list(self._courses.items()):
            if course.named is None and family in self._courses and self._is_due(family, course):
                self._confirm(family, course)
        return ended

    def finish(self) -> None:
        """The data stops here, so how things ended is not known."""
        for family in list(Family):
            if (course := self._courses.get(family)) is None:
                continue
            if course.gone_us is not None:
                self._end(family, course.gone_us, not course.tripped)
                continue
            least_us = _MUST_LAST_TO_THE_END_US.get(family)
            lasted = least_us and course.last_us - course.start_us >= least_us
            if lasted and course.named is None and course.believed and not course.after_fault:
                self._confirm(family, course)
            if family in self._courses:
                self._end(family, course.last_us, None)

    def _counts(
        self, family: Family, course: Course | None, sighting: Sighting, frame: Frame
    ) -> bool:
        """Whether it is more than the edge or the echo of something else."""
        seen, others = sighting.event, [c for f, c in self._courses.items() if f is not family]
        if seen.kind is EventKind.DISTURBANCE:
            if course and not _is_disturbance(course):
                return False
            return family is Family.CONDUCTOR or not any(
                frame.time_us - other.last_us <= _EDGE_US and not _is_disturbance(other)
                for other in others
            )
        if family is not Family.EARTH:
            return True
        if any(_is_broken(other, seen) for other in others):
            return False
        if not sighting.steady and any(_kicks_the_neutral(other) for other in others):
            return False
        if course is None:
            return True
        best = course.best.event
        if is_placed(seen):
            return course.named is None or not is_placed(best) or _same_place(best, seen)
        faded = (seen.u0_percent or 0) < _FADED * (best.u0_percent or 0)
        return sighting.steady or not (faded or is_placed(best))

    def _is_elsewhere(self, course: Course, sighting: Sighting) -> bool:
        """Whether something worse has come on top of what is already reported."""
        best, seen = course.best, sighting.event
        if course.named is None:
            return False
        if course.named.kind is not seen.kind:
            return course.named.kind is EventKind.DISTURBANCE
        if seen.kind is not EventKind.EARTH_FAULT or not (sighting.certain or sighting.steady):
            return False
        placed = is_placed(seen) and is_placed(best.event)
        stronger = sighting.strength > _OUTWEIGHS * best.strength
        return placed and stronger and not _same_place(best.event, seen)

    def _extend(
        self, family: Family, course: Course | None, sighting: Sighting, frame: Frame
    ) -> Course:
        if course is None:
            course = Course(frame.time_us, frame.time_us, sighting.before, frame.sampled)
            course.after_fault = any(
                frame.time_us - other.start_us > _EDGE_US // 2 and other.tripped
                for other in self._courses.values()
            )
            self._courses[family] = course
        course.add(sighting, frame.time_us, frame.step_s)
        if course.sampled and not frame.sampled:
            self._reports.take_over(family, course)
        if course.believed and not _is_disturbance(course):
            if family is not Family.SUPPLY and (course.named or family not in _MUST_LAST_US):
                self._state.last_faulted_us = frame.time_us
            self._displace(family, sighting.event)
        return course

    def _displace(self, family: Family, seen: Event) -> None:
        """Drop what was only the first edge of `seen`, and end what has turned into it."""
        phases, earth = self._courses.get(Family.PHASES), self._courses.get(Family.EARTH)
        dip = phases if phases and _is_disturbance(phases) else None
        if dip and family is not Family.CONDUCTOR and _is_an_edge(dip, 2 * _EDGE_US):
            del self._courses[Family.PHASES]
        if family is Family.EARTH and is_placed(seen):
            swing = self._courses.get(Family.SWING)
            if swing and swing.named is None:
                del self._courses[Family.SWING]
        if earth is None or family not in (Family.PHASES, Family.SUPPLY):
            return
        feeder = earth.best.event.feeder
        if _is_an_edge(earth, _EDGE_US) and not (
            family is Family.SUPPLY and feeder in _bays(earth)
        ):
            del self._courses[Family.EARTH]
        elif family is Family.PHASES and not earth.tripped:
            spread = seen.kind is EventKind.DOUBLE_EARTH_FAULT or seen.feeder == feeder
            earth.evolved_into = earth.evolved_into or (seen.kind if spread else None)

    def _miss(self, family: Family, course: Course, frame: Frame) -> bool:
        supply = frame.seen.get(Family.SUPPLY)
        blinded = supply.event.kind is EventKind.FUSE_FAILURE if supply else False
        hidden = family is not Family.PHASES and Family.PHASES in frame.seen
        if course.named and (blinded or (hidden and course.evolved_into is None)):
            return False
        course.gone_us = course.gone_us or frame.time_us
        is_open = (supply is not None and not blinded) or _is_switched_off(course, frame.now)
        # In one frame, a ringing current may just be passing through zero.
        course.tripped |= is_open and (course.seemed_open or frame.step_s > SLOW_STEP_S)
        course.seemed_open = is_open
        if course.tripped and (conductor := self._courses.get(Family.CONDUCTOR)):
            conductor.after_fault |= conductor is not course
        if family is Family.EARTH and not course.tripped and self._waits_for_conductor(course):
            return False
        away_us = frame.time_us - course.last_us
        if away_us < (_TRIPPED_AFTER_US if course.tripped else _GONE_AFTER_US):
            return False
        return self._end(family, course.gone_us, not (course.tripped or course.evolved_into))

    def _is_due(self, family: Family, course: Course) -> bool:
        if family is Family.EARTH and self._waits_for_conductor(course):
            return False
        least_us = _MUST_LAST_US.get(family, _REPORTED_AFTER_US)
        return course.believed and course.last_us - course.start_us >= least_us

    def _waits_for_conductor(self, earth: Course) -> bool:
        """A broken conductor often passes for an earth fault, and takes longer to be sure of."""
        conductor = self._courses.get(Family.CONDUCTOR)
        if conductor is None or conductor.named or conductor.gone_us or _is_disturbance(conductor):
            return False
        return earth.named is None

    def _confirm(self, family: Family, course: Course) -> None:
        earth = self._courses.get(Family.EARTH)
        if family is Family.CONDUCTOR and earth and not earth.tripped:
            feeder = course.best.event.feeder
            same = earth.best.event.feeder == feeder or not is_placed(earth.best.event)
            if same and _is_disturbance(course) and earth.believed:
                del self._courses[family]
                return
            if same and earth.named is None:
                del self._courses[Family.EARTH]
            elif same:
                earth.evolved_into = EventKind.BROKEN_CONDUCTOR
                self._end(Family.EARTH, course.start_us, False)
        course.named = replace(course.event, ongoing=True)
        self._reports.ongoing(course)

    def _end(self, family: Family, end_us: int, by_itself: bool | None) -> bool:
        course = self._courses.pop(family)
        counts = course.named is not None or (course.believed and family not in _MUST_LAST_US)
        if counts:
            self._reports.ended(course, end_us, by_itself)
        return counts


def _is_disturbance(course: Course) -> bool:
    return (course.named or course.best.event).kind is EventKind.DISTURBANCE


def _is_an_edge(course: Course, longest_us: int) -> bool:
    return course.named is None and course.last_us - course.start_us < longest_us


def _kicks_the_neutral(course: Course) -> bool:
    """A breaker's poles open and close one by one, and leave the neutral ringing."""
    kinds = (EventKind.SHORT_CIRCUIT, EventKind.DOUBLE_EARTH_FAULT, EventKind.INTERRUPTION)
    if _is_disturbance(course):
        return course.best.event.feeder is None and not _is_an_edge(course, _EDGE_US)
    return course.believed and course.best.event.kind in kinds


def _is_broken(course: Course, fault: Event) -> bool:
    """Whether this is a broken conductor, and the earth fault a part of it."""
    named = course.named
    is_broken = named is not None and named.kind is EventKind.BROKEN_CONDUCTOR
    return is_broken and (fault.feeder == course.event.feeder or not is_placed(fault))


def _same_place(one: Event, other: Event) -> bool:
    return one.feeder == other.feeder and (
        one.phase == other.phase or not (one.phase and other.phase)
    )


def _bays(course: Course) -> tuple[str, ...]:
    return course.before.feeders if course.before else ()


def _is_switched_off(course: Course, now: Instant) -> bool:
    """Whether a feeder that carried it, or that feeder's faulty phase, is now switched off."""
    event = course.best.event
    for feeder in event.feeders or (event.feeder,):
        bay, was = now.bay(feeder), (course.before or now).bay(feeder)
        if bay.is_open:
            return True
        if bay.phases_a and was.phases_a:
            one_pole = event.kind is EventKind.EARTH_FAULT and event.phase
            left_a = abs(bay.phases_a[PHASES.index(one_pole)]) if one_pole else bay.load_a
            if left_a < _OPEN * was.load_a:
                return True
        elif bay.residual_a is not None and abs(bay.residual_a) < _OPEN_RESIDUAL * abs(
            was.residual_a or 0
        ):
            return True
    return False
