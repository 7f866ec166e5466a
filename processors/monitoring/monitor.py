"""Watches one busbar over hours and weeks, and decides what an operator is told."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace

from processors.alerts import Alert, Rule
from processors.blocks import CloseAlert, StreamTrouble
from processors.events import Event
from processors.frames import Frames
from processors.monitoring import orders
from processors.monitoring.insulation.watch import MinuteState, MinuteWatch
from processors.monitoring.ledger import MOMENTARY, ActiveAlerts, Ledger, Weights
from processors.monitoring.quality import QualityRule, QualityState
from processors.monitoring.roster import Roster, RosterState
from processors.monitoring.succession import Succession
from processors.results import Results
from processors.site import BUS, Substation
from processors.units import DAY_US, HOUR_US, MINUTE_US, SECOND_US

Revisions = Sequence[tuple[Event, Event]]
"""Events as they were reported, each with the joint one that takes its place."""

ZONES_US = DAY_US
"""Relays are often set to local time, so a date this far off may still be today's."""


@dataclass
class MonitorState(MinuteState):
    alerts: ActiveAlerts = field(default_factory=dict)
    quality: QualityState = field(default_factory=QualityState)
    weights: Weights = field(default_factory=dict)
    roster: RosterState = field(default_factory=RosterState)
    from_recordings: bool = False
    """It is recordings, not a live stream, that brought the monitor to its present time."""
    resets_us: dict[str, int] = field(default_factory=dict)
    """When the last reset of each feeder was ordered; under `BUS`, that of all."""
    inherited: dict[str, str] = field(default_factory=dict)


