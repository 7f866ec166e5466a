"""Everything between a busbar's messages and its processor. Its fields are its saved state."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from processors.blocks import Block, EndOfRecording, PhasorBlock, SampleBlock, StreamTrouble
from processors.site import BUS
from processors.units import MINUTE_US
from streams.kafka.alignment.aligned import Aligned
from streams.kafka.alignment.live import LiveAligner
from streams.kafka.alignment.pieces import Piece
from streams.kafka.alignment.quality import Quality
from streams.kafka.alignment.rules import Rules
from streams.kafka.alignment.timeline import MAX_SOURCES, Timeline
from streams.kafka.wire import Message, Quiet

REMEMBERED_IDS = 4096

_ABANDONED_US = 5 * MINUTE_US
"""Beyond the two minutes for which a producer waits for the broker."""


@dataclass
class ArrivingRecording:
    id: int
    timeline: Timeline
    arrived_us: int = 0


@dataclass
class Aligner(LiveAligner):
    """The live stream and the recording that is being sent each have a timeline of their own."""

    recording_id: int = 0
    """The id that the live stream's blocks carry."""
    finished: dict[int, int] = field(default_factory=dict)
    """The ids of ended recordings, with how far each got, and of commands already obeyed."""
    recording: ArrivingRecording | None = None
    awaits_stream: bool = False
    """It is known that no live data has ever come."""

    @property
    def is_waiting(self) -> bool:
        recorded = self.recording and self.recording.timeline.waiting_pieces
        return bool(
            self.timeline.waiting_pieces or self.quarantine.pieces or self.detour or recorded
        )

    @property
    def has_read_recordings(self) -> bool:
        return self.recording is not None or any(self.finished.values())

    @property
    def longest_batch_us(self) -> float:
        timeline = self.timeline if self.is_open or not self.recording else self.recording.timeline
        return max((source.span_us for source in timeline.sources), default=0)

    def configure(self, rules: Rules, present_ids: Mapping[str, str]) -> None:
        self.timeline.rules = rules
        self.timeline.rename(present_ids)
        tallies = self.quality.tallies
        self.quality.tallies = {f: tally for f, tally in tallies.items() if rules.expects(f)}

    def take(self, message: Message, arrived_us: int) -> Aligned:
        """`arrived_us` is when the broker stamped the message."""
        aligned = Aligned()
        if self.recording and arrived_us - self.recording.arrived_us > _ABANDONED_US:
            self._end_recording(aligned)
        match item := message.item:
            case SampleBlock() | PhasorBlock():
                self._take_block(item, message, arrived_us, aligned)
            case EndOfRecording():
                self._take_end(message, arrived_us, aligned)
            case Quiet():
                self._take_quiet(item, arrived_us, aligned)
            case _ if message.id not in self.finished:
                self._remember(message.id, 0)
                self.timeline.release(aligned, self.quality, unbatched=True)
                aligned.inputs.append(item)
        return aligned

    def note_unreadable(self, arrived_us: int) -> None:
        """A message that cannot be read names no feeder, so it counts against the busbar."""
        self.quality.begin(arrived_us)
        self.quality.of([BUS])[0].rejected += 1

    def _take_block(
        self, block: Block, message: Message, arrived_us: int, aligned: Aligned
    ) -> None:
        piece, until_us = Piece.of(block), self.finished.get(message.id)
        quality = self._recorded_quality() if message.recorded else self.quality
        quality.begin(arrived_us)
        if until_us is not None and piece.last_us < until_us:
            for tally in quality.of(piece.feeders):
                tally.repeated += 1
        elif message.recorded and not self._is_on_the_live_timeline(message):
            self._take_recorded(piece, message.id, arrived_us, aligned)
        elif _has_room(self.timeline, piece, aligned, quality):
            if until_us is not None and not self.is_open:
                self.timeline.cursor_us = until_us  # A log that has grown since it was last sent.
            self.recording_id, self.awaits_stream = message.id, False
            self.take_live(piece, arrived_us, aligned)
            self.silent &= not aligned.heard

    def _is_on_the_live_timeline(self, message: Message) -> bool:
        """As a recording is that the first release had begun to read."""
        return bool(message.id) and message.id == self.recording_id

    def _take_recorded(self, piece: Piece, id: int, arrived_us: int, aligned: Aligned) -> None:
        if self.recording is None or self.recording.id != id:
            self._end_recording(aligned)  # The one before was cut short.
            rules = Rules(self.timeline.rules.wait_us)
            timeline = Timeline(cursor_us=self.finished.get(id), rules=rules, recorded=True)
            self.recording = ArrivingRecording(id, timeline)
        timeline, quality = self.recording.timeline, self._recorded_quality()
        self.recording.arrived_us = arrived_us
        if _has_room(timeline, piece, aligned, quality):
            timeline.add(piece, aligned, quality)
            timeline.release(aligned, quality)
        if not self.is_open:
            aligned.heard, self.silent = True, False

    def _take_end(self, message: Message, arrived_us: int, aligned: Aligned) -> None:
        recording, known = self.recording, message.id in self.finished
        if recording and (message.id == recording.id or (message.recorded and not known)):
            self._end_recording(aligned)
        elif self._is_on_the_live_timeline(message) or not (known or message.recorded):
            self._end_recording(aligned)
            if (until_us := self.end_live(arrived_us, aligned)) is not None:
                self._remember(self.recording_id, until_us)
            self.recording_id = 0

    def _take_quiet(self, note: Quiet, arrived_us: int, aligned: Aligned) -> None:
        self.flush_live(arrived_us, aligned)
        if self.recording:
            self.recording.timeline.release(aligned, self._recorded_quality(), everything=True)
        if not note.silent or self.silent:
            return
        self.silent, time_us = True, self.timeline.cursor_us or arrived_us
        if self.is_open:
            aligned.inputs.append(StreamTrouble(time_us, "the busbar has gone silent"))
        elif self.recording:
            self._end_recording(aligned)
            reason = "a recording stopped coming before its end"
            aligned.inputs.append(StreamTrouble(time_us, reason, lasting=True))
        elif note.after_offset < 0:
            reason = "it is in the site file, but has never sent usable data"
            aligned.inputs.append(StreamTrouble(time_us, reason))
        elif self.awaits_stream:
            reason = "it sends recordings but no live stream, and is not marked recordings_only"
            aligned.inputs.append(StreamTrouble(time_us, reason))

    def _end_recording(self, aligned: Aligned) -> None:
        if recording := self.recording:
            timeline, self.recording = recording.timeline, None
            timeline.release(aligned, self._recorded_quality(), everything=True)
            if timeline.newest_us is not None and timeline.cursor_us is not None:
                aligned.inputs.append(EndOfRecording())
                self._remember(recording.id, timeline.cursor_us)

    def _recorded_quality(self) -> Quality:
        """Counted with a live stream, a recording would make up for what that lacks."""
        return Quality() if self.is_open else self.quality

    def _remember(self, message_id: int, until_us: int) -> None:
        if message_id:
            self.finished[message_id] = until_us
        if len(self.finished) > REMEMBERED_IDS:
            del self.finished[next(iter(self.finished))]


def _has_room(timeline: Timeline, piece: Piece, aligned: Aligned, quality: Quality) -> bool:
    if len(timeline.sources) < MAX_SOURCES or timeline.source(piece.channels):
        return True
    aligned.reject(piece, f"too many sources: over {MAX_SOURCES} channel lists", quality)
    return False
