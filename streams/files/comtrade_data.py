"""The samples of a COMTRADE recording as they are stored, in primary units."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from processors.arrays import Reals
from streams.files.comtrade_config import Config
from streams.files.sources import Source

_CHUNK_VALUES = 1 << 18
_STORED_AS = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
_MISSING = {"BINARY": -(2.0**15), "BINARY32": -(2.0**31), "FLOAT32": -3.4e38}
_TEXT = frozenset(b"0123456789+-.,eE \t\r\n")

Rows = tuple[Reals, Reals]
"""Timestamps in ticks, and float32 [instant, channel] with the status channels last."""


@dataclass(frozen=True)
class DataFile:
    """The data that `config` describes, which starts at byte `offset` of `source`."""

    config: Config
    source: Source
    offset: int = 0

    def check(self) -> list[str]:
        """Refuse data that cannot be what the configuration says; warn of a surplus."""
        config, size = self.config, self.source.size - self.offset
        if size <= 0:
            self.source.fail("it holds no samples")
        head = self.source.head(4096, self.offset)
        if config.data_type == "ASCII":
            if b"\x00\x00" in head[:16]:
                self.source.fail("it is binary, but the configuration says ASCII")
            if size < config.samples * (self._width + 2):
                self._fail_short(f"{size:,} bytes cannot hold")
            return []
        if _TEXT.issuperset(head):
            self.source.fail(f"it is text, but the configuration says {config.data_type}")
        held = size // self._record.itemsize
        if size != config.samples * self._record.itemsize and not self._is_numbered(held):
            self.source.fail("it does not match the configuration's channels and data type")
        if held < config.samples:
            self._fail_short(f"it holds {held:,} of")
        if held > config.samples + 1:
            return [f"Only the {config.samples:,} samples declared are read, of {held:,} stored."]
        return []

    def rows(self) -> Iterator[Rows]:
        left = self.config.samples
        for stamps, values in self._text() if self.config.data_type == "ASCII" else self._binary():
            yield stamps[:left], values[:left]
            left -= len(values)
            if left <= 0:
                return
        self._fail_short(f"it holds {self.config.samples - left:,} of")

    @property
    def _width(self) -> int:
        return len(self.config.analogs) + len(self.config.contacts)

    @property
    def _record(self) -> np.dtype[np.void]:
        config = self.config
        analog = ("analog", _STORED_AS[config.data_type], (len(config.analogs),))
        status = ("status", "u1", (2 * -(-len(config.contacts) // 16),))
        return np.dtype([("number", "<u4"), ("stamp", "<u4"), analog, status])

    def _is_numbered(self, held: int) -> bool:
        """Sample numbers count up only if records have the length that we expect."""
        data = self.source.head(min(held, 4) * self._record.itemsize, self.offset)
        numbers = np.frombuffer(data, self._record, len(data) // self._record.itemsize)["number"]
        return bool(np.all(np.diff(numbers) == 1))

    def _fail_short(self, how: str) -> None:
        self.source.fail(f"truncated: {how} the {self.config.samples:,} samples declared")

    def _binary(self) -> Iterator[Rows]:
        config, record = self.config, self._record
        length = min(config.samples, max(16, _CHUNK_VALUES // self._width))
        gains, offsets = self._scaling()
        # Whole arrays multiply several times faster than a short row that is broadcast.
        gains = np.tile(gains, (length, 1))
        missing = np.float32(_MISSING[config.data_type])
        for data in self.source.blocks(length * record.itemsize, self.offset):
            records = np.frombuffer(data, record, len(data) // record.itemsize)
            values = records["analog"].astype(np.float32)
            with np.errstate(all="ignore"):
                if not values.min(initial=0) > missing:
                    values[values <= missing] = np.nan
                values *= gains[: len(values)]
                if offsets.any():
                    values += offsets
            if config.data_type == "FLOAT32":
                values[np.isinf(values)] = np.nan
            if config.contacts:
                count = len(config.contacts)
                bits = np.unpackbits(records["status"], axis=1, count=count, bitorder="little")
                values = np.concatenate([values, bits], axis=1, dtype=np.float32)
            yield records["stamp"], values

    def _text(self) -> Iterator[Rows]:
        analogs = self.config.analogs
        gains, offsets = self._scaling()
        marker = 999_999 if self.config.revision == 1991 else 99_999
        # Where a channel's range includes the marker, it is a value like any other.
        missing = np.array([marker if analog.highest <= marker else np.nan for analog in analogs])
        first_line, left = 1, self.config.samples
        for lines in self.source.lines(self.offset):
            numbered = [pair for pair in enumerate(lines, first_line) if pair[1].strip(" \t\x1a")]
            first_line += len(lines)
            if not numbered:
                continue
            table = self._table(numbered[:left])
            left -= len(table)
            analog = table[:, 2 : 2 + len(analogs)]
            analog[analog == missing] = np.nan
            with np.errstate(all="ignore"):
                analog[:] = analog * gains + offsets
                values = table[:, 2:].astype(np.float32)
            values[np.isinf(values)] = np.nan
            yield np.where(np.abs(table[:, 1]) < 1e16, table[:, 1], np.nan), values

    def _table(self, numbered: list[tuple[int, str]]) -> Reals:
        try:
            table = np.loadtxt(
                [line for _, line in numbered], delimiter=",", comments=None, ndmin=2
            )
            if table.shape[1] == self._width + 2:
                return table
        except ValueError:
            pass
        return np.array([self._fields(number, line) for number, line in numbered])

    def _fields(self, number: int, line: str) -> list[float]:
        """The slow way, which allows empty fields and can say what is wrong."""
        fields, wanted = line.strip(" \t\x1a\x00").split(","), self._width + 2
        if len(fields) < wanted or any(map(str.strip, fields[wanted:])):
            self.source.fail(
                f"truncated or mismatched: {len(fields)} fields, where the configuration"
                f" needs {wanted}",
                number,
            )
        try:
            return [float(field.strip() or "nan") for field in fields[:wanted]]
        except ValueError as error:
            self.source.fail(str(error)[:80], number)

    def _scaling(self) -> tuple[Reals, Reals]:
        pairs = np.array([(analog.gain, analog.offset) for analog in self.config.analogs])
        if not np.all(np.abs(pairs) < 1e25):
            self.source.fail("a channel's multiplier or offset is absurdly large")
        gains, offsets = pairs.T.astype(np.float32)
        return gains, offsets
