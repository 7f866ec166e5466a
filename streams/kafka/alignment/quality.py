"""How well each feeder's data is arriving: the rows of `Table.STREAM`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from processors.blocks import Block
from processors.readings import COLUMNS, Readings, Table


@dataclass(slots=True)
class FeederCounts:
    expected: int = 0
    present: int = 0
    lag_s: float = math.nan
    late: int = 0
    repeated: int = 0
    rejected: int = 0

    @property
    def completeness_percent(self) -> float:
        return 100 * self.present / self.expected if self.expected else math.nan


@dataclass
class Quality:
    """Counts since the last `take`."""

    since_us: int | None = None
    tallies: dict[str, FeederCounts] = field(default_factory=dict)

    def begin(self, arrived_us: int) -> None:
        if self.since_us is None:
            self.since_us = arrived_us

    def of(self, feeders: Iterable[str]) -> list[FeederCounts]:
        return [self.tallies.get(f) or self.tallies.setdefault(f, FeederCounts()) for f in feeders]

    def note_lag(self, feeders: Iterable[str], lag_s: float) -> None:
        for tally in self.of(feeders):
            if not tally.lag_s >= lag_s:
                tally.lag_s = lag_s

    def note_released(self, block: Block, skipped_rows: int) -> None:
        """`skipped_rows` fell in a gap before the block, in which no source sent anything."""
        rows, finite = len(block.values), np.isfinite(block.values)
        counts = [rows] * len(block.channels) if finite.all() else finite.sum(axis=0).tolist()
        for tally, count in zip(self.of(c.feeder for c in block.channels), counts, strict=True):
            tally.expected += rows + skipped_rows
            tally.present += count

    def take(self, substation: str) -> Readings | None:
        """One row, stamped with the arrival of its first message. Counting starts again."""
        since_us, tallies = self.since_us, self.tallies
        self.since_us, self.tallies = None, {feeder: FeederCounts() for feeder in tallies}
        if since_us is None or not tallies:
            return None
        row = [[getattr(t, column) for column in COLUMNS[Table.STREAM]] for t in tallies.values()]
        values = np.array([row], np.float32)
        return Readings(substation, Table.STREAM, tuple(tallies), np.array([since_us]), values)
