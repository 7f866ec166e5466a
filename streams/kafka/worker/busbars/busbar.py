"""One busbar in a worker: its aligner, its processor, and how far into the topic they have read."""

import logging
from contextlib import suppress
from dataclasses import replace

from processors.aggregates import aggregate
from processors.alerts import Alert
from processors.blocks import Block, Input, PhasorBlock, SampleBlock, StreamTrouble
from processors.busbar import BusbarProcessor
from processors.errors import StateError
from processors.results import Results
from processors.site import Substation
from processors.units import HOUR_S, MINUTE_US
from streams.kafka.alignment.pieces import feeders_of
from streams.kafka.alignment.rules import Rules
from streams.kafka.wire import Message, Quiet
from streams.kafka.worker.busbars.saved_busbar import SavedBusbar
from streams.renaming import renamed_block

FLUSH_AFTER_S = 3.0
SILENT_AFTER_S = 60.0
NO_STREAM_AFTER_S = HOUR_S
"""Since the last recording: a replay to try things out is long over, and a log has come again."""

log = logging.getLogger(__name__)


class WorkerBusbar:
    def __init__(self, substation: Substation, saved: bytes | None, now_s: float) -> None:
        self._substation = substation
        self._saved = saved
        try:
            self._state = self._last_saved()
            self._processor = BusbarProcessor(substation, self._state.processor)
        except StateError as error:
            raise StateError(f"substation {substation.id!r}: {error}") from error
        state = self._state
        state.processor = None
        if state.substation is None:  # New, or as the first release saved it.
            state.heard_us, state.substation = state.arrived_us, substation.formerly
        if state.substation not in (None, substation.id):
            state.offset = state.heard_offset = -1
        state.substation = substation.id
        state.aligner.awaits_stream |= not state.heard_us
        self._is_restored = saved is not None
        self._present_ids = substation.renamed_feeders
        state.aligner.configure(Rules.of(substation), self._present_ids)
        self._heard_s = now_s
        self._last_note: Quiet | None = None

    @property
    def expects_more(self) -> bool:
        return self._state.aligner.is_open or self._state.aligner.recording is not None

    @property
    def heard_us(self) -> int:
        """When the broker stamped the last message that showed it to be alive; 0 if none has."""
        return self._state.heard_us

    def standing_alerts(self) -> list[Alert]:
        return self._processor.standing_alerts()

    def may_have_raised(self, alert: Alert) -> bool:
        """An `ingest` of a folder may share the store, and its alerts are not ours to clear."""
        return not (alert.recorded and self._is_restored) or self._state.aligner.has_read_recordings

    def follow_site(self, now_s: float) -> Results:
        """Rename and retire as the site file says. Safe to repeat."""
        return self._processor.follow_site(self._substation, round(now_s * 1e6))

    def advance_to(self, offset: int, arrived_us: int) -> bool:
        """False if the state already includes that message."""
        state = self._state
        # The time tells a redelivery from a topic that was made anew, whose offsets start again.
        if offset <= state.offset and arrived_us <= state.arrived_us:
            return False
        state.offset, state.arrived_us = offset, max(arrived_us, state.arrived_us)
        return True

    def take(self, message: Message, now_s: float) -> tuple[Results, list[tuple[Block, str]]]:
        """Apply the message at the current offset. Also returns blocks set aside, and why."""
        state, item = self._state, message.item
        if isinstance(item, SampleBlock | PhasorBlock):
            if self._present_ids:
                message = replace(message, item=renamed_block(item, self._present_ids))
            self._note_lag(message, now_s)
        elif isinstance(item, Quiet) and item.after_offset != state.heard_offset:
            return Results(), []
        aligned = state.aligner.take(message, state.arrived_us)
        if aligned.heard:
            state.heard_offset, state.heard_us = state.offset, state.arrived_us
            self._heard_s = now_s
        results = Results()
        for each in aligned.inputs:
            results.extend(self._process(each, aligned.rejected))
        return results, aligned.rejected

    def note_unreadable(self) -> None:
        self._state.aligner.note_unreadable(self._state.arrived_us)

    def note_due(self, now_s: float, deaf_s: float) -> Quiet | None:
        """The only way in for the worker's clock: a note, to be read back from the topic.

        For `deaf_s` of the time since the last call, Kafka could not be heard.
        """
        self._heard_s = min(self._heard_s + deaf_s, now_s)
        aligner, quiet_s = self._state.aligner, now_s - self._heard_s
        if quiet_s < FLUSH_AFTER_S or aligner.silent:
            return None
        if not (self.expects_more or self._lacks_its_stream(quiet_s)):
            return None
        # A stream of long batches is quiet between them.
        batch_s = min(aligner.longest_batch_us / 1e6, SILENT_AFTER_S)
        silent = quiet_s > SILENT_AFTER_S + 2 * batch_s
        note = Quiet(self._state.heard_offset, silent)
        patience_s = max(2 * batch_s, aligner.timeline.rules.wait_us / 1e6)
        overdue = aligner.is_waiting and quiet_s > patience_s
        if note == self._last_note or not (silent or overdue):
            return None
        self._last_note = note
        return note

    def save(self) -> tuple[Results, bytes]:
        """The stream's quality since the last save, and the state."""
        state, results = self._state, Results()
        if row := state.aligner.quality.take(self._substation.id):
            results.readings += [row, *aggregate(state.periods, row)]
        self._saved = replace(state, processor=self._processor.save()).encode()
        return results, self._saved

    def _lacks_its_stream(self, quiet_s: float) -> bool:
        only_files = self._state.aligner.awaits_stream and quiet_s > NO_STREAM_AFTER_S
        return (only_files or not self._state.heard_us) and not self._substation.recordings_only

    def _note_lag(self, message: Message, now_s: float) -> None:
        block, aligner = message.item, self._state.aligner
        assert isinstance(block, SampleBlock | PhasorBlock)
        if not (message.recorded and aligner.is_open):
            due_us = self._state.arrived_us if message.recorded else block.end_us
            aligner.quality.note_lag(feeders_of(block.channels), now_s - due_us / 1e6)

    def _last_saved(self) -> SavedBusbar:
        return SavedBusbar() if self._saved is None else SavedBusbar.decode(self._saved)

    def _process(self, item: Input, rejected: list[tuple[Block, str]]) -> Results:
        try:
            return self._processor.process(item, self._state.arrived_us)
        except Exception as error:
            # Stopping would meet the same block again on restart, and hold up the whole partition.
            log.exception("%s: the processor failed, and is set back", self._substation.id)
            if isinstance(item, SampleBlock | PhasorBlock):
                rejected.append((item, f"processing failed: {error!r}"))
                for tally in self._state.aligner.quality.of(feeders_of(item.channels)):
                    tally.rejected += 1
            return self._set_back()

    def _set_back(self) -> Results:
        """Failures within a minute raise the same alert, though each loses the state it is in."""
        arrived_us = self._state.arrived_us
        self._processor = BusbarProcessor(self._substation, self._last_saved().processor)
        results = self._processor.follow_site(self._substation, arrived_us)
        reason = "processing failed, and went back to its last checkpoint; the log has the cause"
        trouble = StreamTrouble(arrived_us - arrived_us % MINUTE_US, reason, lasting=True)
        with suppress(Exception):
            results.extend(self._processor.process(trouble))
        return results
