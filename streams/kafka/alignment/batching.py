"""Gathers a quiet busbar's phasor frames, since ten cost the processor little more than one."""

from dataclasses import dataclass, field

from processors.units import SECOND_US
from streams.kafka.alignment.pieces import Piece

BATCH_US = 10 * SECOND_US

_LONGEST_PIECE_US = 2 * SECOND_US
_DISTURBED = 0.03
"""Of the largest voltage: above tap changes and noise, and far below any fault that is urgent."""


@dataclass
class Batching:
    due_us: int = 0
    """Frames are held until the stream gets here."""
    eager_until_us: int = 0
    sizes: list[float] = field(default_factory=list)
    """Magnitudes of the leading source's channels, as of their last change."""

    def watch(self, piece: Piece, span_us: float, newest_us: int) -> None:
        """`piece` is from the source with the voltages. Nothing is held back while they move."""
        small = not piece.rate_hz and span_us <= _LONGEST_PIECE_US
        if not small or self._has_changed([abs(value) for value in piece.values[-1].tolist()]):
            self.hurry(newest_us)

    def hurry(self, newest_us: int) -> None:
        self.eager_until_us = newest_us + BATCH_US

    def is_due(self, newest_us: int) -> bool:
        if self.eager_until_us <= newest_us < self.due_us:
            return False
        self.due_us = newest_us + BATCH_US
        return True

    def _has_changed(self, sizes: list[float]) -> bool:
        before = self.sizes
        if len(before) == len(sizes):
            limit = _DISTURBED * max([0.0, *before])
            # NaN differs from itself, so the second test is for a value that came or went.
            pairs = zip(sizes, before, strict=True)
            if not any(abs(a - b) > limit or (a == a) != (b == b) for a, b in pairs):
                return False
        self.sizes = sizes
        return True
