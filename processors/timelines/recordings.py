"""A busbar's recordings. Each is evidence about its own time.

With no live stream they carry the monitor along, so that faults are counted and trends followed
across them. Beside a live stream they add events, and move nothing.
"""

from collections.abc import Iterable

from processors.blocks import Block
from processors.events import Event, EventKind
from processors.frames import Frames
from processors.monitoring.monitor import ZONES_US, Monitor
from processors.results import Results
from processors.timelines.core import BusbarCore, OpenRecording
from processors.timelines.intake import Stretch
from processors.timelines.live_clock import LiveClock
from processors.timelines.witnesses import Elsewhere
from processors.units import MINUTE_US, SECOND_US
from processors.wording import period

_CLOCKS_AGREE_US = 5 * SECOND_US
_JUST_NOW_US = 10 * MINUTE_US
"""Time enough for a relay's file to be fetched."""
_TRENDS = (EventKind.WEATHER, EventKind.COIL_RETUNING, EventKind.LINE_SWITCHING)


class Recordings:
    def __init__(self, core: BusbarCore) -> None:
        self._core = core
        self._state = core.state
        self._arrived_us: int | None = None
        self.elsewhere: Elsewhere | None = None

    def take(self, block: Block, arrived_us: int | None) -> None:
        core, state, self._arrived_us = self._core, self._state, arrived_us
        recording = state.recording = state.recording or self._begin(block.start_us)
        self._follow(recording, recording.push(core.substation, block, core.knowledge))

    def end(self, arrived_us: int | None) -> None:
        core, self._arrived_us = self._core, arrived_us
        if recording := self._state.recording:
            self._follow(recording, recording.finish(core.substation, core.knowledge))
            self._end_search(recording)
            if not recording.apart:
                core.collect(core.monitor.end_recording())
                core.report_open_periods()
            self._state.recording = None

    def _begin(self, start_us: int) -> OpenRecording:
        core, state = self._core, self._state
        if state.clock:
            return OpenRecording(apart=True)
        last_us, arrived_us = state.monitor.last_us, self._arrived_us
        if (live := self.elsewhere) and live.until_us > (last_us or 0):  # Or the rows are our own.
            own = {fault.reported.id for fault in state.sightings.faults}
            state.witnesses.sightings = {
                s.live.id: s for s in live.sightings if s.live.id not in own
            }
            core.collect(core.monitor.follow_recordings(min(start_us, last_us or start_us)))
            return OpenRecording(apart=True, clock=LiveClock(live.until_us, arrived_us=arrived_us))
        if last_us is not None and arrived_us is not None:
            tomorrow_us = arrived_us + ZONES_US
            # A simulation that runs faster than the clock gets there step by step.
            if last_us <= tomorrow_us < start_us and start_us > last_us + ZONES_US:
                ahead = period((start_us - arrived_us) / 1e6)
                core.tell(arrived_us, f"a recording is dated {ahead} ahead, so it raises no alert")
                return OpenRecording(apart=True)
            if start_us <= tomorrow_us < last_us and start_us < last_us - ZONES_US:
                core.collect(core.monitor.rewind(start_us))
        core.collect(core.monitor.follow_recordings(start_us))
        return OpenRecording(before_us=state.monitor.last_us)

    def _follow(self, recording: OpenRecording, stretches: Iterable[Stretch]) -> None:
        for found, frames, sampled in stretches:
            self._take_findings(recording, found, sampled)
            if frames and not sampled:
                self._search(recording, frames)
            if frames and not recording.apart:
                self._core.collect(self._core.monitor.advance(frames))

    def _search(self, recording: OpenRecording, frames: Frames) -> None:
        """Look for faults in the phasors that the busbar's monitor will not take."""
        core, passed = self._core, frames
        if not recording.apart:
            before_us = recording.before_us
            if before_us is None or frames.times_us[0] > before_us:
                self._end_search(recording)
                return
            passed = frames.cut(frames.times_us <= before_us)
        recording.monitor = recording.monitor or core.monitor.copy_from(int(passed.times_us[0]))
        self._take_faults(recording, Monitor(core.substation, recording.monitor).advance(passed))
        if len(passed.times_us) < len(frames.times_us):
            self._end_search(recording)

    def _end_search(self, recording: OpenRecording) -> None:
        if state := recording.monitor:
            self._take_faults(recording, Monitor(self._core.substation, state).end_recording())
            recording.monitor = None

    def _take_faults(self, recording: OpenRecording, searched: Results) -> None:
        """Against the baselines of another day, slow changes mean nothing."""
        events = [event for event in searched.events if event.kind not in _TRENDS]
        self._take_findings(recording, Results(events), sampled=False)

    def _take_findings(self, recording: OpenRecording, found: Results, sampled: bool) -> None:
        """All that a recording shows by itself, before the busbar's monitor hears of it."""
        core, clock = self._core, self._state.clock or recording.clock
        revisions = []
        if sampled and (run := recording.samples):
            feeders = run.framing.layout.feeders
            revisions = self._state.sightings.join(found, feeders, core.knowledge)
        if not recording.apart:
            observed = core.monitor.observe_all
            core.collect(observed(found, recording.before_us, revisions) if sampled else found)
            return
        found.readings = []  # They would overwrite the live stream's, or hide that it has died.
        if clock and (found.events or found.waveforms):
            found = self._beside_live(clock, found)
        core.collect(found)

    def _beside_live(self, clock: LiveClock, found: Results) -> Results:
        monitor, now_us = self._core.monitor, clock.now_us(self._arrived_us)
        results, alone = self._state.witnesses.join_recorded(found, now_us)
        for event in list(results.events):
            news = event in alone and self._is_news(event, clock)
            results.extend(monitor.observe(event) if news else monitor.count(event, now_us))
        return results

    def _is_news(self, event: Event, clock: LiveClock) -> bool:
        """Whether a recording shows something of the present that the live stream cannot."""
        now_us = clock.now_us(self._arrived_us)
        if event.ongoing or event.self_extinguished or event.end_us > now_us + _CLOCKS_AGREE_US:
            return False
        if clock.is_overdue(self._arrived_us) and event.end_us > clock.until_us:
            return True
        hard_to_see = event.kind in (EventKind.BROKEN_CONDUCTOR, EventKind.FERRORESONANCE)
        return hard_to_see and event.end_us > now_us - _JUST_NOW_US
