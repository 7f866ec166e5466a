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
class Layout:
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


def find_layout(lines: list[str], source: Source) -> Layout:
    """From the first lines, which may hold a title above the headings and units below them."""
    above: list[str] = []
    for number, line in enumerate(lines[:_MOST_TITLE_LINES], 1):
        for delimiter in _DELIMITERS:
            if not _is_data(cells := split_cells(line, delimiter)):
                continue
            rows = [split_cells(text, delimiter) for text in above[-2:]]
            if rows and sum(map(bool, rows[-1])) >= min(2, len(cells) - 1) and len(rows[-1]) > 1:
                return _layout(_headings(rows), delimiter, number, source)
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


def _headings(rows: list[list[str]]) -> list[str]:
    units = [cell.strip("()[]") for cell in rows[-1]]
    known = sum(base_unit(u)[0] in ("V", "A", "deg", "°") or u in _TIME_UNITS_S for u in units)
    if len(rows) == 2 and len(rows[0]) == len(units) and 2 * known > len(units):
        return [f"{n} [{u}]" if u else n for n, u in zip(rows[0], units, strict=True)]
    return rows[-1]


def _layout(headings: list[str], delimiter: str, first_line: int, source: Source) -> Layout:
    if len(headings) > 2 * limits.MAX_CHANNELS:
        source.fail(f"it has more than the limit of {limits.MAX_CHANNELS:,} channels")
    columns = [_column(index, heading) for index, heading in enumerate(headings)]
    dates = [column for column in columns if _DATE.fullmatch(column.name)][:1]
    times = dates + [column for column in columns if _TIME.fullmatch(column.name)][:1]
    if not times and columns[0].name and _ROW_NUMBER.fullmatch(columns[0].name):
        source.fail(f"{columns[0].name!r} counts rows; it needs a column of times, named 'time'")
    times = times or columns[:1]
    signals = [c for c in columns if c not in times and not _ROW_NUMBER.fullmatch(c.name)]
    if not signals:
        source.fail("it has no column beside the time")
    magnitudes, angles, warnings = _phasor_pairs(signals, source)
    time_unit = times[-1].unit or re.split("[ _/]", times[-1].name)[-1]
    return Layout(
        delimiter=delimiter,
        first_line=first_line,
        headings=tuple(headings),
        time_columns=tuple(column.index for column in times),
        time_unit_s=_TIME_UNITS_S.get(time_unit.lower()),
        columns=tuple(magnitudes or signals),
        angles=tuple(angles),
        warnings=tuple(warnings),
    )


def _column(index: int, heading: str) -> Column:
    """`UL1 (kV)` and `UL1_kV` give a unit. A bare `(A)` may instead be a phase, so it stays."""
    heading = " ".join(heading.split())
    match = _BRACKETED.fullmatch(heading) or re.fullmatch(r"(.+)[_/ ]([km][VA])", heading)
    if not match:
        return Column(index, heading, "", 1.0)
    unit, factor = base_unit(match[2])
    if unit in ("B", "C") or (unit == "A" and not re.search(r"[Ii][\w']{1,3}\b|\d", match[1])):
        return Column(index, heading, "", 1.0)
    if unit in ("V", "A", "deg", "°", "rad", "Hz", "pu") or unit.lower() in _TIME_UNITS_S:
        return Column(index, match[1], unit, math.degrees(1) if unit == "rad" else factor)
    return Column(index, match[1] if _TIME.fullmatch(match[1]) else heading, "", 1.0)


def _phasor_pairs(
    signals: list[Column], source: Source
) -> tuple[list[Column], list[Column], list[str]]:
    """Magnitudes, their angles, and warnings; all empty in a file of samples."""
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
        found[match[1].casefold()] = Column(column.index, match[1], column.unit, column.factor)
    if len(plain) > len(magnitudes) + len(angles) and not magnitudes.keys() & angles.keys():
        return [], [], []
    for key in sorted(magnitudes.keys() ^ angles.keys()):
        name, part = (
            (magnitudes[key].name, "ang") if key in magnitudes else (angles[key].name, "mag")
        )
        source.fail(f"the column '{name} {part}' is missing")
    warnings = [f"Columns that are not phasors are left out: {', '.join(plain)}."] if plain else []
    return list(magnitudes.values()), [angles[key] for key in magnitudes], warnings
