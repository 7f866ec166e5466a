"""One thing often looks like another for a while. These rules say which gives way."""

from processors.events import Event, EventKind
from processors.monitoring.faults.course import Course, Courses, Family, is_placed
from processors.monitoring.faults.sightings.glance import Sighting

_EDGE_US = 60_000
"""A filter's window: for so long, one thing coming or going can look like another."""
_FADED = 0.7
"""Of its largest U0, below which a fault that no feeder carries may be only ringing."""
_OUTWEIGHS = 2.0
"""A fault on top of another is told apart from this multiple of its current."""

_KICK_THE_NEUTRAL = (EventKind.SHORT_CIRCUIT, EventKind.DOUBLE_EARTH_FAULT, EventKind.INTERRUPTION)
"""The poles that end or make these move one by one, and leave the neutral ringing."""
_PASSES_FOR = {
    EventKind.BROKEN_CONDUCTOR: (EventKind.EARTH_FAULT,),
    EventKind.FUSE_FAILURE: (EventKind.EARTH_FAULT, EventKind.DISTURBANCE),
}
"""What takes seconds to be sure of, and what it seems to be until then."""


def counts(courses: Courses, family: Family, sighting: Sighting, time_us: int) -> bool:
    """Whether a sighting is more than the edge or the echo of something else."""
    seen, course = sighting.event, courses.get(family)
    others = [other for other in courses.values() if other is not course]
    if seen.kind is EventKind.DISTURBANCE:
        if course and course.kind is not EventKind.DISTURBANCE:
            return False
        return family is Family.CONDUCTOR or not any(
            time_us - other.last_us <= _EDGE_US and other.is_established for other in others
        )
    if family is not Family.EARTH:
        return True
    if any(other.named and _explains(other, seen) for other in others):
        return False
    if not sighting.steady and any(map(_kicks_the_neutral, others)):
        return False
    if course is None:
        return True
    best = course.best.event
    if is_placed(seen):
        return course.named is None or not is_placed(best) or _same_place(best, seen)
    faded = (seen.u0_percent or 0) < _FADED * (best.u0_percent or 0)
    return sighting.steady or not faded


def supersedes(sighting: Sighting, course: Course) -> bool:
    """Whether something worse has come on top of it."""
    best, seen = course.best, sighting.event
    if course.named is None:
        return course.kind is EventKind.DISTURBANCE and seen.kind is EventKind.BROKEN_CONDUCTOR
    if course.kind is not seen.kind:
        return course.kind is EventKind.DISTURBANCE
    if seen.kind is not EventKind.EARTH_FAULT or not (sighting.certain or sighting.steady):
        return False
    placed = is_placed(seen) and is_placed(best.event)
    stronger = sighting.strength > _OUTWEIGHS * best.strength
    return placed and stronger and not _same_place(best.event, seen)


def displace(courses: Courses, family: Family, seen: Event) -> None:
    """Drop what was only the first edge of `seen`, and note what has turned into it."""
    dip, earth, swing = (courses.get(f) for f in (Family.PHASES, Family.EARTH, Family.SWING))
    if dip and dip.kind is EventKind.DISTURBANCE and _is_brief(dip, 2 * _EDGE_US):
        del courses[Family.PHASES]
    if family is Family.EARTH and is_placed(seen) and swing and swing.named is None:
        del courses[Family.SWING]
    if earth is None or family not in (Family.PHASES, Family.SUPPLY):
        return
    fault = earth.best.event
    if _is_brief(earth, _EDGE_US) and not (family is Family.SUPPLY and is_placed(fault)):
        del courses[Family.EARTH]
    elif family is Family.PHASES and not earth.tripped:
        spread = seen.kind is EventKind.DOUBLE_EARTH_FAULT or seen.feeder == fault.feeder
        earth.evolved_into = earth.evolved_into or (seen.kind if spread else None)


def must_wait(courses: Courses, course: Course) -> bool:
    """Whether it may yet turn out to be something that takes longer to be sure of."""
    return course.named is None and any(
        other.named is None and other.gone_us is None and _explains(other, course.best.event)
        for other in courses.values()
    )


def explained_by(courses: Courses, confirmed: Course) -> list[Family]:
    """Those that were all along a part of what has now been confirmed."""
    return [
        family
        for family, course in courses.items()
        if not course.tripped and _explains(confirmed, course.best.event)
    ]


def is_part_of_a_fault(courses: Courses, course: Course) -> bool:
    """An arc's current is unexplained too, but has an event of its own."""
    earth = courses.get(Family.EARTH)
    if course.kind is not EventKind.DISTURBANCE or course is not courses.get(Family.CONDUCTOR):
        return False
    return bool(earth and earth.believed and _may_be_on(earth.best.event, course.best.event.feeder))


def _explains(course: Course, seen: Event) -> bool:
    if seen.kind not in _PASSES_FOR.get(course.kind, ()):
        return False
    return course.kind is EventKind.FUSE_FAILURE or _may_be_on(seen, course.best.event.feeder)


def _may_be_on(event: Event, feeder: str | None) -> bool:
    return event.feeder == feeder or not is_placed(event)


def _is_brief(course: Course, longest_us: int) -> bool:
    return course.named is None and course.last_us - course.start_us < longest_us


def _kicks_the_neutral(course: Course) -> bool:
    if course.kind is EventKind.DISTURBANCE:  # A dip may be a short circuit that is not measured.
        return course.best.event.feeder is None and not _is_brief(course, _EDGE_US // 2)
    return course.believed and course.kind in _KICK_THE_NEUTRAL


def _same_place(one: Event, other: Event) -> bool:
    same_phase = one.phase == other.phase or None in (one.phase, other.phase)
    return one.feeder == other.feeder and same_phase
