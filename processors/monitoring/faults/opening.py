"""Data that begins in a dip has nothing before it to go by, so it is judged by what follows."""

from dataclasses import dataclass, replace

from processors.monitoring.faults.course import Course, Family
from processors.monitoring.faults.sightings import dips
from processors.monitoring.faults.sightings.glance import Glance
from processors.monitoring.faults.sightings.instant import Instant
from processors.monitoring.faults.survey import survey
from processors.physics.overcurrent import DEEP_DIP

_FIRST_US = 250_000
"""By then, a dip that began with the data has come through the filter, in two frames at least."""
_LONGEST_US = 10_000_000
"""Longer than a fault's clearing or a motor's start."""
_TRIPPED = 0.01
"""Of the fault's current. The load before is not known, but is seldom less."""


@dataclass
class Opening:
    start_us: int
    lowest: Instant | None = None
    untouched: bool = True
    """No frame has been looked at since the first."""

    def stood_at(self, before: Instant | None, previous_us: int) -> None:
        """At the second look: the frames up to it were like the first, which so was no wild one."""
        self.lowest = before if previous_us > self.start_us else None
        self.untouched = False

    def is_over(self, time_us: int) -> bool:
        return time_us - self.start_us > _LONGEST_US

    def recovered(self, glance: Glance, live_v: float) -> Course | None:
        """What the data began in, once the voltage is back. The frame must be a settled one."""
        if glance.now.voltages_v is None:
            return None
        if (
            self.lowest
            and self.lowest.voltages_v
            and (course := self._in_hindsight(self.lowest, glance, live_v))
        ):
            return course
        early = glance.time_us - self.start_us <= _FIRST_US
        if early and (self.lowest is None or _least_v(glance.now) < _least_v(self.lowest)):
            self.lowest = glance.now
        return None

    def went_out(self, course: Course, now: Instant) -> bool:
        """Whether its feeder is still in service."""
        feeder = course.event.feeder
        bay, faulted_a = now.bay(feeder), (self.lowest or now).bay(feeder).phases_a
        return not (bay.is_open or (faulted_a and bay.load_a < _TRIPPED * max(map(abs, faulted_a))))

    def _in_hindsight(self, lowest: Instant, glance: Glance, live_v: float) -> Course | None:
        then = replace(glance, now=lowest, before=glance.now, recent_u0_v=[lowest.u0_v] * 2)
        # A fault may raise one voltage, but never the positive sequence.
        if lowest.sequences_v[0] > glance.now.sequences_v[0] or not (dip := dips.dip(then)):
            return None
        seen = survey(then, {}, live_v, {}, set())
        if Family.SUPPLY in seen:  # The busbar was being energised.
            return None
        # Backwards, a heavy load going off looks like a slight fault.
        family = Family.EARTH if Family.EARTH in seen else Family.PHASES
        family, sighting = (
            (family, seen.get(family, dip)) if dip.strength > DEEP_DIP else (Family.PHASES, dip)
        )
        if sighting.event.kind is dip.event.kind:
            began = f"The voltage began {dip.strength:.0%} lower than it then became"
            either = "the end of a fault or of a dip from upstream, or a swell"
            sighting = then.doubt(dip.strength, began, either, "data from before")
        course = Course(family, self.start_us, self.start_us, glance.now, sampled=False)
        course.add(sighting, glance.time_us, glance.step_s)
        return course


def _least_v(instant: Instant) -> float:
    return min(map(abs, instant.voltages_v or (0,)))