class Monitor:
    """Earth faults are watched for frame by frame; everything slower, as each minute closes."""

    def __init__(self, substation: Substation, state: MonitorState) -> None:
        self._state = state
        self._ledger = Ledger(substation, state.alerts, state.weights)
        self._ledger.recorded = state.from_recordings
        self._quality = QualityRule(self._ledger, state.quality)
        self._roster = Roster(self._ledger, state.roster, self._quality)
        self._minutes = MinuteWatch(self._ledger, state, self._quality)
        self._faults = self._minutes.faults
        self._succession = Succession(
            self._ledger, self._minutes, self._quality, self._roster, state.inherited
        )

    def advance(self, frames: Frames) -> Results:
        """Frames no later than the last one seen are ignored."""
        state, times_us = self._state, frames.times_us
        if state.last_us is not None and len(times_us) and times_us[0] <= state.last_us:
            frames = frames.cut(times_us > state.last_us)
        if len(frames.times_us):
            gone = {} if state.from_recordings else self._roster.check(frames)
            self._minutes.advance(frames)
            for feeder, left_us in gone.items():
                self._succession.retire(feeder, left_us)
        return self._results()

    def observe_all(
        self, found: Results, before_us: int | None = None, revisions: Revisions = ()
    ) -> Results:
        """What the episodes found, with what follows from it."""
        if not (found.events or found.waveforms):
            return found
        results = self.without_repeats(found)
        replaced = {event.id for event in found.withdrawn}
        for event in found.events:
            if event.id not in replaced and not event.recordings_joined:
                results.extend(self.observe(event, before_us))
        for earlier, joint in revisions:
            if before_us is None or before_us - joint.end_us <= ZONES_US:
                self._faults.revise(earlier, joint)
        results.extend(self._results())
        return results

    def observe(self, event: Event, before_us: int | None = None) -> Results:
        """An event from the sample episodes; `before_us` is our time when its recording began."""
        if before_us is not None:
            late_us = before_us - event.end_us
            if late_us > ZONES_US or (late_us > MINUTE_US and event.self_extinguished):
                return self.count(event, before_us)
            if event.start_us > before_us + MINUTE_US and not event.self_extinguished:
                self._outdate(MOMENTARY.get(event.kind), event.start_us)
        elif event.self_extinguished and self._stands_since_after(event):
            return self.count(event, event.end_us)
        self._faults.observe(event)
        self._minutes.observe(event)
        return self._results()

    def count(self, event: Event, now_us: int) -> Results:
        """An event out of its turn counts towards recurring faults, and ends nothing."""
        if not event.ongoing and abs(event.start_us - now_us) < ZONES_US:
            self._faults.count(event, now_us)
        return self._results()

    def without_repeats(self, found: Results) -> Results:
        return self._faults.without_repeats(found)

    def trouble(self, trouble: StreamTrouble) -> Results:
        """Only a runner's clock can tell of one, so it is about the present whatever we read."""
        if not self._roster.expects(trouble.feeder):
            return Results()
        self._ledger.recorded = False
        self._quality.trouble(trouble)
        self._ledger.recorded = self._state.from_recordings
        return self._results()

    def end_recording(self) -> Results:
        """Report what is still open. Baselines, counts and standing alerts carry over."""
        self._minutes.finish()
        self._faults.finish()
        return self._results()

    def standing_alerts(self) -> list[Alert]:
        return [alert for _, alert in self._ledger.standing()]

    def admittances_siemens(self) -> dict[str, complex]:
        return self._minutes.admittances_siemens()

    def follow_live(self, start_us: int) -> Results:
        if self._state.from_recordings:
            for rule in MOMENTARY.values():
                self._outdate(rule, start_us)
        self._state.from_recordings = self._ledger.recorded = False
        return self._results()

    def follow_recordings(self, start_us: int) -> Results:
        if self._state.last_us is None:
            self._quality.end(BUS, start_us, "a recording has come")
        elif start_us > self._state.last_us + MINUTE_US:
            self._outdate(Rule.SUSTAINED_FAULT, start_us)  # Any recording shows the busbar's U0.
        self._state.from_recordings = self._ledger.recorded = True
        return self._results()

    def rewind(self, to_us: int, believed_until_us: int | None = None) -> Results:
        """Go on from an earlier time, with all that was learned. Nothing may be left open.

        Later alerts are taken as misdated, but for those up to `believed_until_us`.
        """
        to_us -= to_us % SECOND_US
        for subject, alert in self._ledger.followed():
            if alert.start_us <= max(to_us, believed_until_us or to_us) + MINUTE_US:
                continue
            if alert.rule in MOMENTARY.values():
                reason = "time has gone back to before it; it is raised again if it still stands"
                self._ledger.clear(alert.rule, subject, to_us, reason)
            else:
                successor = replace(alert, start_us=to_us, changed_us=to_us)
                self._ledger.restate(subject, subject, successor, to_us)
        self._minutes.rewind(to_us)
        self._faults.rewind(to_us)
        self._quality.rewind()
        self._roster.rewind(to_us)
        return self._results()

    def skip(self, step_us: int) -> None:
        self._faults.skip(step_us)

    def copy_from(self, time_us: int) -> MonitorState:
        """The state of a monitor that knows what this one does, and starts at `time_us`."""
        state = deepcopy(self._state)
        state.from_recordings = True
        copy = Monitor(self._ledger.substation, state)
        copy.end_recording()
        if state.last_us is not None and time_us <= state.last_us:
            copy.rewind(time_us)
        return state

    def reset_baseline(self, feeder: str | None, ordered_us: int | None = None) -> Results:
        obeyed_us = self._state.resets_us
        if ordered_us is not None:
            if ordered_us <= obeyed_us.get(feeder or BUS, 0):
                return Results()
            obeyed_us[feeder or BUS] = ordered_us
        orders.reset_baseline(feeder, self._ledger, self._minutes, self._state.last_us)
        return self._results()

    def close(self, order: CloseAlert) -> Results:
        orders.close(order, self._ledger, self._minutes, self._quality, self._state.last_us)
        return self._results()

    def must_rearrange(self, configured: Substation) -> bool:
        return self._succession.is_due(configured)

    def follow_site(self, configured: Substation, now_us: int) -> Results:
        self._succession.follow(configured, self._state.last_us or now_us)
        return self._results()

    def leave_site(self, now_us: int) -> Results:
        self._succession.leave(self._state.last_us or now_us)
        return self._results()

    def _stands_since_after(self, event: Event) -> bool:
        rule = MOMENTARY.get(event.kind)
        return any(a.rule is rule and a.start_us > event.end_us for _, a in self._ledger.followed())

    def _outdate(self, rule: Rule | None, now_us: int) -> None:
        """What a recording left standing hours ago must not stand in for a new fault."""
        for subject, alert in self._ledger.followed():
            if alert.rule is rule and now_us - alert.changed_us > HOUR_US:
                reason = "its recording ended long before the data that has come since"
                self._ledger.clear(alert.rule, subject, self._now_us, reason)

    @property
    def _now_us(self) -> int:
        return self._state.last_us or 0

    def _results(self) -> Results:
        results = self._ledger.take()
        results.readings += self._minutes.take_readings()
        return results
