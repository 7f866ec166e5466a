"""The one processor of a busbar, which files, Kafka and live sources all go through."""

from processors.alerts import Alert
from processors.blocks import (
    Block,
    ClockSetBack,
    CloseAlert,
    EndOfRecording,
    Input,
    PhasorBlock,
    ResetBaseline,
    SampleBlock,
    StreamTrouble,
)
from processors.joint.shared_faults import SharedFaults
from processors.results import Results
from processors.site import Substation
from processors.state import decode_state, encode_state
from processors.timelines.core import BusbarCore, BusbarState
from processors.timelines.live import LiveStream
from processors.timelines.recordings import Recordings
from processors.timelines.witnesses import Elsewhere, Witnesses
from processors.upgrade import STATE_VERSION, UPGRADES


class BusbarProcessor:
    """Takes a busbar's inputs in order and returns results, on the data's own time.

    That is the live stream's time, or the recordings' while there is no live stream. Results
    depend neither on how the data is cut into blocks nor on a save and restore between them.
    """

    def __init__(self, substation: Substation, state: bytes | None = None) -> None:
        self.substation = substation
        self._state = (
            BusbarState()
            if state is None
            else decode_state(state, BusbarState, STATE_VERSION, UPGRADES)
        )
        self._core = BusbarCore(substation, self._state)
        self._live, self._recordings = LiveStream(self._core), Recordings(self._core)

    def process(self, item: Input, arrived_us: int | None = None) -> Results:
        """`arrived_us`, by a clock that can be trusted, tells wrong dates from gaps."""
        core = self._core
        match item:
            case SampleBlock() | PhasorBlock():
                self._take_block(item, arrived_us)
            case EndOfRecording() if self._state.recording:
                self._recordings.end(arrived_us)
            case EndOfRecording():
                self._live.end()
            case ClockSetBack():
                self._live.expect_earlier_time()
            case ResetBaseline():
                core.collect(core.monitor.reset_baseline(item.feeder, item.ordered_us))
            case CloseAlert():
                core.collect(core.monitor.close(item))
            case StreamTrouble():
                core.collect(core.monitor.trouble(item))
        return core.take_results()

    def follow_site(self, configured: Substation, now_us: int) -> Results:
        """Rename and retire as the site file now says, and from here on expect its feeders."""
        core = self._core
        if core.monitor.must_rearrange(configured):
            self._recordings.end(None)
            self._live.interrupt()
            self._state.witnesses, self._state.sightings = Witnesses(), SharedFaults()
        core.collect(core.monitor.follow_site(configured, now_us))
        return core.take_results()

    def leave_site(self, now_us: int) -> Results:
        """The site file no longer has this busbar: its alerts are cleared, its baselines kept."""
        self._recordings.end(None)
        self._live.end()
        self._core.collect(self._core.monitor.leave_site(now_us))
        return self._core.take_results()

    def read_beside(self, elsewhere: Elsewhere | None) -> None:
        """Say whether another processor has this busbar's live stream, ahead of a recording."""
        self._recordings.elsewhere = elsewhere

    @property
    def is_live(self) -> bool:
        return self._state.clock is not None

    @property
    def is_listed(self) -> bool:
        """Whether it is held to a site file."""
        return self._state.monitor.roster.listed is not None

    def standing_alerts(self) -> list[Alert]:
        return self._core.monitor.standing_alerts()

    def save(self) -> bytes:
        return encode_state(self._state, STATE_VERSION)

    def _take_block(self, block: Block, arrived_us: int | None) -> None:
        if not block.values.size:
            return
        if not block.recorded:
            self._live.take(block, arrived_us)
            return
        if (clock := self._state.clock) and clock.is_given_up(arrived_us):
            self._live.end()
        self._recordings.take(block, arrived_us)
