"""One message's block while it waits: samples or phasors alike, as rows at known times."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Integers
from processors.blocks import Block, Channel, PhasorBlock, SampleBlock

_FRAME_SLACK_US = 1000
_NO_TIMES = np.empty(0, np.int64)
_MOST_CHANNEL_LISTS = 32_768
_FEEDERS: dict[int, tuple[tuple[Channel, ...], tuple[str, ...]]] = {}


@dataclass(slots=True, eq=False)
class Piece:
    channels: tuple[Channel, ...]
    first_us: int
    last_us: int
    rate_hz: float
    """0 for phasors, which have `times_us`."""
    times_us: Integers
    values: NDArray[Any]

    @classmethod
    def of(cls, block: Block) -> "Piece":
        if isinstance(block, PhasorBlock):
            times_us = block.times_us
            return cls(
                block.channels, times_us.item(0), times_us.item(-1), 0, times_us, block.values
            )
        last_us = block.start_us + round((len(block.values) - 1) * 1e6 / block.rate_hz)
        return cls(block.channels, block.start_us, last_us, block.rate_hz, _NO_TIMES, block.values)

    @classmethod
    def joining(cls, run: list["Piece"]) -> "Piece":
        """Phasors of one source, each later than the one before."""
        if len(run) == 1:
            return run[0]
        times_us = np.concatenate([piece.times_us for piece in run])
        values = np.concatenate([piece.values for piece in run])
        return cls(run[0].channels, run[0].first_us, run[-1].last_us, 0, times_us, values)

    @property
    def slack_us(self) -> int:
        """Rows of two devices that are closer than this are the same instant."""
        return math.ceil(0.5e6 / self.rate_hz) if self.rate_hz else _FRAME_SLACK_US

    @property
    def feeders(self) -> tuple[str, ...]:
        return feeders_of(self.channels)

    def time_us(self, row: int) -> int:
        if self.rate_hz:
            return self.first_us + round(row * 1e6 / self.rate_hz)
        return int(self.times_us[row])

    def rows_before(self, time_us: float) -> int:
        if time_us <= self.first_us:
            return 0
        if time_us > self.last_us:
            return len(self.values)
        if self.rate_hz:
            # Half a microsecond, because `time_us` rounds to whole ones.
            return math.ceil((time_us - self.first_us - 0.5) * self.rate_hz / 1e6)
        return int(np.searchsorted(self.times_us, time_us))

    def block(self, first: int = 0, stop: int | None = None) -> Block:
        values = self.values[first:stop]
        if self.rate_hz:
            return SampleBlock(self.time_us(first), self.rate_hz, self.channels, values)
        return PhasorBlock(self.times_us[first:stop], self.channels, values)

    def cut_at_gaps(self, gap_us: int) -> list["Piece"]:
        """A batch of phasors can hold a jump of the clock within itself."""
        if self.rate_hz or self.last_us - self.first_us <= gap_us:
            return [self]
        edges = [0, *np.flatnonzero(np.diff(self.times_us) > gap_us) + 1, len(self.values)]
        return [Piece.of(self.block(first, stop)) for first, stop in pairwise(edges)]

    def copy_into(self, block: Block, columns: slice | Integers) -> int | None:
        """Fill in the instants that the block shares with us. How many; None at another rate."""
        if isinstance(block, PhasorBlock):
            return None if self.rate_hz else self._copy_frames(block, columns)
        if not math.isclose(self.rate_hz, block.rate_hz, rel_tol=1e-6):
            return None
        shift = round((self.first_us - block.start_us) * self.rate_hz / 1e6)
        first, stop = max(shift, 0), min(shift + len(self.values), len(block.values))
        if stop <= first:
            return 0
        _copy_columns(self.values[first - shift : stop - shift], block.values[first:stop], columns)
        return stop - first

    def _copy_frames(self, block: PhasorBlock, columns: slice | Integers) -> int:
        if np.array_equal(self.times_us, block.times_us):
            block.values[:, columns] = self.values
            return len(self.values)
        nearest = np.searchsorted(self.times_us, block.times_us - _FRAME_SLACK_US, side="right")
        nearest = np.minimum(nearest, len(self.times_us) - 1)
        rows = np.flatnonzero(abs(self.times_us[nearest] - block.times_us) < _FRAME_SLACK_US)
        cells = np.ix_(rows, np.arange(len(block.channels))[columns])
        block.values[cells] = self.values[nearest[rows]]
        return len(rows)


def feeders_of(channels: tuple[Channel, ...]) -> tuple[str, ...]:
    """Known by identity, since hashing a list of channels costs more than going through it."""
    known = _FEEDERS.get(id(channels))
    if known is None:
        if len(_FEEDERS) >= _MOST_CHANNEL_LISTS:
            _FEEDERS.clear()
        feeders = tuple(dict.fromkeys(channel.feeder for channel in channels))
        known = _FEEDERS[id(channels)] = channels, feeders  # Holding it keeps its id its own.
    return known[1]


def _copy_columns(values: NDArray[Any], table: NDArray[Any], columns: slice | Integers) -> None:
    """numpy copies a few columns several times faster if each of their rows is one item."""
    if isinstance(columns, slice) and values.dtype == table.dtype and values.flags.c_contiguous:
        row = np.dtype((np.void, values[0].nbytes))
        table[:, columns].view(row)[:] = values.view(row)
    else:
        table[:, columns] = values
