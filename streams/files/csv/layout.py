"""What the top of a CSV file says: its delimiter, its time column and its channels."""

import csv
import re
from dataclasses import dataclass, replace

from streams.files import limits
from streams.files.csv.cells import is_missing
from streams.files.csv.times import looks_like_time
from streams.files.sources import Source
from streams.files.units import SIGNAL_UNITS, TIME_UNITS_S, Column, base_unit, headed_column

_REMARKS = re.compile(r"(remark|comment|note)s?", re.I)
_DELIMITERS = ("\t", ";", ",", "|", " ")
_MOST_TITLE_LINES = 100
_TIME = re.compile(
    r"(t|time|time ?stamp|date[ _/]?time|seconds|utc|ts|soc|zeit(?:stempel)?|uhrzeit|temps"
    r"|heure|tiempo|tempo|[oh]?ora|tijd|czas|время|时间)([ _/]\w+)?",
    re.I,
)
_DATE = re.compile(r"date|datum|data|fecha|дата|日期", re.I)
_ROW_NUMBER = re.compile(r"|#|n|no\.?|nr\.?|index|row|sample|unnamed: 0|序号|№", re.I)
_PARTS = re.compile(r"mag(?:nitude)?|ang(?:le)?|phase|real|imag(?:inary)?|re|im", re.I)


@dataclass(frozen=True, kw_only=True)
class CsvLayout:
    delimiter: str
    first_line: int
    """The number of the first line of data."""
    headings: tuple[str, ...]
    time_columns: tuple[int, ...]
    """Two, where the date has a column of its own."""
    time_unit_s: float | None
    columns: tuple[Column, ...]
    text_columns: tuple[Column, ...]


def split_cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == " " else [c.strip() for c in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def find_layout(lines: list[str], source: Source) -> CsvLayout:
    """From the first lines, which may hold a title above the headings and units below them."""
    above: list[str] = []
    for number, line in enumerate(lines[:_MOST_TITLE_LINES], 1):
        for delimiter in _DELIMITERS:
            if not _is_data(cells := split_cells(line, delimiter)):
                continue
            rows = [split_cells(text, delimiter) for text in above[-2:]]
            if rows and sum(map(bool, rows[-1])) >= min(2, len(cells) - 1) and len(rows[-1]) > 1:
                first_rows = [split_cells(text, delimiter) for text in lines[number - 1 :][:50]]
                return _layout(_headings(rows), first_rows, delimiter, number, source)
            if not above:
                source.fail("the first row must name the columns, such as time,Ua,Ub,Uc", number)
        if line.strip(' \t,;|"'):
            above.append(line.lstrip("#% "))
    reason = "found no row of headings followed by rows with a time and at least one value"
    return source.fail(reason if above else "it is empty")


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    numeric = sum(map(looks_like_time, filled))
    return (
        len(cells) > 1 and bool(filled) and (2 * numeric > len(filled) or looks_like_time(cells[0]))
    )


def _headings(rows: list[list[str]]) -> list[tuple[str, str]]:
    """Each column's heading, and its unit if there is a row of those."""
    units = [cell.strip("()[]-") for cell in rows[-1]]
    known = sum(base_unit(u)[0] in ("", *SIGNAL_UNITS) or u in TIME_UNITS_S for u in units)
    if len(rows) == 2 and len(rows[0]) == len(units) and 2 * known > len(units):
        return list(zip(rows[0], units, strict=True))
    parts = sum(bool(_PARTS.fullmatch(headed_column(0, cell).name)) for cell in rows[-1])
    if len(rows) == 2 and len(rows[0]) >= len(units) - 1 and 2 * parts >= len(units):
        # A phasor's name stands once, above both of its parts.
        names = [*rows[0], ""]
        for index in range(1, len(names)):
            names[index] = names[index] or names[index - 1]
        return [
            (f"{name} {part}" if _PARTS.match(part) else part or name, "")
            for name, part in zip(names, rows[-1], strict=False)
        ]
    return [(heading, "") for heading in rows[-1]]


def _layout(
    headings: list[tuple[str, str]],
    first_rows: list[list[str]],
    delimiter: str,
    first_line: int,
    source: Source,
) -> CsvLayout:
    if len(headings) > 2 * limits.MAX_CHANNELS:
        source.fail(f"it has more than the limit of {limits.MAX_CHANNELS:,} channels")
    columns = [_column(index, *heading) for index, heading in enumerate(headings)]
    dated = {
        n for n, cell in enumerate(first_rows[0]) if re.search(r"\d[-/. ].*[-/. ]\d|\d{5}", cell)
    }
    dates = [c for c in columns if _DATE.fullmatch(c.name) and c.index in dated][:1]
    times = dates + [column for column in columns if _TIME.fullmatch(column.name)][:1]
    if not times and columns[0].name and _ROW_NUMBER.fullmatch(columns[0].name):
        source.fail(f"{columns[0].name!r} counts rows; it needs a column of times, named 'time'")
    times = times or columns[:1]
    signals = [c for c in columns if c not in times and not _ROW_NUMBER.fullmatch(c.name)]
    remarks = [column for column in signals if _holds_text(column, first_rows)]
    signals = [column for column in signals if column not in remarks]
    if not signals:
        source.fail("it has no column of numbers beside the time")
    time_unit = times[-1].unit or re.split("[ _/]", times[-1].name)[-1]
    return CsvLayout(
        delimiter=delimiter,
        first_line=first_line,
        headings=tuple(heading for heading, _ in headings),
        time_columns=tuple(column.index for column in times),
        time_unit_s=TIME_UNITS_S.get(time_unit.lower()),
        columns=tuple(signals),
        text_columns=tuple(remarks),
    )


def _holds_text(column: Column, rows: list[list[str]]) -> bool:
    cells = {row[column.index].lower() for row in rows if column.index < len(row)}
    if any(re.search(r"\d|inf", cell) and not re.search("[a-df-z]{4}", cell) for cell in cells):
        return False
    return not all(map(is_missing, cells)) or bool(_REMARKS.fullmatch(column.name))


def _column(index: int, heading: str, unit_text: str) -> Column:
    """A time column may have anything in its brackets, such as its zone."""
    column = headed_column(index, heading, unit_text)
    bare = re.split(r"\s*[(\[]", column.name)[0]
    return replace(column, name=bare) if _TIME.fullmatch(bare) else column
