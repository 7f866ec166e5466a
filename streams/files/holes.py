"""Missing values cost only their own stretch: short holes are bridged, long ones become gaps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from processors.arrays import Flags, Reals
from processors.blocks import Block, Role, SampleBlock
from processors.wording import period
from streams.files.lookahead import with_following
from streams.text import listed

_BRIDGED_CYCLES = 0.25
"""Over more than this, the samples on either side no longer fix the wave between them."""


class Holes:
    """Mends one reading of a busbar's blocks, and keeps count of what was missing."""

    def __init__(self, start_us: int, frequency_hz: float) -> None:
        self.end_us = self._start_us = start_us
        """Of the rows read so far, whether or not they hold values."""
        self._frequency_hz = frequency_hz
        self._reset()

    def _reset(self) -> None:
        self._names: dict[str, None] = {}
        self._rows = self._gaps = self._first_gap_us = 0
        self._has_bridged = False
        self._first_us: int | None = None

    def mended(self, blocks: Iterator[Block]) -> Iterator[Block]:
        self._reset()
        before: SampleBlock | None = None
        for block, following in with_following(blocks):
            self.end_us = block.end_us
            has_holes = bool(block.values.size and np.isnan(block.values.real.min()))
            if has_holes:
                self._count(block)
            if not isinstance(block, SampleBlock):
                yield block
                continue
            after = following if isinstance(following, SampleBlock) else None
            if after and (after.start_us - block.end_us) * block.rate_hz > 0.5e6:
                self._gaps += 1
                self._first_gap_us = self._first_gap_us or block.end_us
            if has_holes or self._rows_between(block, after):
                block = self._bridged(before, block, after)
                yield from _without_empty_rows(block)
            else:
                yield block
            before = block

    @property
    def warnings(self) -> list[str]:
        found = []
        if self._first_us is not None:
            first = period((self._first_us - self._start_us) / 1e6)
            found.append(
                f"Values are missing from {listed(list(self._names))} in {self._rows:,}"
                f" row{'s' * (self._rows > 1)}, the first {first} after the start."
            )
        if self._gaps:
            first = period((self._first_gap_us - self._start_us) / 1e6)
            gaps = f"{self._gaps:,} gap{'s' * (self._gaps > 1)}"
            found.append(f"The samples have {gaps}, the first {first} after the start.")
        if self._has_bridged:
            found.append(
                "Holes of up to a quarter of a cycle are bridged from the wave around them."
            )
        return found

    def _count(self, block: Block) -> None:
        missing = np.isnan(block.values)
        rows = np.flatnonzero(missing.any(axis=1))
        self._names |= dict.fromkeys(
            block.channels[n].name for n in np.flatnonzero(missing.any(axis=0))
        )
        self._rows += len(rows)
        if self._first_us is None and isinstance(block, SampleBlock):
            self._first_us = block.start_us + round(int(rows[0]) * 1e6 / block.rate_hz)
        elif self._first_us is None and not isinstance(block, SampleBlock):
            self._first_us = int(block.times_us[rows[0]])

    def _rows_between(self, one: SampleBlock | None, other: SampleBlock | None) -> int | None:
        """None if the second does not follow on within a short hole."""
        if one is None or other is None or one.rate_hz != other.rate_hz:
            return None
        rows = (other.start_us - one.end_us) * one.rate_hz / 1e6
        is_short = 0 <= round(rows) <= _longest_hole(one.rate_hz / self._frequency_hz)
        return round(rows) if is_short and abs(rows - round(rows)) < 0.3 else None

    def _bridged(
        self, before: SampleBlock | None, block: SampleBlock, after: SampleBlock | None
    ) -> SampleBlock:
        cycle, nothing = block.rate_hz / self._frequency_hz, block.values[:0]
        reach, lost = round(2 * cycle) + 1, self._rows_between(block, after)
        lead = (
            before.values[-reach:] if before and self._rows_between(before, block) == 0 else nothing
        )
        tail = after.values[:reach] if after and lost is not None else nothing
        hole = np.full((lost or 0, len(block.channels)), np.nan, np.float32)
        values = np.concatenate([lead, block.values, hole, tail])
        self._has_bridged |= _bridge(values, cycle, _is_contact(block))
        return replace(block, values=values[len(lead) : len(values) - len(tail)])


def _longest_hole(cycle: float) -> float:
    """In rows. At a few samples a cycle, even one missing leaves too much of it open."""
    return min(_BRIDGED_CYCLES * cycle, 0.4 * cycle - 1)


def _is_contact(block: SampleBlock) -> Flags:
    return np.array([channel.role is Role.BREAKER for channel in block.channels])


def _bridge(values: Reals, cycle: float, is_contact: Flags) -> bool:
    """Fills short holes in place: the neighbouring cycle, plus a sine that meets both edges."""
    missing, index = np.isnan(values), np.arange(len(values))[:, None]
    rows, columns = np.nonzero(missing)
    left = np.maximum.accumulate(np.where(missing, -1, index))[rows, columns]
    right = np.minimum.accumulate(np.where(missing, len(values), index)[::-1])[::-1][rows, columns]
    is_short = (left >= 0) & (right < len(values)) & (right - left - 1 <= _longest_hole(cycle))
    rows, columns, left, right = (each[is_short] for each in (rows, columns, left, right))
    places = np.array([left, rows, right]) + np.where(left >= cycle, -1, 1) * round(cycle)
    model = values[np.clip(places, 0, len(values) - 1), columns].astype(float)
    model[:, np.isnan(model).any(axis=0) | (places[2] >= len(values))] = 0
    turn = 2 * np.pi / cycle
    sine = (values[left, columns] - model[0]) * np.sin(turn * (right - rows))
    sine += (values[right, columns] - model[2]) * np.sin(turn * (rows - left))
    wave = np.clip(model[1] + sine / np.sin(turn * (right - left)), -1e38, 1e38)
    values[rows, columns] = np.where(is_contact[columns], values[left, columns], wave)
    return bool(len(rows))


def _without_empty_rows(block: SampleBlock) -> Iterator[SampleBlock]:
    held = ~np.isnan(block.values[:, ~_is_contact(block)]).all(axis=1)
    for begin, end in (
        np.flatnonzero(np.diff(held, prepend=False, append=False)).reshape(-1, 2).tolist()
    ):
        start_us = block.start_us + round(begin * 1e6 / block.rate_hz)
        yield replace(block, start_us=start_us, values=block.values[begin:end])
