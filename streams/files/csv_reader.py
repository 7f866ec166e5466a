"""CSV files of samples or of phasors."""

import re
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from processors.arrays import Reals
from streams.files import limits
from streams.files.csv_layout import MISSING, CsvLayout, find_layout, split_cells
from streams.files.csv_times import BadTimeError, Clock, fit_clock, looks_like_time
from streams.files.sources import Source
from streams.files.spacing import TimedRows, evenly_spaced
from streams.raw import RawPhasors, RawRecording

_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_TYPOGRAPHY = str.maketrans("−–", "--", " \u00a0\u202f'’")


@dataclass(frozen=True)
class _Batch:
    lines: list[int]
    times: list[str]
    values: Reals
    """The layout's columns, then its angles."""


def read_csv(source: Source) -> RawRecording:
    with closing(source.lines()) as batches:
        top = next(batches, [])
    layout = find_layout(top, source)
    table = _Table(source, layout, _decimal_mark(top[layout.first_line - 1 :][:200], layout))
    first = table.parse(top[layout.first_line - 1 :][:1000], layout.first_line)
    try:
        clock = fit_clock(first.times or source.fail("it has no data"), layout.time_unit_s)
    except BadTimeError as error:
        source.fail(str(error), first.lines[error.row])
    return RawRecording(
        path=source.path,
        format="CSV of phasors" if layout.angles else "CSV of samples",
        channels=layout.channels,
        warnings=layout.warnings + clock.warnings,
        chunks=lambda: (
            _phasors(table, clock)
            if layout.angles
            else evenly_spaced(table.rows(clock), source, clock.start_us)
        ),
    )


def _decimal_mark(lines: list[str], layout: CsvLayout) -> str:
    """A comma, if numbers show one that cannot be a separator of thousands."""
    cells = [cell for line in lines for cell in split_cells(line, layout.delimiter)]
    numbers = [cell for cell in cells if ":" not in cell and looks_like_time(cell)]
    commas = sum("," in cell and not _GROUPED["."].fullmatch(cell) for cell in numbers)
    points = sum("." in cell and not _GROUPED[","].fullmatch(cell) for cell in numbers)
    return "," if commas > points or (commas == points and layout.delimiter == ";") else "."


@dataclass(frozen=True)
class _Table:
    source: Source
    layout: CsvLayout
    decimal: str

    def rows(self, clock: Clock) -> Generator[TimedRows, None, None]:
        factors = np.array([column.factor for column in self.layout.columns + self.layout.angles])
        last_s = 0.0
        for batch in self._batches():
            try:
                times = clock.seconds(batch.times)
            except BadTimeError as error:
                self.source.fail(str(error), batch.lines[error.row])
            for row in np.flatnonzero(np.diff(times, prepend=last_s) < 0)[:1]:
                reason = f"the time {batch.times[row]} is earlier than the one above it"
                self.source.fail(f"{reason}; sort the rows, oldest first", batch.lines[row])
            last_s = times[-1]
            with np.errstate(over="ignore"):
                values = (batch.values * factors).astype(np.float32)
            values[np.isinf(values)] = np.nan
            yield times, values

    def parse(self, lines: list[str], first_line: int) -> _Batch:
        try:
            return self._parse_clean(lines, first_line)
        except ValueError:
            return self._parse_by_cell(lines, first_line)

    def _batches(self) -> Iterator[_Batch]:
        next_line = 1
        for lines in self.source.lines():
            skipped = max(self.layout.first_line - next_line, 0)
            batch = self.parse(lines[skipped:], next_line + skipped)
            next_line += len(lines)
            if batch.times:
                yield batch

    @property
    def _wanted(self) -> list[int]:
        return [column.index for column in self.layout.columns + self.layout.angles]

    def _parse_clean(self, lines: list[str], first_line: int) -> _Batch:
        """Ten times faster, but only for full rows of plain numbers."""
        delimiter, width = self.layout.delimiter, len(self.layout.headings)
        text = "\n".join(lines)
        is_plain = self.layout.time_columns == (0,) and '"' not in text and delimiter != " "
        if not (lines and is_plain and text.count(delimiter) == len(lines) * (width - 1)):
            raise ValueError
        times = [line.partition(delimiter)[0] for line in lines]
        if self.decimal == ",":
            if text.count(".") != "".join(times).count(".") or delimiter == ",":
                raise ValueError
            lines = text.replace(",", ".").split("\n")
        values = np.loadtxt(
            lines, delimiter=delimiter, usecols=self._wanted, comments=None, ndmin=2
        )
        if len(values) != len(lines):
            raise ValueError
        return _Batch(list(range(first_line, first_line + len(lines))), times, values)

    def _parse_by_cell(self, lines: list[str], first_line: int) -> _Batch:
        numbers, times, values = [], [], []
        headings, wanted = self.layout.headings, self._wanted
        needed = max(*wanted, *self.layout.time_columns) + 1
        for number, line in enumerate(lines, first_line):
            cells = split_cells(line.strip("\x1a\x00"), self.layout.delimiter)
            if not any(cells) or line.startswith("#") or tuple(cells) == headings:
                continue
            if len(cells) < needed or any(cells[len(headings) :]):
                reason = f"{len(cells)} cells under {len(headings)} headings"
                self.source.fail(f"truncated or mismatched: {reason}", number)
            numbers.append(number)
            times.append(" ".join(cells[index] for index in self.layout.time_columns))
            values.append([self._number(cells[index], index, number) for index in wanted])
        return _Batch(numbers, times, np.array(values))

    def _number(self, cell: str, column: int, line: int) -> float:
        text = cell.translate(_TYPOGRAPHY)
        if text.lower() in MISSING:
            return np.nan
        separator = "," if self.decimal == "." else "."
        if separator in text and _GROUPED[self.decimal].fullmatch(text):
            text = text.replace(separator, "")
        try:
            return float(text.replace(self.decimal, "."))
        except ValueError:
            heading = self.layout.headings[column]
            self.source.fail(f"{cell[:40]!r} under {heading!r} is not a number", line)


def _phasors(table: _Table, clock: Clock) -> Iterator[RawPhasors]:
    last_us, count = -1, len(table.layout.columns)
    for times, values in table.rows(clock):
        if times[-1] > 1e9:
            table.source.fail(f"its times span {times[-1]:.3g} s, which no recording does")
        times_us = np.rint(times * 1e6).astype(np.int64)
        steps_us = np.diff(times_us, prepend=last_us)
        if len(times) > 2 and np.median(steps_us) < 1e6 / limits.MAX_FRAME_RATE_HZ:
            table.source.fail(
                f"its frames share their times, or are past the limit of {limits.MAX_FRAME_RATE_HZ}"
                " a second; the time column needs seconds, or a full date and time"
            )
        last_us, fresh = times_us[-1], steps_us > 0  # logs repeat a frame now and then
        radians = np.radians(values[fresh, count:])
        phasors = values[fresh, :count] * (np.cos(radians) + 1j * np.sin(radians))
        if fresh.any():
            yield RawPhasors(clock.start_us + times_us[fresh], phasors.astype(np.complex64))
