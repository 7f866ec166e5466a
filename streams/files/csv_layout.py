"""What the top of a CSV file says: its delimiter, its time column and its channels."""

import csv
import math
import re
from dataclasses import dataclass

from streams.files import limits
from streams.files.csv_times import looks_like_time
from streams.files.sources import Source
from streams.files.units import base_unit
from streams.raw import RawChannel

MISSING = frozenset({"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"})

_SIGNAL_UNITS = ("V", "A", "deg", "°", "rad", "Hz", "pu")
_REMARKS = re.compile(r"(remark|comment|note)s?", re.I)
_DELIMITERS = ("\t", ";", ",", "|", " ")
_MOST_TITLE_LINES = 100
_TIME_UNITS_S = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
_TIME_UNITS_S |= {"с": 1.0, "мс": 1e-3, "мкс": 1e-6, "min": 60.0, "h": 3600.0}
_TIME = re.compile(
    r"(t|time|time ?stamp|date[ _/]?time|seconds|utc|zeit|temps|tiempo|время|时间)([ _/]\w+)?", re.I
)
_DATE = re.compile(r"date|datum|дата|日期", re.I)
_ROW_NUMBER = re.compile(r"|#|n|no\.?|nr\.?|index|row|sample|unnamed: 0|序号|№", re.I)
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_PHASOR_PART = re.compile(r"(.+?)[\s_.:-]+(?:(mag|magnitude)|ang|angle)", re.I)


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str
    factor: float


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
    """Samples, or the magnitudes of phasors."""
    angles: tuple[Column, ...]
    warnings: tuple[str, ...]

    @property
    def channels(self) -> tuple[RawChannel, ...]:
        return tuple(RawChannel(name=column.name, unit=column.unit) for column in self.columns)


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
    known = sum(base_unit(u)[0] in ("", *_SIGNAL_UNITS) or u in _TIME_UNITS_S for u in units)
    if len(rows) == 2 and len(rows[0]) == len(units) and 2 * known > len(units):
        return list(zip(rows[0], units, strict=True))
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
    dates = [column for column in columns if _DATE.fullmatch(column.name)][:1]
    times = dates + [column for column in columns if _TIME.fullmatch(column.name)][:1]
    if not times and columns[0].name and _ROW_NUMBER.fullmatch(columns[0].name):
        source.fail(f"{columns[0].name!r} counts rows; it needs a column of times, named 'time'")
    times = times or columns[:1]
    signals = [c for c in columns if c not in times and not _ROW_NUMBER.fullmatch(c.name)]
    remarks = [column for column in signals if _holds_text(column, first_rows)]
    signals = [column for column in signals if column not in remarks]
    if not signals:
        source.fail("it has no column of numbers beside the time")
    magnitudes, angles, unpaired = _phasor_pairs(signals, source)
    ignored = ", ".join([*(column.name for column in remarks), *unpaired])
    time_unit = times[-1].unit or re.split("[ _/]", times[-1].name)[-1]
    return CsvLayout(
        delimiter=delimiter,
        first_line=first_line,
        headings=tuple(heading for heading, _ in headings),
        time_columns=tuple(column.index for column in times),
        time_unit_s=_TIME_UNITS_S.get(time_unit.lower()),
        columns=tuple(magnitudes or signals),
        angles=tuple(angles),
        warnings=(f"These columns are left out: {ignored}.",) if ignored else (),
    )


def _holds_text(column: Column, rows: list[list[str]]) -> bool:
    cells = {row[column.index].lower() for row in rows if column.index < len(row)} - MISSING
    if cells:
        return not any(
            re.search(r"\d|inf", cell) and not re.search("[a-df-z]{4}", cell) for cell in cells
        )
    return bool(_REMARKS.fullmatch(column.name))


def _column(index: int, heading: str, unit_text: str) -> Column:
    """`UL1 (kV)` and `UL1_kV` give a unit. A bare `(A)` may instead be a phase, so it stays."""
    name = heading = " ".join(heading.split())
    match = _BRACKETED.fullmatch(heading) or re.fullmatch(r"(.+)[_/ ]([km][VA])", heading)
    if match and not unit_text and (match[2] != "A" or re.search(r"[Ii][\w']{1,3}\b|\d", match[1])):
        name, unit_text = match[1], match[2]
    unit, factor = base_unit(unit_text)
    if unit in _SIGNAL_UNITS or unit.lower() in _TIME_UNITS_S:
        return Column(index, name, unit, math.degrees(1) if unit == "rad" else factor)
    return Column(index, name if _TIME.fullmatch(name) else heading, "", 1.0)


def _phasor_pairs(
    signals: list[Column], source: Source
) -> tuple[list[Column], list[Column], list[str]]:
    """Magnitudes, their angles, and the names of the rest; all empty in a file of samples."""
    magnitudes: dict[str, Column] = {}
    angles: dict[str, Column] = {}
    plain = []
    for column in signals:
        if not (match := _PHASOR_PART.fullmatch(column.name)):
            plain.append(column.name)
            continue
        found = magnitudes if match[2] else angles
        if match[1].casefold() in found:
            source.fail(f"two columns are named {column.name!r}")
        # The unit stands after the part, or before it: `UL1 mag (kV)`, `UL1 (kV) mag`.
        base = _column(column.index, match[1], "")
        own = base if match[2] and base.unit else column
        found[base.name.casefold()] = Column(column.index, base.name, own.unit, own.factor)
    if len(plain) > len(magnitudes) + len(angles) and not magnitudes.keys() & angles.keys():
        return [], [], []
    for key in sorted(magnitudes.keys() ^ angles.keys()):
        name, part = (
            (magnitudes[key].name, "ang") if key in magnitudes else (angles[key].name, "mag")
        )
        source.fail(f"the column '{name} {part}' is missing")
    return list(magnitudes.values()), [angles[key] for key in magnitudes], plain
