"""The rows of binary COMTRADE data, in primary units."""

from collections.abc import Iterator

import numpy as np

from streams.files.comtrade_config import Config
from streams.files.comtrade_framing import PADDING, RUN, Framer, is_numbered, without_returns
from streams.files.comtrade_numbering import StoredRows
from streams.files.lookahead import with_following
from streams.files.sources import Source

_CHUNK_VALUES = 1 << 18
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
        length = min(self.most_rows + 1, max(16, _CHUNK_VALUES // config.width))
        blocks = self._source.blocks(length * record.itemsize, self._offset)
        pieces = without_returns(blocks) if self._was_text else blocks
        gains, offsets = config.scaling
        # Whole arrays multiply several times faster than a short row that is broadcast.
        gains = np.tile(gains, (length + 2 * RUN, 1))
        missing = np.float32(_MISSING[config.data_type])
        for data in self._counted(pieces) if self._is_numbered else self._uncounted(pieces):
            if not data:
                continue
            records = np.frombuffer(data, record)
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


def _record(config: Config, bare: bool) -> np.dtype[np.void]:
    analog = ("analog", _STORED_AS[config.data_type], (len(config.analogs),))
    status = ("status", "u1", (2 * -(-len(config.contacts) // 16),))
    return np.dtype([*([] if bare else [("number", "<u4"), ("stamp", "<u4")]), analog, status])
