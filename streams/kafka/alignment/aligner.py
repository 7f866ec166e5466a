"""Everything between a busbar's messages and its processor. Its fields are its saved state."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from processors.blocks import Block, EndOfRecording, PhasorBlock, SampleBlock, StreamTrouble
from processors.site import BUS
from processors.units import HOUR_US, MINUTE_US
from streams.kafka.alignment import clocks
from streams.kafka.alignment.outcome import Outcome
from streams.kafka.alignment.pieces import Piece
from streams.kafka.alignment.quality import Quality
from streams.kafka.alignment.timeline import MAX_SOURCES, Timeline
from streams.kafka.wire import Message, Quiet

REMEMBERED_IDS = 4096

_MAX_JUMPS_IN_A_BATCH = 16
_REMINDER_US = MINUTE_US


@dataclass
class Aligner:
    timeline: Timeline = field(default_factory=Timeline)
    quarantine: clocks.Quarantine = field(default_factory=clocks.Quarantine)
    quality: Quality = field(default_factory=Quality)
    recording_id: int = 0
    finished: dict[int, int] = field(default_factory=dict)
    """The ids of ended recordings, with how far each got, and of commands already obeyed."""
    named_us: dict[str, int] = field(default_factory=dict)
    """When each feeder's clock was last reported."""
    silent: bool = False

    @property
    def is_open(self) -> bool:
        """Whether more data is expected."""
        return self.timeline.newest_us is not None

    @property
    def is_waiting(self) -> bool:
        return bool(self.timeline.waiting_pieces or self.quarantine.pieces)

    def take(self, message: Message, arrived_us: int) -> Outcome:
        """`arrived_us` is when the broker stamped the message."""
        outcome = Outcome()
        if self.quality.since_us is None:
            self.quality.since_us = arrived_us
        match item := message.item:
            case SampleBlock() | PhasorBlock():
                self._take_block(item, message, arrived_us, outcome)
            case EndOfRecording():
                if message.id == self.recording_id or message.id not in self.finished:
                    self._end(arrived_us, outcome)
            case Quiet():
                self._settle(arrived_us, outcome, everything=True)
                if item.silent and self.is_open and not self.silent:
                    self.silent = True
                    time_us = self.timeline.cursor_us or arrived_us
                    outcome.inputs.append(StreamTrouble(time_us, "the busbar has gone silent"))
            case _ if message.id not in self.finished:
                self._remember(message.id, 0)
                outcome.inputs.append(item)
        return outcome

    def note_unreadable(self, arrived_us: int) -> None:
        """A message that cannot be read names no feeder, so it counts against the busbar."""
        if self.quality.since_us is None:
            self.quality.since_us = arrived_us
        self.quality.of([BUS])[0].rejected += 1

    def _take_block(self, block: Block, message: Message, arrived_us: int, out: Outcome) -> None:
        piece = Piece.of(_without_infinities(block))
        until_us = self.finished.get(message.id)
        if until_us is not None and piece.last_us < until_us:
            for tally in self.quality.of(piece.feeders):
                tally.repeated += 1
            return
        if message.recorded and message.id != self.recording_id:
            self._end(arrived_us, out)  # The one before was cut short.
        if until_us is not None and not self.is_open:
            self.timeline.cursor_us = until_us  # A log that has grown since it was last sent.
        self.recording_id, self.silent = message.id, False
        parts = [piece] if message.recorded else piece.cut_at_gaps(HOUR_US)
        if len(self.timeline.sources) >= MAX_SOURCES and not self.timeline.source(piece.channels):
            self._reject(piece, f"too many sources: over {MAX_SOURCES} channel lists", out)
        elif len(parts) > _MAX_JUMPS_IN_A_BATCH:
            self._reject_clock(piece, clocks.describe(piece, "and jumps by hours"), arrived_us, out)
        else:
            for part in parts:
                if message.recorded:
                    self.timeline.add(part, out, self.quality)
                else:
                    self._admit(part, arrived_us, out)
                self._settle(arrived_us, out, everything=False)

    def _admit(self, piece: Piece, arrived_us: int, outcome: Outcome) -> None:
        if clocks.overrules(piece, self.timeline, arrived_us):
            self._abandon_timeline(arrived_us, outcome)
        if reason := clocks.why_impossible(piece, self.timeline, arrived_us):
            self._reject_clock(piece, reason, arrived_us, outcome)
        elif clocks.jumps(piece, self.timeline):
            self.quarantine.hold(piece, self.timeline)
            if majority := self.quarantine.outvote(self.timeline):
                self._abandon_timeline(arrived_us, outcome)
                for held in reversed(majority):
                    self._admit(held, arrived_us, outcome)
        else:
            self.timeline.add(piece, outcome, self.quality)

    def _settle(self, arrived_us: int, outcome: Outcome, *, everything: bool) -> None:
        sound, wild = self.quarantine.judge(self.timeline, now=everything)
        for piece in wild:
            reason = clocks.describe(piece, "unlike the rest of the busbar")
            self._reject_clock(piece, reason, arrived_us, outcome)
        if sound:
            for source in self.timeline.sources:
                source.step_us = 0  # What looked like a gap may be a slower rate.
            for piece in sound:
                self.timeline.add(piece, outcome, self.quality)
        self.timeline.release(outcome, self.quality, everything=everything)

    def _end(self, arrived_us: int, outcome: Outcome) -> None:
        self._settle(arrived_us, outcome, everything=True)
        if self.is_open and self.timeline.cursor_us is not None:
            outcome.inputs.append(EndOfRecording())
            self._remember(self.recording_id, self.timeline.cursor_us)
        self.timeline, self.recording_id = Timeline(), 0

    def _abandon_timeline(self, arrived_us: int, outcome: Outcome) -> None:
        old = self.timeline
        if old.cursor_us is None:
            self.timeline = Timeline()
            for piece in (piece for source in old.sources for piece in source.pieces):
                reason = clocks.describe(piece, "unlike the rest of the busbar")
                self._reject_clock(piece, reason, arrived_us, outcome)
        else:
            self._settle(arrived_us, outcome, everything=True)
            outcome.inputs.append(EndOfRecording())
        self.timeline, self.quarantine = Timeline(), clocks.Quarantine()

    def _reject_clock(self, piece: Piece, reason: str, arrived_us: int, outcome: Outcome) -> None:
        self._reject(piece, reason, outcome)
        self.named_us = {f: t for f, t in self.named_us.items() if arrived_us - t < _REMINDER_US}
        time_us = self.timeline.cursor_us or self.timeline.newest_us or arrived_us
        for feeder in [BUS] if BUS in piece.feeders else piece.feeders:
            if feeder not in self.named_us:
                self.named_us[feeder] = arrived_us
                outcome.inputs.append(StreamTrouble(time_us, reason, feeder))

    def _reject(self, piece: Piece, reason: str, outcome: Outcome) -> None:
        outcome.rejected.append((piece.block(), reason))
        for tally in self.quality.of(piece.feeders):
            tally.rejected += 1

    def _remember(self, message_id: int, until_us: int) -> None:
        if message_id:
            self.finished[message_id] = until_us
        if len(self.finished) > REMEMBERED_IDS:
            del self.finished[next(iter(self.finished))]


def _without_infinities(block: Block) -> Block:
    if not (infinite := np.isinf(block.values)).any():
        return block
    values: Any = np.where(infinite, np.nan, block.values)
    return replace(block, values=values)
