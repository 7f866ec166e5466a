"""Leads the frames past the lookout, the sightings and the tracking."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from math import inf

from processors.alerts import Rule
from processors.frames import Frames
from processors.monitoring.faults.course import Family, Sightings
from processors.monitoring.faults.lookout import Band, Lookout, Rows, rows_of
from processors.monitoring.faults.opening import Opening
from processors.monitoring.faults.sightings.carried import HEAVY
from processors.monitoring.faults.sightings.earthed import has_neutral_load
from processors.monitoring.faults.sightings.instant import Instant
from processors.monitoring.faults.sightings.scene import Scene, Sighting
from processors.monitoring.faults.standing import StandingAlerts
from processors.monitoring.faults.survey import is_live, is_readable, survey
from processors.monitoring.faults.tracking import Frame, Tracking, TrackingState
from processors.monitoring.healthy import Healthy
from processors.monitoring.ledger import Ledger
from processors.units import DAY_US, MINUTE_US, SECOND_US

_LONGEST_GAP_US = MINUTE_US
_WATCHFUL = 0.2
"""The band round the currents narrows to this while something faint may be ending."""
_SINKING = 0.015
"""From this dip of a line voltage, one phase may sink to a reportable dip inside the band."""
_KEPT_US = SECOND_US
"""How long one `before` serves: behind a coil, U0 takes most of a second to answer a fault."""
_STANDING_LOOK_US = 10 * MINUTE_US
"""A fault of known place and ohms is judged anew this often, with what has been learned from it."""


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
    four_wire_us: int | None = None
    """When load last returned through the neutral. For a moment, it may be balanced by chance."""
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
        first_us, memory = int(frames.times_us[0]), self._state.memory
        if self._is_busy or memory is None or not memory.leads_up_to(frames.feeders, first_us):
            return first_us
        due_us = self._due_us(frames, first_us)
        return int(due_us) if due_us < frames.times_us[-1] + SECOND_US else None

    def advance(self, frames: Frames, live_v: float) -> None:
        state = self._state
        rows = rows_of(frames, state.memory, self.first_due_us(frames))
        row, count = rows.first, len(rows.times_us)
        if not row:
            state.band = None
        while row < count:
            due = self._next_look(frames, rows, row)
            while row < due and self._is_busy:
                self._follow(frames, rows, row)
                row += 1
                due = row if state.look_again_us == rows.times_us[row - 1] else due
            if due < count:
                self._look(frames, rows, due, live_v)
            row = due + 1
        state.memory, state.last_us = rows.remembered(), int(rows.times_us[-1])
        self._lookout.passed(state.last_us)

    def finish(self) -> None:
        """No frame follows on from the last."""
        self._tracking.finish()
        state = self._state
        state.memory = state.band = state.before = state.looked_at = state.opening = None
        state.last_us = state.look_again_us = None
        state.since_us = state.before_until_us = 0
        state.seen = {}

    @property
    def _is_busy(self) -> bool:
        return bool(self._courses or self._state.seen or self._alerts.any_stands)

    def _strays_us(self, frames: Frames, from_us: int) -> float:
        """When the next frame lies outside the band; infinite if none in this block does."""
        assert frames.instants is not None
        if self._state.band is None:
            return from_us
        outside_us = self._lookout.next_outside_us(frames.instants, self._state.band, from_us)
        return inf if outside_us is None else outside_us

    def _due_us(self, frames: Frames, from_us: int) -> float:
        again_us = self._state.look_again_us
        due_us = inf if again_us is None else max(again_us, from_us)
        return due_us if due_us == from_us else min(due_us, self._strays_us(frames, from_us))

    def _next_look(self, frames: Frames, rows: Rows, start: int) -> int:
        times_us = rows.times_us
        due_us = self._due_us(frames, int(times_us[start]))
        due = len(times_us) if due_us > times_us[-1] else int(times_us.searchsorted(due_us))
        if (
            self._is_busy
            and times_us[min(due, len(times_us) - 1)] - times_us[start - 1] > _LONGEST_GAP_US
        ):
            steps_us = times_us[start:due] - times_us[start - 1 : due - 1]
            gaps = (steps_us > _LONGEST_GAP_US).nonzero()[0]
            due = start + int(gaps[0]) if len(gaps) else due
        return due

    def _step_us(self, rows: Rows, row: int) -> int | None:
        last_us = int(rows.times_us[row - 1]) if row else self._state.last_us
        return None if last_us is None else int(rows.times_us[row]) - last_us

    def _look(self, frames: Frames, rows: Rows, row: int, live_v: float) -> None:
        state, now_us, step_us = self._state, int(rows.times_us[row]), self._step_us(rows, row)
        if step_us is None or step_us > _LONGEST_GAP_US:
            self._tracking.finish()
            state.since_us, state.before_until_us, step_us = now_us, 0, _LONGEST_GAP_US
            state.opening = None if frames.sampled else Opening(now_us)
        elif state.opening and state.opening.untouched:
            state.opening.stood_at(rows.before(row, state.since_us), now_us - step_us)
        if now_us >= state.before_until_us or state.before is None:
            before = rows.before(row, state.since_us)
            state.before = before if before and is_live(before, live_v) else None
            state.before_until_us = now_us + _KEPT_US
        now, substation = rows.instant(row), self._ledger.substation
        recent_v = rows.recent_u0_v(row, now_us - _LONGEST_GAP_US)
        healthy = cache(self._healthy)
        four_wire = state.four_wire_us is not None and now_us - state.four_wire_us < DAY_US
        scene = Scene(
            substation, healthy, now_us, now, state.before, recent_v, step_us / 1e6, four_wire
        )
        if not self._courses and has_neutral_load(scene):
            state.four_wire_us = now_us
        moved = self._strays_us(frames, now_us) == now_us
        state.looked_at = now if is_readable(scene) else None
        if state.looked_at and not (moved or scene.is_slow) and self._opened_in_dip(scene, live_v):
            state.before, state.since_us, state.before_until_us = now, now_us, now_us + _KEPT_US
            scene = replace(scene, before=now)
        state.seen = self._sightings(scene, live_v) if state.looked_at else {}
        self._plan_next_look(scene, moved, scene.level_v if scene.level_v > live_v else 2 * live_v)
        self._follow(frames, rows, row)

    def _opened_in_dip(self, scene: Scene, live_v: float) -> bool:
        """Reports it, unless the frames have shown it for themselves."""
        state, opening = self._state, self._state.opening
        if opening is None:
            return False
        shown = any(c.believed for c in self._courses.values() if not c.must_last_us[0])
        if shown or opening.is_over(scene.time_us):
            state.opening = None
        elif course := opening.recovered(scene, live_v):
            state.opening = None
            self._tracking.in_hindsight(course, opening.went_out(course, scene.now))
            return True
        return False

    def _plan_next_look(self, scene: Scene, moved: bool, level_v: float) -> None:
        state, row = self._state, scene.now.row
        least_a = level_v / (2 * HEAVY * scene.thresholds.breakdown_resistance_ohm)
        state.band = Band.around(row, level_v, least_a * (_WATCHFUL if state.seen else 1))
        raised = abs(scene.now.u0_v) > scene.trigger_pu * level_v
        sinking = scene.dip > _SINKING and not (state.seen or scene.is_slow)
        if (
            sinking
            or (moved and (state.seen or not scene.is_slow))
            or ((raised or state.seen) and not scene.is_steady)
        ):
            state.look_again_us = scene.time_us  # A frame caught in mid-change is a poor witness.
        elif raised and not _is_traced(state.seen.get(Family.EARTH)):
            # By then the slow watch may have found the leak that raises U0.
            state.look_again_us = scene.time_us + MINUTE_US
        else:
            state.look_again_us = scene.time_us + _STANDING_LOOK_US if raised else None

    def _follow(self, frames: Frames, rows: Rows, row: int) -> None:
        state, now_us = self._state, int(rows.times_us[row])
        if state.looked_at is None:
            if any(now_us - c.last_us > _LONGEST_GAP_US for c in self._courses.values()):
                self._tracking.finish()
            return
        step_s = (self._step_us(rows, row) or _LONGEST_GAP_US) / 1e6
        frame = Frame(now_us, step_s, frames.sampled, state.looked_at, state.seen)
        if self._tracking.follow(frame) and not {Family.PHASES, Family.SUPPLY} & set(self._courses):
            state.before, state.before_until_us = state.looked_at, now_us + _KEPT_US
            state.since_us = state.look_again_us = now_us
        if any(not (c.believed or c.gone_us) for c in self._courses.values()):
            state.look_again_us = now_us
        assert frames.instants is not None
        self._alerts.follow(frame, frames.instants.subharmonic_v_at(now_us))

    def _sightings(self, scene: Scene, live_v: float) -> Sightings:
        alerts = self._ledger.active(Rule.INCIPIENT_FAULT).values()
        leaks = {alert.feeder: alert.phase for alert in alerts if alert.feeder and alert.phase}
        broken = self._alerts.seen_lately(Rule.BROKEN_CONDUCTOR, scene.time_us)
        course = self._courses.get(Family.CONDUCTOR)
        if course and course.is_established and (feeder := course.event.feeder):
            broken.add(feeder)
        return survey(scene, self._courses, live_v, leaks, broken)


def _is_traced(fault: Sighting | None) -> bool:
    return fault is not None and fault.event.resistance_ohm is not None
