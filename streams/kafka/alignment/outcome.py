"""What one message led to."""

from dataclasses import dataclass, field

from processors.blocks import Block, Input


@dataclass
class Outcome:
    inputs: list[Input] = field(default_factory=list)
    """For the processor, in order."""
    rejected: list[tuple[Block, str]] = field(default_factory=list)
    """For the dead letters, each with its reason."""
