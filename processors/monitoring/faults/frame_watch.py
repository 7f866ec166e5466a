"""Leads the frames past the lookout, the sightings and the tracking."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from math import inf

from processors.alerts import Rule
from processors.frames import Frames
from processors.monitoring.faults.course import Family, Sightings
from processors.monitoring.faults.habits import Habits
from processors.monitoring.faults.lookout import Band, Lookout
from processors.monitoring.faults.opening import Opening
from processors.monitoring.faults.rows import SHORTEST_GAP_US, Rows, follows_a_gap, rows_of
from processors.monitoring.faults.sightings.glance import Glance
from processors.monitoring.faults.sightings.instant import Instant
from processors.monitoring.faults.standing import StandingAlerts
from processors.monitoring.faults.survey import is_live, is_readable, survey
from processors.monitoring.faults.tracking import Moment, Tracking, TrackingState
from processors.monitoring.healthy import Healthy
from processors.monitoring.ledger import Ledger
from processors.units import HOUR_US, SECOND_US

_SINKING = 0.015
"""From this dip of a line voltage, one phase may sink to a reportable dip inside the band."""
_KEPT_US = SECOND_US
"""How long one `before` serves: behind a coil, U0 takes most of a second to answer a fault."""
_NEARLY_SEVERE = 0.86
"""Within its band, a U0 below this share of a severe one cannot become one."""


@dataclass
class FrameState:
    tracking: TrackingState = field(default_factory=TrackingState)
    memory: Rows | None = None
    band: Band | None = None
    since_us: int = 0
    """No earlier frame is a guide to what is healthy."""
    last_us: int | None = None
    before: Instant | None = None
    before_until_us: int = 0
    looked_at: Instant | None = None
    seen: Sightings = field(default_factory=dict)
    """In that frame. It holds for as long as later ones stay within its band."""
    look_again_us: int | None = None
    habits: Habits = field(default_factory=Habits)
    opening: Opening | None = None


class FrameWatch:
    def __init__(
        self,
        ledger: Ledger,
        state: FrameState,
        healthy: Callable[[str], Healthy],
        tracking: Tracking,
        alerts: StandingAlerts,
    ) -> None:
        self._ledger = ledger
        self._state = state
        self._courses = state.tracking.courses
        self._healthy = healthy
        self._tracking = tracking
        self._alerts = alerts
        self._lookout = Lookout()

    def first_due_us(self, frames: Frames) -> int | None:
        """Until then, these frames would change nothing but how long things have lasted."""
        first_us, memory = int(frames.times_us[0]), self._state.memory
        if self._is_busy or memory is None or not memory.leads_up_to(frames.feeders, first_us):
            return first_us
        due_us = self._due_us(frames, first_us)
        return int(due_us) if due_us < frames.times_us[-1] + SECOND_US else None

    def advance(self, frames: Frames, live_v: float) -> None:
        state, due_us = self._state, self.first_due_us(frames)
        rows = rows_of(frames, state.memory, due_us)
        last_us = int(rows.times_us[-1])
        if due_us is None:
            self._tracking.hold(last_us)
        else:
            self._go_through(frames, rows, live_v)
        state.memory, state.last_us = rows.remembered(), last_us
        self._lookout.passed(last_us, state.band)

    def finish(self, step_us: int = 0) -> None:
        """No frame follows on from the last, unless it is only the clock that steps."""
        self._tracking.finish(step_us)
        state = self._state
        goes_on = self._courses and state.last_us is not None
        state.last_us = (state.last_us or 0) + step_us - SECOND_US if goes_on else None
        state.memory = state.band = state.before = state.looked_at = state.opening = None
        state.look_again_us = None
        state.since_us = state.before_until_us = 0
        state.seen, self._lookout = {}, Lookout()

    @property
    def _is_busy(self) -> bool:
        """Whether each frame counts. A faint fault stands for days, with no timer running."""
        state = self._state
        if self._alerts.any_stands or len(self._courses) > 1 or len(state.seen) > 1:
            return True
        course, seen = self._courses.get(Family.EARTH), state.seen.get(Family.EARTH)
        if course is None or seen is None:
            return bool(self._courses or state.seen)
        severe_percent = _NEARLY_SEVERE * self._ledger.thresholds().fault_u0_percent
        faint = course.severe_since_us is None and (seen.event.u0_percent or 0) < severe_percent
        return not (faint and course.named and course.gone_us is None and not course.sampled)

    def _go_through(self, frames: Frames, rows: Rows, live_v: float) -> None:
        row, times_us = rows.first, rows.times_us
        if not row:
            self._state.band, self._lookout = None, Lookout()
        while row < len(times_us):
            due_us = self._due_us(frames, int(times_us[row]))
            due = int(times_us.searchsorted(min(due_us, times_us[-1] + 1)))
            if due and not self._is_busy:
                row = due
                self._tracking.hold(int(times_us[due - 1]))
            if row < due:
                self._follow(frames, rows, row)
            elif row < len(times_us):
                self._look(frames, rows, row, live_v)
            row += 1

    def _due_us(self, frames: Frames, from_us: int) -> float:
        """When the next look is; infinite if not in this block."""
        state = self._state
        again_us = inf if state.look_again_us is None else state.look_again_us
        if state.band is None or again_us <= from_us:
            return from_us
        return min(again_us, self._lookout.next_us(frames, state.memory, state.band, from_us))

    def _step_us(self, rows: Rows, row: int) -> int | None:
        last_us = int(rows.times_us[row - 1]) if row else self._state.last_us
        return None if last_us is None else int(rows.times_us[row]) - last_us

    def _look(self, frames: Frames, rows: Rows, row: int, live_v: float) -> None:
        state, step_us = self._state, self._resume(rows, row, frames.sampled)
        glance = self._glance(rows, row, step_us, live_v)
        if not self._courses:
            state.habits.learn(glance)
        moved = state.band is None or not state.band.holds(glance.now)
        state.looked_at = glance.now if is_readable(glance) else None
        settled = state.looked_at and not (moved or glance.is_slow)
        if settled and self._opened_in_dip(glance, live_v):
            self._start_afresh(glance.time_us)
            glance = replace(glance, before=glance.now)
        if not (state.looked_at and frames.sampled and self._is_left_to_samples(glance)):
            state.seen = self._sightings(glance, live_v) if state.looked_at else {}
        self._plan_next_look(glance, moved, live_v)
        self._follow(frames, rows, row)

    def _is_left_to_samples(self, glance: Glance) -> bool:
        """They follow a fault that holds U0 high, so one survey a second is enough."""
        stands = Family.EARTH in self._state.seen and Family.EARTH in self._courses
        raised = abs(glance.now.u0_v) > glance.trigger_pu * glance.level_v
        return stands and raised and glance.time_us % SECOND_US >= round(glance.step_s * SECOND_US)

    def _resume(self, rows: Rows, row: int, sampled: bool) -> int:
        """Gives the step to this frame. After a gap, it is as if the data began here."""
        state, now_us, step_us = self._state, int(rows.times_us[row]), self._step_us(rows, row)
        gap = follows_a_gap(rows.times_us, row) if row else (step_us or 0) > SHORTEST_GAP_US
        if step_us is None or gap:
            self._tracking.finish()
            state.since_us, state.before_until_us = now_us, 0
            state.opening = None if sampled else Opening(now_us)
            return SHORTEST_GAP_US
        if state.opening and state.opening.untouched:
            state.opening.stood_at(rows.before(row, state.since_us), now_us - step_us)
        return step_us

    def _glance(self, rows: Rows, row: int, step_us: int, live_v: float) -> Glance:
        state, now_us = self._state, int(rows.times_us[row])
        if now_us >= state.before_until_us or state.before is None:
            before = rows.before(row, state.since_us)
            state.before = before if before and is_live(before, live_v) else None
            state.before_until_us = now_us + _KEPT_US
        return Glance(
            self._ledger.substation,
            cache(self._healthy),
            now_us,
            rows.instant(row),
            state.before,
            rows.recent_u0_v(row, now_us - max(step_us, SHORTEST_GAP_US)),
            step_us / 1e6,
            state.habits.is_four_wire(now_us),
            state.habits.peak_loads_a,
        )

    def _start_afresh(self, now_us: int) -> None:
        """Something has ended, and the frame last looked at is how things stand from here on."""
        state = self._state
        state.before, state.before_until_us = state.looked_at, now_us + _KEPT_US
        state.since_us = now_us

    def _opened_in_dip(self, glance: Glance, live_v: float) -> bool:
        """Reports it, unless the frames have shown it for themselves."""
        state, opening = self._state, self._state.opening
        if opening is None:
            return False
        shown = any(c.believed for c in self._courses.values() if not c.must_last_us[0])
        if shown or opening.is_over(glance.time_us):
            state.opening = None
        elif course := opening.recovered(glance, live_v):
            state.opening = None
            self._tracking.in_hindsight(course, opening.went_out(course, glance.now))
            return True
        return False

    def _plan_next_look(self, glance: Glance, moved: bool, live_v: float) -> None:
        state, level_v = self._state, glance.level_v if glance.level_v > live_v else 2 * live_v
        state.band = Band.around(glance, level_v, watchful=bool(state.seen))
        raised = abs(glance.now.u0_v) > glance.trigger_pu * level_v
        sinking = glance.dip > _SINKING and not (state.seen or glance.is_slow)
        if (
            sinking
            or (moved and not glance.is_slow)
            or ((raised or state.seen) and not glance.is_steady)
        ):
            state.look_again_us = glance.time_us  # A frame caught in mid-change is a poor witness.
        else:  # By the next full hour the slow watch may have found the leak that raises U0.
            state.look_again_us = (glance.time_us // HOUR_US + 1) * HOUR_US if raised else None

    def _follow(self, frames: Frames, rows: Rows, row: int) -> None:
        state, now_us = self._state, int(rows.times_us[row])
        if state.looked_at is None:
            if any(now_us - c.last_us > SHORTEST_GAP_US for c in self._courses.values()):
                self._tracking.finish()
            return
        step_s = (self._step_us(rows, row) or SHORTEST_GAP_US) / 1e6
        moment = Moment(now_us, step_s, frames.sampled, state.looked_at, state.seen)
        ended = self._tracking.follow(moment)
        if ended and self._courses.keys().isdisjoint((Family.PHASES, Family.SUPPLY)):
            self._start_afresh(now_us)
            state.look_again_us = now_us
        if any(not (c.believed or c.gone_us) for c in self._courses.values()):
            state.look_again_us = now_us
        assert frames.instants is not None
        self._alerts.follow(moment, frames.instants.subharmonic_v_at(now_us))

    def _sightings(self, glance: Glance, live_v: float) -> Sightings:
        alerts = self._ledger.active(Rule.INCIPIENT_FAULT).values()
        leaks = {alert.feeder: alert.phase for alert in alerts if alert.feeder and alert.phase}
        broken = self._alerts.seen_lately(Rule.BROKEN_CONDUCTOR, glance.time_us)
        course = self._courses.get(Family.CONDUCTOR)
        if course and course.is_established and (feeder := course.event.feeder):
            broken.add(feeder)
        return survey(glance, self._courses, live_v, leaks, broken)
