"""Merges the sources of one busbar, waiting a bounded time for those that are behind."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from processors.blocks import Block, Channel, StreamTrouble
from processors.units import DAY_US, MINUTE_US
from streams.kafka.alignment.aligned import Aligned
from streams.kafka.alignment.batching import Batching
from streams.kafka.alignment.pieces import Piece, feeders_of
from streams.kafka.alignment.quality import Quality
from streams.kafka.alignment.rules import Rules
from streams.kafka.alignment.sources import SILENT_US, Layout, StreamSource, layout, rank
from streams.renaming import renamed

MAX_WAITING_BYTES = 16 << 20
MAX_WAITING_PIECES = 20_000
MAX_SOURCES = 256

_REMINDER_US = MINUTE_US
_FORGOTTEN_US = DAY_US


@dataclass
class Timeline:
    """An unbroken stretch of a busbar's time: a recording, or a live stream."""

    sources: list[StreamSource] = field(default_factory=list)
    origin_us: int | None = None
    newest_us: int | None = None
    """The start of the newest piece."""
    cursor_us: int | None = None
    """All before this has gone to the processor. It stands just after a row, never on one."""
    waiting_bytes: int = 0
    waiting_pieces: int = 0
    rules: Rules = field(default_factory=Rules)
    recorded: bool = False
    batching: Batching = field(default_factory=Batching)

    @property
    def now_us(self) -> int | None:
        return self.cursor_us or self.newest_us

    @property
    def wait_us(self) -> float:
        """In the data's own time. Long blocks need longer, or none could ever be out of order."""
        return max([self.rules.wait_us, *(2 * source.span_us for source in self.sources)])

    def source(self, channels: tuple[Channel, ...]) -> StreamSource | None:
        # Decoded channel lists are cached, so the quick test of identity nearly always finds it.
        for source in self.sources:
            if source.channels is channels:
                return source
        same = next((s for s in self.sources if s.channels == channels), None)
        if same:
            same.channels = channels
        return same

    def is_led_by(self, piece: Piece) -> bool:
        """Whether it is from the source of highest rank: the one with the voltages, if any is."""
        return bool(self.sources) and self.source(piece.channels) is self.sources[0]

    def add(self, piece: Piece, aligned: Aligned, quality: Quality) -> bool:
        """Queue a piece. False if its time has passed or it is already here."""
        source = self.source(piece.channels) or self._enrol(piece, aligned, quality)
        if self.cursor_us is not None and piece.last_us < self.cursor_us:
            missed = source.missed_until_us is not None and piece.first_us < source.missed_until_us
            # A silent source that is back is first seen just too late, as no one waited for it.
            source.awaited |= missed and self.cursor_us - piece.last_us < self.wait_us
            source.late_us = max((self.newest_us or 0) - piece.first_us, 0) * missed
            if missed:  # Gathering would let some of its pieces in, and its alert would flap.
                self.batching.hurry(self.newest_us or 0)
            for tally in quality.of(piece.feeders):
                tally.late += missed
                tally.repeated += not missed
            return False
        if source.holds(piece):
            for tally in quality.of(piece.feeders):
                tally.repeated += 1
            return False
        source.add(piece)
        self.waiting_bytes += piece.values.nbytes
        self.waiting_pieces += 1
        if self.origin_us is None or self.newest_us is None:
            self.origin_us = self.newest_us = piece.first_us
        self.newest_us = max(self.newest_us, piece.first_us)
        if self.rules.batches and source is self.sources[0]:
            self.batching.watch(piece, source.span_us, self.newest_us)
        return True

    def release(
        self,
        aligned: Aligned,
        quality: Quality,
        *,
        everything: bool = False,
        unbatched: bool = False,
    ) -> None:
        """Hand on what every awaited source has sent, and what has waited long enough."""
        may_hold = self.rules.batches and not (everything or unbatched or self._is_full)
        if may_hold and not self.batching.is_due(self.newest_us or 0):
            return
        if self.waiting_pieces > 2 * len(self.sources) and self.rules.batches:
            for source in self.sources:
                source.join_pieces()
        while self.waiting_pieces:
            limit_us = math.inf if everything or self._is_full else self._limit_us()
            if not (slot := self._next_slot(limit_us)):
                return
            self._release_slot(*slot, aligned, quality)

    def forget_rates(self) -> None:
        for source in self.sources:
            source.step_us = 0

    def rename(self, present_ids: Mapping[str, str]) -> None:
        for source in self.sources:
            source.channels = renamed(source.channels, present_ids)
            for piece in source.pieces:
                piece.channels = source.channels
        self._set_sources(sorted(self.sources, key=rank))

    @property
    def _is_full(self) -> bool:
        return self.waiting_bytes > MAX_WAITING_BYTES or self.waiting_pieces > MAX_WAITING_PIECES

    def _enrol(self, piece: Piece, aligned: Aligned, quality: Quality) -> StreamSource:
        succeeded = [source for source in self.sources if source.is_succeeded_by(piece)]
        if any(source.pieces for source in succeeded):
            self.release(aligned, quality, everything=True)
        source = StreamSource(piece.channels, missed_until_us=self.cursor_us)
        others = [other for other in self.sources if other not in succeeded]
        self._set_sources(sorted([*others, source], key=rank))
        return source

    def _set_sources(self, sources: list[StreamSource]) -> None:
        self.sources = sources
        self.__dict__.pop("_layout", None)

    @cached_property
    def _layout(self) -> Layout:
        return layout(self.sources)

    def _limit_us(self) -> float:
        assert self.newest_us is not None
        overdue_us = self.newest_us - self.wait_us
        if (cursor_us := self.cursor_us) is None:
            return overdue_us  # Who the sources are is not yet known.
        reaches_us = (s.reach_us(cursor_us) for s in self.sources if s.awaited)
        return max(overdue_us, min(reaches_us, default=cursor_us))

    def _next_slot(self, limit_us: float) -> tuple[StreamSource, int, int] | None:
        """The source whose first piece sets the next instants, and those rows of that piece."""
        cursor_us = -math.inf if self.cursor_us is None else self.cursor_us
        if limit_us <= cursor_us:
            return None
        lead, first, lead_us, takeover_us = None, 0, math.inf, math.inf
        for source in self.sources:
            if source.pieces:
                piece = source.pieces[0]
                row = piece.rows_before(cursor_us)
                # A source leads only until one of higher rank has data again.
                if (start_us := piece.time_us(row)) < lead_us - piece.slack_us:
                    takeover_us = lead_us - piece.slack_us
                    lead, first, lead_us = source, row, start_us
        if lead is None or lead_us >= limit_us:
            return None
        return lead, first, max(lead.pieces[0].rows_before(min(limit_us, takeover_us)), first + 1)

    def _release_slot(
        self, lead: StreamSource, first: int, stop: int, aligned: Aligned, quality: Quality
    ) -> None:
        piece = lead.pieces[0]
        block, before_us = piece.block(first, stop), self.cursor_us
        self.cursor_us = piece.time_us(stop - 1) + piece.slack_us
        if len(self.sources) > 1:
            block = self._merge(block, lead.step_us, aligned, quality)
        block = _without_infinities(block)
        aligned.inputs.append(replace(block, recorded=True) if self.recorded else block)
        gap_us = 0 if before_us is None else block.start_us - before_us - piece.slack_us
        skipped_rows = max(0, round(gap_us / lead.step_us - 0.5)) if lead.step_us else 0
        quality.note_released(block, skipped_rows)
        self._discard_released(self.cursor_us)

    def _merge(self, grid: Block, step_us: float, aligned: Aligned, quality: Quality) -> Block:
        assert self.cursor_us is not None
        channels, places = self._layout
        values: Any = np.full((len(grid.values), len(channels)), np.nan, grid.values.dtype)
        block = replace(grid, channels=channels, values=values)
        absent = []
        # In reverse, so that the higher rank has the last word on a shared column.
        for source, columns in zip(reversed(self.sources), reversed(places), strict=True):
            rows = 0
            for piece in [p for p in source.pieces if p.first_us < self.cursor_us]:
                if (copied := piece.copy_into(block, columns)) is None:
                    _reject_rate(source, piece, aligned, quality)
                rows += copied or 0
            if rows < len(values):
                source.missed_until_us = self.cursor_us
            if not rows and not source.pieces:
                absent.append(source)
        for source in () if self.recorded else absent:
            self._note_absence(source, len(values) * step_us, aligned)
        return block

    def _note_absence(self, source: StreamSource, duration_us: float, aligned: Aligned) -> None:
        assert self.cursor_us is not None
        before_us = source.missing_us
        source.missing_us += duration_us
        if source.missing_us < SILENT_US:
            return
        source.awaited = False
        heard = {c for s in self.sources if s.missing_us < SILENT_US for c in s.channels}
        lacking = feeders_of(tuple(c for c in source.channels if c not in heard))
        reminders = (source.missing_us - SILENT_US) // _REMINDER_US
        if (before_us - SILENT_US) // _REMINDER_US < reminders:
            reason = _why_absent(source)
            aligned.inputs += [StreamTrouble(self.cursor_us, reason, f) for f in lacking]
        expected = any(map(self.rules.expects, lacking))
        if source.missing_us > _FORGOTTEN_US or not (expected or source.late_us):
            self._set_sources([s for s in self.sources if s is not source])

    def _discard_released(self, cursor_us: int) -> None:
        for source in self.sources:
            source.discard_before(cursor_us)
        waiting = [piece for source in self.sources for piece in source.pieces]
        self.waiting_bytes = sum(piece.values.nbytes for piece in waiting)
        self.waiting_pieces = len(waiting)


def _reject_rate(source: StreamSource, piece: Piece, aligned: Aligned, quality: Quality) -> None:
    source.pieces.remove(piece)
    kind = f"{piece.rate_hz:g} Hz" if piece.rate_hz else "phasors"
    aligned.reject(piece, f"wrong rate: {kind}, unlike the rest of the busbar", quality)


def _why_absent(source: StreamSource) -> str:
    if not source.late_us:
        return f"no data for {source.missing_us / 1e6:.0f} s, while the busbar has it"
    return (
        f"its data comes {source.late_us / 1e6:.0f} s behind the rest of the busbar's, which is"
        " longer than the site file's alignment_wait_s allows"
    )


def _without_infinities(block: Block) -> Block:
    if not (infinite := np.isinf(block.values)).any():
        return block
    values: Any = np.where(infinite, np.nan, block.values)
    return replace(block, values=values)
