"""Tells a busbar whose clock has gone to a refused time from one that only repeats itself.

A repeat has the values that were sent before. So one row in a while is remembered by a checksum.
"""

import zlib
from dataclasses import dataclass, field

from processors.blocks import Channel
from processors.units import HOUR_US, MINUTE_US, SECOND_US
from streams.kafka.alignment.pieces import Piece

_EVERY_SECOND_FOR_US = MINUTE_US
_SPARSE_STEP_US = 20 * SECOND_US
_SPARSE_FOR_US = 2 * HOUR_US
"""A resend from further back, but for one from the very start, is taken for a step."""
_MOST_MARKS = 600
PATIENCE_US = 30 * SECOND_US
"""A repeat meets a mark within this, and detection still resumes within a minute of a step."""


@dataclass
class Marks:
    checksums: dict[int, int] = field(default_factory=dict)
    """Of the last rows of the leading source's pieces, by time."""
    newest_us: int | None = None
    channels: tuple[Channel, ...] = ()

    def add(self, piece: Piece) -> None:
        if piece.channels is not self.channels and piece.channels != self.channels:
            self.checksums, self.newest_us = {}, None
        self.channels = piece.channels
        if self.newest_us is None or piece.last_us - self.newest_us >= SECOND_US // 2:
            self.newest_us = piece.last_us
            self.checksums[piece.last_us] = zlib.crc32(piece.values[-1].tobytes())
            if len(self.checksums) > _MOST_MARKS:
                self._thin_out(piece.last_us)

    def agree_with(self, piece: Piece) -> bool | None:
        """Whether the piece has what was sent for its time before; None if that is not known."""
        covered_us = [t for t in self.checksums if piece.first_us <= t <= piece.last_us]
        if not covered_us or piece.channels != self.channels:
            return None
        rows = [piece.values[piece.rows_before(t - piece.slack_us + 1)] for t in covered_us]
        return [zlib.crc32(row.tobytes()) for row in rows] == [
            self.checksums[t] for t in covered_us
        ]

    def are_near(self, time_us: int) -> bool:
        return any(abs(t - time_us) < PATIENCE_US for t in self.checksums)

    def _thin_out(self, now_us: int) -> None:
        first_us, *others_us = self.checksums
        sparse_us = {t // _SPARSE_STEP_US: t for t in others_us if now_us - t < _SPARSE_FOR_US}
        recent_us = [t for t in others_us if now_us - t < _EVERY_SECOND_FOR_US]
        kept_us = sorted({first_us, *sparse_us.values(), *recent_us})
        self.checksums = {t: self.checksums[t] for t in kept_us}


@dataclass
class Detour:
    """The pieces that the timeline has refused since it last moved on."""

    pieces: list[Piece] = field(default_factory=list)
    size_bytes: int = 0
    led: bool = False
    """The source with the voltages is among them."""
    is_new: bool | None = None
    """Whether they differ from what was sent for their time before; None if that is not known."""

    @property
    def span_us(self) -> int:
        return self.pieces[-1].first_us - self.pieces[0].first_us if self.pieces else 0

    def hold(self, piece: Piece, reach_us: float, *, leads: bool, is_new: bool | None) -> None:
        if self.pieces and abs(piece.first_us - self.pieces[-1].last_us) > reach_us:
            self.pieces, self.size_bytes, self.led, self.is_new = [], 0, False, None
        if is_new is not None:
            self.is_new = is_new
        if self.is_new is False:
            self.pieces, self.size_bytes = [], 0
        self.pieces.append(piece)
        self.size_bytes += piece.values.nbytes
        self.led |= leads
