"""What one message led to."""

from dataclasses import dataclass, field

from processors.blocks import Block, Input
from streams.kafka.alignment.pieces import Piece
from streams.kafka.alignment.quality import Quality


@dataclass(slots=True)
class Aligned:
    inputs: list[Input] = field(default_factory=list)
    """For the processor, in order."""
    rejected: list[tuple[Block, str]] = field(default_factory=list)
    """For the dead letters, each with its reason."""
    heard: bool = False
    """It showed the busbar to be alive, as a repeat or a recording beside a stream does not."""

    def reject(self, piece: Piece, reason: str, quality: Quality) -> None:
        self.rejected.append((piece.block(), reason))
        for tally in quality.of(piece.feeders):
            tally.rejected += 1
