"""Watches one busbar over hours and weeks, and decides what an operator is told."""

from dataclasses import dataclass, field

from processors.alerts import Rule
from processors.blocks import StreamTrouble
from processors.events import Event, EventKind, Verdict
from processors.frames import Frames
from processors.monitoring.insulation import minutes
from processors.monitoring.insulation.watch import MinuteState, MinuteWatch
from processors.monitoring.ledger import ActiveAlerts, Ledger
from processors.monitoring.quality import QualityRule, QualityState
from processors.results import Results
from processors.site import Substation

_ENDED_BY_REPAIR = frozenset(Rule) - {Rule.SUSTAINED_FAULT, Rule.COIL_OFF_TUNE, Rule.STREAM_QUALITY}


@dataclass
class MonitorState(MinuteState):
    alerts: ActiveAlerts = field(default_factory=dict)
    quality: QualityState = field(default_factory=QualityState)


class Monitor:
    """Earth faults are watched for frame by frame; everything slower, as each minute closes."""

    def __init__(self, substation: Substation, state: MonitorState) -> None:
        self._state = state
        self._ledger = Ledger(substation, state.alerts)
        self._quality = QualityRule(self._ledger, state.quality)
        self._minutes = MinuteWatch(self._ledger, state, self._quality)
        self._faults = self._minutes.faults

    def advance(self, frames: Frames) -> Results:
        """Frames no later than the last one seen are ignored."""
        state, times_us = self._state, frames.times_us
        if state.last_us is not None and len(times_us) and times_us[0] <= state.last_us:
            frames = minutes.cut(frames, times_us > state.last_us)
        if len(frames.times_us):
            self._minutes.advance(frames)
        return self._results()

    def observe(self, event: Event) -> Results:
        """An event from the sample episodes."""
        self._faults.observe(event)
        self._minutes.observe(event)
        return self._results()

    def without_repeats(self, found: Results) -> Results:
        return self._faults.without_repeats(found)

    def reset_baseline(self, feeder: str | None) -> Results:
        """Take a feeder (None: every feeder) as healthy from here on, and clear its alerts."""
        state = self._state
        self._minutes.reset(feeder)
        self._faults.forget(feeder)
        for subject, alert in self._ledger.standing():
            if alert.rule in _ENDED_BY_REPAIR and feeder in (None, alert.feeder):
                reason = "an operator reset the baseline"
                self._ledger.clear(alert.rule, subject, state.last_us or 0, reason)
        if state.last_us is not None:
            self._ledger.note(
                EventKind.BASELINE_RESET,
                state.last_us,
                feeder=feeder,
                verdict=Verdict.NORMAL,
                summary=f"An operator declared {feeder or 'every feeder'} healthy as it stands.",
            )
        return self._results()

    def trouble(self, trouble: StreamTrouble) -> Results:
        self._quality.trouble(trouble)
        return self._results()

    def end_recording(self) -> Results:
        """Report what is still open. Baselines, counts and standing alerts carry over."""
        self._minutes.finish()
        self._faults.finish()
        return self._results()

    def admittances_siemens(self) -> dict[str, complex]:
        return self._minutes.admittances_siemens()

    def _results(self) -> Results:
        results = self._ledger.take()
        results.readings += self._minutes.take_readings()
        return results
