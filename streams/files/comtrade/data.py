"""The samples of a COMTRADE recording, each in its place, and how their count differs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NoReturn

from processors.arrays import Integers, Reals
from streams.files import limits
from streams.files.comtrade.binary import BinaryRows
from streams.files.comtrade.config import Config
from streams.files.comtrade.numbering import Numbering
from streams.files.comtrade.text import TextRows
from streams.files.sources import Source
from streams.raw import ENDS_EARLY

Rows = tuple[Integers, Reals, Reals]
"""Each sample's index, which skips lost rows; timestamps in ticks; float32 [instant, channel]."""


@dataclass(frozen=True)
class DataFile:
    """The data that `config` describes, which starts at byte `offset` of `source`."""

    config: Config
    source: Source
    offset: int = 0
    damage: dict[str, str] = field(default_factory=dict)

    def check(self) -> None:
        """Refuse data that cannot be what the configuration says."""
        if self.source.size <= self.offset:
            self.source.fail("it holds no samples")
        if self._stored().most_rows * limits.MAX_OVERSTATEMENT < self.config.samples:
            self._fail_short(f"{self.source.size - self.offset:,} bytes cannot hold")

    def rows(self) -> Iterator[Rows]:
        stored, ends = self._stored(), [stretch.end for stretch in self.config.stretches]
        numbering = Numbering(max(ends[-1], stored.most_rows), ends[:-1])
        for numbers, stamps, values in stored:
            index, kept = numbering.place(numbers, stamps)
            if len(index):
                yield index, stamps[kept], values[kept]
        self._report(numbering, stored.cut_off)

    def _stored(self) -> TextRows | BinaryRows:
        kind = TextRows if self.config.data_type == "ASCII" else BinaryRows
        return kind(self.config, self.source, self.offset, self.damage)

    def _report(self, numbering: Numbering, cut_off: str) -> None:
        held, declared = numbering.length, self.config.samples
        if numbering.first_lost is not None:
            self.damage["lost"] = (
                f"Samples are lost: {numbering.lost:,}, the first after {numbering.first_lost:,}."
            )
        if numbering.repeated:
            self.damage["repeated"] = f"Repeated rows are left out: {numbering.repeated:,}."
        if cut_off and held < declared:
            self._fail_short(f"cut off in mid-row ({cut_off}), it holds {held:,} of")
        if not held or held * limits.MAX_OVERSTATEMENT < declared:
            self._fail_short(f"it holds {held:,} of")
        if held < declared:
            self.damage[ENDS_EARLY] = (
                f"The data is truncated, or its header is wrong: it holds {held:,} of the"
                f" {declared:,} samples declared."
            )
        elif held > declared + 1:  # those that count from 0 declare the last number
            self.damage["longer"] = (
                f"The header declares {declared:,} samples, but the data holds {held:,}."
                " All are read."
            )

    def _fail_short(self, how: str) -> NoReturn:
        self.source.fail(f"truncated: {how} the {self.config.samples:,} samples declared")
