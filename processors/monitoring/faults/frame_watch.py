"""Leads the frames past the lookout, the sightings and the tracking."""

import cmath
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

from processors.alerts import Rule
from processors.events import EventKind
from processors.frames import Frames
from processors.monitoring.faults.course import Family, is_placed
from processors.monitoring.faults.lookout import Band, Rows, rows_of
from processors.monitoring.faults.sightings import (
    carried,
    conductor,
    earth,
    earthed,
    neutral,
    phases,
)
from processors.monitoring.faults.sightings.instant import Instant
from processors.monitoring.faults.sightings.scene import Scene
from processors.monitoring.faults.standing import StandingAlerts
from processors.monitoring.faults.tracking import Frame, Sightings, Tracking, TrackingState
from processors.monitoring.healthy import Healthy
from processors.monitoring.ledger import Ledger
from processors.units import DAY_US, MINUTE_US, SECOND_US

_LONGEST_GAP_US = MINUTE_US
_WATCHFUL = 0.2
"""The band round the currents narrows to this while something faint may be ending."""
_KEPT_US = SECOND_US
"""How long one `before` serves: behind a coil, U0 takes most of a second to answer a fault."""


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

    def is_idle(self, frames: Frames) -> bool:
        if self._is_busy:
            return False
        rows = rows_of(frames, self._state.memory)
        return self._next_look(rows, rows.first) == len(rows.times_us)

    def advance(self, frames: Frames, live_v: float) -> None:
        state = self._state
        rows = rows_of(frames, state.memory)
        row, count = rows.first, len(rows.times_us)
        if not row:
            state.band = None
        while row < count:
            due = self._next_look(rows, row)
            while row < due and self._is_busy:
                self._follow(frames, rows, row)
                row += 1
                due = row if state.look_again_us == rows.times_us[row - 1] else due
            if due < count:
                self._look(frames, rows, due, live_v)
            row = due + 1
        state.memory, state.last_us = rows.remembered(), int(rows.times_us[-1])

    def finish(self) -> None:
        """No frame follows on from the last."""
        self._tracking.finish()
        state = self._state
        state.memory = state.band = state.before = state.looked_at = None
        state.last_us = state.look_again_us = None
        state.since_us = state.before_until_us = 0
        state.seen = {}

    @property
    def _is_busy(self) -> bool:
        return bool(self._courses or self._state.seen or self._alerts.any_stands)

    def _next_look(self, rows: Rows, start: int) -> int:
        band, again_us, times_us = self._state.band, self._state.look_again_us, rows.times_us
        if band is None or start == 0:
            return start
        due = band.first_outside(rows.values, start)
        if again_us is not None:
            due = min(due, max(start, int(times_us.searchsorted(again_us))))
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
        if now_us >= state.before_until_us or state.before is None:
            before = rows.before(row, state.since_us)
            state.before = before if before and _is_live(before, live_v) else None
            state.before_until_us = now_us + _KEPT_US
        now, substation = rows.instant(row), self._ledger.substation
        recent_v = rows.recent_u0_v(row, now_us - _LONGEST_GAP_US)
        healthy = cache(self._healthy)
        four_wire = state.four_wire_us is not None and now_us - state.four_wire_us < DAY_US
        scene = Scene(
            substation, healthy, now_us, now, state.before, recent_v, step_us / 1e6, four_wire
        )
        if not self._courses and earthed.has_neutral_load(scene):
            state.four_wire_us = now_us
        state.looked_at = now if _is_readable(scene) else None
        state.seen = self._sightings(scene, live_v) if state.looked_at else {}
        self._plan_next_look(scene, scene.level_v if scene.level_v > live_v else 2 * live_v)
        self._follow(frames, rows, row)

    def _plan_next_look(self, scene: Scene, level_v: float) -> None:
        state, row = self._state, scene.now.row
        moved = state.band is None or state.band.first_outside(row[None], 0) == 0
        least_a = level_v / (2 * carried.HEAVY * scene.thresholds.breakdown_resistance_ohm)
        state.band = Band.around(row, level_v, least_a * (_WATCHFUL if state.seen else 1))
        raised = abs(scene.now.u0_v) > scene.trigger_pu * level_v
        if (moved and (state.seen or not scene.is_slow)) or (
            (raised or state.seen) and not scene.is_steady
        ):
            state.look_again_us = scene.time_us  # A frame caught in mid-change is a poor witness.
        else:  # By then the slow watch may have found the leak that raises U0.
            state.look_again_us = scene.time_us + MINUTE_US if raised else None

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
        assert frames.instants is not None
        self._alerts.follow(frame, frames.instants.subharmonic_v)

    def _sightings(self, scene: Scene, live_v: float) -> Sightings:
        """In the order in which one explains another away."""

        def of(family: Family) -> Scene:
            course = self._courses.get(family)
            if course is None:
                return scene
            return replace(scene, before=course.before, standing=course.event)

        between = of(Family.PHASES)
        spreading = between if Family.PHASES in self._courses else of(Family.EARTH)
        if found := phases.cross_country(spreading) or phases.fault_between_phases(between):
            return {Family.PHASES: found}
        if found := phases.lost_voltage(of(Family.SUPPLY)):
            return {Family.SUPPLY: found}
        if not _is_live(scene.now, live_v) and scene.before is None and between.before is None:
            return {}
        broken = {a.feeder or "" for a in self._ledger.active(Rule.BROKEN_CONDUCTOR).values()}
        if (course := self._courses.get(Family.CONDUCTOR)) and (named := course.named):
            broken |= {named.feeder or ""} if named.kind is EventKind.BROKEN_CONDUCTOR else set()
        alerts = self._ledger.active(Rule.INCIPIENT_FAULT).values()
        leaks = {a.feeder: a.phase for a in alerts if a.feeder and a.phase}
        fault = earth.earth_fault(of(Family.EARTH), leaks, broken)
        on_a_feeder = fault is not None and fault.strength > 0 and is_placed(fault.event)
        swing = None if on_a_feeder else neutral.ferroresonance(scene)
        fault = None if swing else fault
        line = of(Family.CONDUCTOR)
        opened = conductor.broken_conductor(line)
        if not (opened or on_a_feeder or swing):
            opened = conductor.lost_capacitance(line) or conductor.lost_phase_load(line)
            opened = opened or (None if fault or broken else neutral.displacement(line))
        seen = {
            Family.EARTH: fault,
            Family.SWING: swing,
            Family.CONDUCTOR: opened,
            Family.PHASES: None if fault else phases.dip(between),
        }
        return {family: sighting for family, sighting in seen.items() if sighting}


def _is_live(instant: Instant, live_v: float) -> bool:
    if instant.voltages_v is None:
        return cmath.isnan(instant.row[0]) and not cmath.isnan(instant.u0_v)
    return instant.sequences_v[0] > live_v and not cmath.isnan(instant.u0_v)


def _is_readable(scene: Scene) -> bool:
    """Loggers fill a dropout with zeros, which no real sensor reads on every channel at once."""
    now = scene.now
    if cmath.isnan(now.u0_v) or not (abs(now.row) > 0).any():
        return False
    if now.voltages_v is None:
        had_voltages = scene.before is not None and scene.before.voltages_v is not None
        return not had_voltages and scene.level_v > 0
    return scene.level_v > 0
