"""The rows of binary COMTRADE data, in primary units."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Reals
from streams.files.comtrade.config import Config
from streams.files.comtrade.framing import PADDING, Framer, is_numbered, without_returns
from streams.files.comtrade.numbering import StoredRows
from streams.files.lookahead import with_following
from streams.files.sources import Source

_CHUNK_VALUES = 1 << 20
_STRIP_VALUES = 1 << 16
_STORED_AS = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
_MISSING = {"BINARY": -(2.0**15), "BINARY32": -(2.0**31), "FLOAT32": -3.4e38}
_TEXT = frozenset(b"0123456789+-.,eE \t\r\n")
_HEAD_BYTES = 1 << 18
_MOST_PLACES = 1000
_MOST_STRAY_BYTES = 16 << 20


class BinaryRows:
    """One reading of the data. Refuses at once what cannot be the configuration's data."""

    def __init__(self, config: Config, source: Source, offset: int, damage: dict[str, str]) -> None:
        self.cut_off = ""
        """How the last row is incomplete, if it is."""
        self._config, self._source, self._offset, self._damage = config, source, offset, damage
        size, head = source.size - offset, source.head(_HEAD_BYTES, offset)
        if _TEXT.issuperset(head[:4096]):
            source.fail(f"it is text, but the configuration says {config.data_type}")
        self._record = _record(config, bare=False)
        is_exact = size == config.samples * self._record.itemsize
        self._was_text = not is_exact and 2 <= head.count(b"\n") == head.count(b"\r\n")
        head = head.replace(b"\r\n", b"\n") if self._was_text else head
        self._is_numbered = is_numbered(head, self._record.itemsize, is_exact)
        if config.bare_rows and not self._is_numbered:
            self._record = _record(config, bare=True)
            damage["bare"] = (
                "Its rows have no sample numbers (EASY=1), so damage cannot be noticed."
            )
        elif not (self._is_numbered or is_exact):
            source.fail("it does not match the configuration's channels and data type")
        if self._was_text:
            damage["text mode"] = (
                "A transfer in text mode put a CR before each LF byte of the data. They are taken"
                " out again; copy the file in binary mode to be sure."
            )
        self.most_rows = size // self._record.itemsize

    def __iter__(self) -> Iterator[StoredRows]:
        config, record = self._config, self._record
        # Uneven times are fitted a chunk at a time, and shorter chunks follow them more closely.
        is_even = len(config.stretches) == 1 and config.stretches[0].rate_hz
        most_values = _CHUNK_VALUES if is_even else _CHUNK_VALUES // 4
        length = min(self.most_rows + 1, max(16, most_values // config.width))
        blocks = self._source.blocks(length * record.itemsize, self._offset)
        pieces = without_returns(blocks) if self._was_text else blocks
        scaling = _Scaling(config)
        for data in self._counted(pieces) if self._is_numbered else self._uncounted(pieces):
            if not data:
                continue
            records = np.frombuffer(data, record)
            values = scaling.primary(records["analog"])
            if config.contacts:
                count = len(config.contacts)
                bits = np.unpackbits(records["status"], axis=1, count=count, bitorder="little")
                values = np.concatenate([values, bits], axis=1, dtype=np.float32)
            unknown = np.full(len(values), np.nan)
            numbers = records["number"].astype(float) if self._is_numbered else unknown
            has_stamps = "stamp" in (record.names or ())
            yield numbers, records["stamp"].astype(float) if has_stamps else unknown, values

    def _uncounted(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        rest = b""
        for piece in pieces:
            data = rest + piece
            whole = len(data) - len(data) % self._record.itemsize
            rest = data[whole:]
            yield data[:whole]
        if rest.strip(b"\x1a"):
            self._source.fail(
                "truncated, or shifted by stray bytes: it is no whole number of rows, and they"
                " have no sample numbers to go by"
            )

    def _counted(self, pieces: Iterator[bytes]) -> Iterator[bytes | memoryview]:
        framer = Framer(self._record.itemsize, self._config.samples)
        for piece, following in with_following(pieces):
            yield framer.feed(piece, is_last=following is None)
            self._report(framer)
            if framer.is_done:
                return
        if framer.rest.strip(PADDING):
            self.cut_off = f"{len(framer.rest)} of its {self._record.itemsize} bytes"

    def _report(self, framer: Framer) -> None:
        if framer.has_surplus:
            self._damage["surplus"] = (
                f"What follows sample {framer.rows:,} does not go on counting, and is left out."
            )
        if not framer.places:
            return
        found = (
            f"the sample numbers stop counting in {framer.places} place{'s' * (framer.places > 1)},"
            f" first after sample {framer.first_place:,}: bytes were added, lost or overwritten"
        )
        if framer.places > _MOST_PLACES or framer.stray_bytes > _MOST_STRAY_BYTES:
            self._source.fail(f"too damaged to read: {found}")
        self._damage["stray"] = (
            f"The data is damaged, as {found}. {framer.stray_bytes:,} bytes are left out."
        )


class _Scaling:
    """Goes through a chunk in strips that stay in the processor's cache."""

    def __init__(self, config: Config) -> None:
        self._data_type = config.data_type
        self._rows = max(_STRIP_VALUES // config.width, 1)
        # Whole arrays multiply several times faster than a short row that is broadcast.
        self._gains, self._offsets = (np.tile(each, (self._rows, 1)) for each in config.scaling)
        self._has_offsets = bool(self._offsets.any())

    def primary(self, stored: NDArray[Any]) -> Reals:
        values, missing = np.empty(stored.shape, np.float32), _MISSING[self._data_type]
        with np.errstate(all="ignore"):
            for first in range(0, len(values), self._rows):
                strip = values[first : first + self._rows]
                strip[:] = counts = stored[first : first + self._rows]
                if not strip.min(initial=0) > missing:
                    strip[counts <= missing] = np.nan  # float32 cannot tell 32-bit counts apart
                strip *= self._gains[: len(strip)]
                if self._has_offsets:
                    strip += self._offsets[: len(strip)]
                if self._data_type == "FLOAT32":
                    strip[np.isinf(strip)] = np.nan
        return values


def _record(config: Config, bare: bool) -> np.dtype[np.void]:
    analog = ("analog", _STORED_AS[config.data_type], (len(config.analogs),))
    status = ("status", "u1", (2 * -(-len(config.contacts) // 16),))
    return np.dtype([*([] if bare else [("number", "<u4"), ("stamp", "<u4")]), analog, status])
