"""A busbar's live stream. Its time is the present, wherever its clock is set."""

from collections.abc import Iterable

from processors.blocks import Block, SampleBlock
from processors.results import Results
from processors.timelines.core import BusbarCore
from processors.timelines.intake import Stretch
from processors.timelines.live_clock import STEP_US, LiveClock
from processors.wording import period


class LiveStream:
    def __init__(self, core: BusbarCore) -> None:
        self._core = core
        self._state = state = core.state
        if state.is_open and state.clock is None:  # As the first release saved it.
            state.clock = LiveClock(state.monitor.last_us or 0)

    def take(self, block: Block, arrived_us: int | None) -> None:
        core, state = self._core, self._state
        if state.clock is None:
            state.clock = self._begin(block.start_us, arrived_us)
        # Samples may fill in a moment of a phasor stream that has already gone by.
        fills_in = state.phasors and isinstance(block, SampleBlock) and not state.clock.set_back
        if not fills_in and (step_us := state.clock.step_us(block, arrived_us)):
            state.clock = self._step(state.clock.until_us, block.start_us, step_us)
        state.clock.note(block, arrived_us)
        self._follow(state.push(core.substation, block, core.knowledge))

    def expect_earlier_time(self) -> None:
        if self._state.clock:
            self._state.clock.set_back = True

    def interrupt(self, step_us: int = 0) -> None:
        """Report what is open, as the next block will not follow on: the clock may have stepped."""
        core = self._core
        self._follow(self._state.finish(core.substation, core.knowledge))  # on the old clock
        if step_us:
            core.monitor.skip(step_us)
        self._collect(core.monitor.end_recording(), sampled=False)
        core.report_open_periods()

    def end(self) -> None:
        self.interrupt()
        self._state.clock = None

    def _begin(self, start_us: int, arrived_us: int | None) -> LiveClock:
        core, state = self._core, self._state
        if state.recording and not state.recording.apart:
            core.collect(core.monitor.end_recording())
            state.recording.apart = True
        # Unmarked recordings may overlap, which is no step of a clock.
        slack_us = 0 if state.monitor.from_recordings else STEP_US
        if (last_us := state.monitor.last_us) is not None and start_us <= last_us - slack_us:
            # They may also come in any order, and an older one says nothing of later alerts.
            believed_us = None if state.monitor.from_recordings else arrived_us
            core.collect(core.monitor.rewind(start_us, believed_us))
        core.collect(core.monitor.follow_live(start_us))
        return LiveClock(start_us)

    def _step(self, from_us: int, to_us: int, step_us: int) -> LiveClock:
        self.interrupt(step_us)
        if step_us < 0:
            self._core.collect(self._core.monitor.rewind(to_us))
        way = "back" if step_us < 0 else "forward"
        reason = f"the stream's clock was set {way} by {period(abs(step_us) / 1e6)}"
        self._core.tell(min(from_us, to_us), reason)
        return LiveClock(to_us)

    def _follow(self, stretches: Iterable[Stretch]) -> None:
        core = self._core
        for found, frames, sampled in stretches:
            self._collect(core.monitor.observe_all(found) if sampled else found, sampled)
            if frames:
                self._collect(core.monitor.advance(frames), sampled)

    def _collect(self, results: Results, sampled: bool) -> None:
        if results.events and (clock := self._state.clock):
            self._state.witnesses.join_live(results, sampled, clock.until_us)
        self._core.collect(results)
