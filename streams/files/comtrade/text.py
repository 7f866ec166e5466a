"""The rows of ASCII COMTRADE data, in primary units."""

from collections.abc import Iterator

import numpy as np

from processors.arrays import Reals
from streams.files.comtrade.config import Config
from streams.files.comtrade.numbering import StoredRows
from streams.files.sources import Source

_MOST_BAD_LINES = 1000


class TextRows:
    """One reading of the data. A line that is no row is left out, if most others are sound."""

    def __init__(self, config: Config, source: Source, offset: int, damage: dict[str, str]) -> None:
        self.cut_off = ""
        """How the last row is incomplete, if it is."""
        self.most_rows = (source.size - offset) // (config.width + 2)
        self._config, self._source, self._offset, self._damage = config, source, offset, damage
        self._bad: list[tuple[int, str]] = []
        head = source.head(1 << 16, offset)
        if b"\x00\x00" in head[:16]:
            source.fail("it is binary, but the configuration says ASCII")
        is_bare = config.bare_rows and head.splitlines()[0].count(b",") < config.width + 1
        self._fields = config.width + (0 if is_bare else 2)

    def __iter__(self) -> Iterator[StoredRows]:
        first_line, rows, last = 1, 0, (0, "")
        for lines in self._source.lines(self._offset):
            filled = [pair for pair in enumerate(lines, first_line) if pair[1].strip(" \t\x1a\x00")]
            first_line += len(lines)
            if not filled:
                continue
            table, last = self._table(filled), filled[-1]
            rows += len(table)
            if len(self._bad) > min(rows, _MOST_BAD_LINES):
                line, reason = self._bad[0]
                self._source.fail(f"truncated or mismatched: {reason}", line)
            if len(table):
                yield self._stored(table)
        if self._bad and self._bad[-1][0] == last[0] and last[1].count(",") < self._fields - 1:
            self.cut_off = f"line {last[0]} has {self._bad.pop()[1]}"
        if self._bad:
            line, reason = self._bad[0]
            more = f" So are {len(self._bad) - 1} more." if len(self._bad) > 1 else ""
            self._damage["lines"] = (
                f"Line {line} of the data is damaged, and left out: {reason}.{more}"
            )

    def _stored(self, table: Reals) -> StoredRows:
        config = self._config
        if self._fields == config.width:
            table = np.column_stack([np.full((len(table), 2), np.nan), table])
        analog = table[:, 2 : 2 + len(config.analogs)]
        highest = np.array([each.highest for each in config.analogs])
        own, other = (999_999, 99_999) if config.revision == 1991 else (99_999, 999_999)
        # Where a channel's range includes a marker, it is a value like any other.
        analog[((analog == own) & (highest <= own)) | ((analog == other) & (highest < other))] = (
            np.nan
        )
        gains, offsets = config.scaling
        with np.errstate(all="ignore"):
            analog[:] = analog * gains + offsets
            values = table[:, 2:].astype(np.float32)
        values[np.isinf(values)] = np.nan
        numbers, stamps = np.where(np.abs(table[:, :2]) < 1e16, table[:, :2], np.nan).T
        return numbers, stamps, values

    def _table(self, numbered: list[tuple[int, str]]) -> Reals:
        try:
            table = np.loadtxt(
                [line for _, line in numbered], delimiter=",", comments=None, ndmin=2
            )
            if table.shape[1] == self._fields:
                return table
        except ValueError:
            pass
        rows = []
        for number, line in numbered:
            try:
                rows.append(self._row(line))
            except ValueError as error:
                self._bad.append((number, str(error)[:80]))
        return np.array(rows)

    def _row(self, line: str) -> list[float]:
        """The slow way, which allows empty fields and can say what is wrong."""
        fields, wanted = line.strip(" \t\x1a\x00").split(","), self._fields
        if len(fields) < wanted or any(map(str.strip, fields[wanted:])):
            raise ValueError(f"{len(fields)} fields, where the configuration needs {wanted}")
        return [float(field.strip() or "nan") for field in fields[:wanted]]
