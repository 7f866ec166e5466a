"""The rows of a CSV file, as times and numbers."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from processors.arrays import Reals
from processors.units import HOUR_S
from streams.files.csv.cells import cell_number, is_missing, plain_numbers
from streams.files.csv.layout import CsvLayout, split_cells
from streams.files.csv.times import BadTimeError, Clock
from streams.files.sources import Source
from streams.files.spacing import TimedRows
from streams.files.units import Column

_PLAIN_TIMES = re.compile(r'(?:[^\d\n"#]*+\d.*+\n)*+')
"""Each with a digit, and neither in quotes nor a comment."""
_SUMMER_TIME = "if summer time ended here, export the times in UTC or with their zone"


@dataclass(frozen=True)
class ParsedRows:
    lines: list[int]
    times: Sequence[str]
    values: Reals
    cut_off: tuple[str, int] | None = None
    """What is wrong with the line after these, and its number."""


@dataclass(frozen=True)
class CsvTable:
    source: Source
    layout: CsvLayout
    decimal: str
    columns: tuple[Column, ...]
    damage: dict[str, str] = field(default_factory=dict)

    def rows(self, clock: Clock) -> Iterator[TimedRows]:
        last_s, next_line = 0.0, 1
        for lines in self.source.lines():
            skipped = max(self.layout.first_line - next_line, 0)
            batch = self.parse(lines[skipped:], next_line + skipped)
            next_line += len(lines)
            if batch.times:
                times = self.seconds(batch, clock, last_s)
                last_s = times[-1]
                yield times, batch.values
            if batch.cut_off:
                self.source.fail(*batch.cut_off)

    def seconds(self, batch: ParsedRows, clock: Clock, last_s: float = 0.0) -> Reals:
        try:
            times = clock.seconds(batch.times)
        except BadTimeError as error:
            self.source.fail(str(error), batch.lines[error.row])
        steps_s = np.diff(times, prepend=last_s)
        for row in np.flatnonzero(steps_s < 0)[:1]:
            reason = f"the time {batch.times[row]} is earlier than the one above it"
            is_autumn = clock.dated and 0.5 * HOUR_S < -steps_s[row] <= HOUR_S
            advice = _SUMMER_TIME if is_autumn else "sort the rows, oldest first"
            self.source.fail(f"{reason}; {advice}", batch.lines[row])
        return times

    def parse(self, lines: list[str], first_line: int) -> ParsedRows:
        try:
            return self._parse_clean(lines, first_line)
        except ValueError:
            return self._parse_by_cell(lines, first_line)

    def _parse_clean(self, lines: list[str], first_line: int) -> ParsedRows:
        """Many times faster, but only for full rows of plain numbers after their time."""
        delimiter, width = self.layout.delimiter, len(self.layout.headings)
        if not lines or self.layout.time_columns != (0,) or delimiter == " ":
            raise ValueError
        times, marks, rows = zip(*(line.partition(delimiter) for line in lines), strict=True)
        if not all(marks) or not _PLAIN_TIMES.fullmatch("\n".join(times) + "\n"):
            raise ValueError
        numbers = list(range(first_line, first_line + len(lines)))
        if not self.columns and all(row.count(delimiter) == width - 2 for row in rows):
            return ParsedRows(numbers, times, np.empty((len(lines), 0), np.float32))
        if delimiter != "," or self.decimal == ",":
            text = "\n".join(rows)
            if ("." if self.decimal == "," else ",") in text or delimiter == self.decimal:
                raise ValueError
            rows = tuple(text.replace(",", ".").replace(delimiter, ",").split("\n"))
        values = plain_numbers(rows, width - 1, [column.index - 1 for column in self.columns])
        if '"' in rows[0]:
            raise ValueError
        return ParsedRows(numbers, times, self._scaled(values))

    def _parse_by_cell(self, lines: list[str], first_line: int) -> ParsedRows:
        numbers, times, values, cut_off = [], [], [], None
        words: list[tuple[str, int, int]] = []
        headings, wanted = self.layout.headings, [column.index for column in self.columns]
        needed = max(0, *wanted, *self.layout.time_columns) + 1
        for number, line in enumerate(lines, first_line):
            cells = split_cells(line.strip("\x1a\x00"), self.layout.delimiter)
            if self._is_no_row(line, cells, number):
                continue
            if len(cells) < needed or any(cells[len(headings) :]):
                reason = f"{len(cells)} cells under {len(headings)} headings"
                if len(cells) >= needed or number < first_line + len(lines) - 1:
                    self.source.fail(f"truncated or mismatched: {reason}", number)
                cut_off = f"truncated: cut off in mid-row, with {reason}", number
                break
            numbers.append(number)
            times.append(" ".join(cells[index] for index in self.layout.time_columns))
            values.append([self._number(cells[index], index, number, words) for index in wanted])
        self._judge(words)
        table = np.array(values, float).reshape(len(values), len(wanted))
        return ParsedRows(numbers, times, self._scaled(table), cut_off)

    def _is_no_row(self, line: str, cells: list[str], number: int) -> bool:
        headings = self.layout.headings
        if (
            any(cells)
            and len(cells) == len(headings)
            and is_missing(cells[self.layout.time_columns[-1]])
        ):
            self.damage.setdefault(
                "untimed", f"Rows with no time are left out, the first on line {number}."
            )
            return True
        return not any(cells) or line.startswith("#") or tuple(cells) == headings

    def _number(
        self, cell: str, column: int, line: int, words: list[tuple[str, int, int]]
    ) -> float:
        try:
            return cell_number(cell, self.decimal)
        except ValueError:
            words.append((cell, column, line))
            return np.nan

    def _judge(self, words: list[tuple[str, int, int]]) -> None:
        """A word that comes again and again is some program's NaN. Anything else is a mistake."""
        counts = Counter(cell for cell, _, _ in words)
        for cell, column, line in words:
            if counts[cell] == 1 or re.search(r"\d", cell):
                heading = self.layout.headings[column]
                self.source.fail(f"{cell[:40]!r} under {heading!r} is not a number", line)
        if words:
            note = f"Cells that read {words[0][0][:40]!r} are taken as missing values."
            self.damage.setdefault("words", note)

    def _scaled(self, values: Reals) -> Reals:
        factors = np.array([column.factor for column in self.columns])
        with np.errstate(over="ignore"):
            scaled = (values * factors if np.any(factors != 1) else values).astype(np.float32)
        scaled[np.isinf(scaled)] = np.nan
        return scaled
