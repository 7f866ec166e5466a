"""The time column of a CSV file: a count of seconds, or a date and time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from processors.arrays import Reals
from processors.units import DAY_S
from streams.clock import to_microseconds
from streams.files.months import month_in

_MOMENT = re.compile(
    r"(?P<date>.*?)[T\s,_]*(?<!\d)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,:]\d+)?))?"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_PLAIN_ISO = re.compile(r"(?:\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?Z?\n)*+")
_UNIX_SECONDS = (3e8, 7e9)
_SPREADSHEET_DAYS = (25_569, 73_051)
"""1970 and 2100."""
_DOTNET_TICKS = (621_355_968e9, 6.63e17)
"""Likewise, in the tenths of a microsecond since year 1 that historians count."""
_CLOSEST_FRAMES_S = 1 / 250
_CLOSEST_SAMPLES_S = 1e-6


class BadTimeError(ValueError):
    """Carries the position of the cell in its batch."""

    def __init__(self, row: int, cell: str) -> None:
        super().__init__(f"{cell[:40]!r} is not a time such as 0.25 or 2026-03-14T09:00:00Z")
        self.row = row


@dataclass(frozen=True)
class Clock:
    """Turns cells into seconds since the first row."""

    start_us: int
    origin: float
    """The first row's own reading: a count, or microseconds since 1970."""
    unit_s: float
    dated: bool = False
    month_first: bool = False
    warnings: tuple[str, ...] = ()
    whole_ms: bool = False
    """A count of days cannot hold a second exactly, and a frame must not slip out of its own."""

    def seconds(self, cells: Sequence[str]) -> Reals:
        readings = _moments_us(cells, self.month_first) if self.dated else _counts(cells)
        seconds = (readings - self.origin) * self.unit_s
        return seconds.round(3) if self.whole_ms else seconds


def looks_like_time(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?[.,]?\d[\d.,eE+-]*", cell) or _MOMENT.fullmatch(cell[:60]))


def fit_clock(cells: Sequence[str], unit_s: float | None, are_frames: bool) -> Clock:
    """The clock for a column that starts with these cells. `unit_s` is what its heading says."""
    if ":" in cells[0]:
        return _calendar(cells)
    counts = _counts(cells)
    first = float(counts[0])
    if not unit_s and _are_days(counts, are_frames):
        start_us = 1000 * round((first - _SPREADSHEET_DAYS[0]) * DAY_S * 1000)
        warnings = ("The times are read as spreadsheet days.",)
        return Clock(start_us, first, DAY_S, warnings=warnings, whole_ms=are_frames)
    if not unit_s and _DOTNET_TICKS[0] < first < _DOTNET_TICKS[1]:
        return Clock(1000 * round((first - _DOTNET_TICKS[0]) / 1e4), first, 1e-7)
    for unit in (unit_s,) if unit_s else (1.0, 1e-3, 1e-6, 1e-9):
        if _UNIX_SECONDS[0] < first * unit < _UNIX_SECONDS[1]:
            return Clock(round(first * unit * 1e6), first, unit)
    return Clock(0, first, unit_s or 1.0)


def _are_days(counts: Reals, are_frames: bool) -> bool:
    """Seconds since midnight are such numbers too, but as seconds these would be too close."""
    steps = np.diff(counts)
    if not (_SPREADSHEET_DAYS[0] < counts[0] < _SPREADSHEET_DAYS[1] and np.any(steps > 0)):
        return False
    step = float(np.median(steps) or steps.mean())
    if not are_frames:
        return step < _CLOSEST_SAMPLES_S
    return step < _CLOSEST_FRAMES_S or any(abs(step * DAY_S - each) < 1 for each in (600, 900))


def _calendar(cells: Sequence[str]) -> Clock:
    ambiguous = re.match(r"\d\d?[/-]\d\d?[/-]\d", cells[0].strip())
    orders = (True, False) if re.search("[AP]M", cells[0].upper()) else (False, True)
    readings, failures = {}, []
    for month_first in orders if ambiguous else (False,):
        try:
            readings[month_first] = _moments_us(cells, month_first)
        except BadTimeError as error:
            failures.append(error)
    if not readings:
        raise max(failures, key=lambda error: error.row)
    # Read in the wrong order, midnight is a leap of a month.
    month_first = min(readings, key=lambda order: np.ptp(readings[order]))
    first = int(readings[month_first][0])
    clock = Clock(first, first, 1e-6, dated=True, month_first=month_first)
    if not 0 <= first < _UNIX_SECONDS[1] * 1e6:
        warning = f"The recorder's clock was not set ({cells[0]}): times count from 1970."
        return replace(clock, start_us=0, warnings=(warning,))
    if len({int(moments[0]) for moments in readings.values()}) > 1:
        order = "month before day" if month_first else "day before month"
        warning = f"The date in {cells[0]!r} is read as {order}; write 2026-03-14 to be sure."
        return replace(clock, warnings=(warning,))
    return clock


def _counts(cells: Sequence[str]) -> Reals:
    try:
        counts = np.array(cells, float)
    except ValueError:
        counts = np.array([_count(cell) for cell in cells])
    if not np.all(np.abs(counts) < 1e20):
        row = int(np.argmin(np.abs(counts) < 1e20))
        raise BadTimeError(row, cells[row])
    return counts


def _count(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return np.nan


def _moments_us(cells: Sequence[str], month_first: bool) -> Reals:
    """Integers, in fact: a float cannot hold the microseconds of a date in year 1."""
    text = "\n".join(cells) + "\n"
    if _PLAIN_ISO.fullmatch(text):
        try:
            stamps = np.array(text.replace("Z", "").splitlines(), "datetime64[us]")
            return stamps.view(np.int64)
        except ValueError:
            pass
    moments = []
    for row, cell in enumerate(cells):
        try:
            moments.append(_moment_us(cell.strip(), month_first))
        except (ValueError, OverflowError):
            raise BadTimeError(row, cell) from None
    return np.array(moments)


def _moment_us(cell: str, month_first: bool) -> int:
    match = _MOMENT.fullmatch(cell[:60])
    if not match:
        raise ValueError(cell)
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", ".").replace(":", "."))
    if hour > 24 or minute > 59 or second >= 61:
        raise ValueError(cell)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    if match["sign"]:
        ahead = 60 * int(match["hours"]) + int(match["minutes"] or 0)
        minute -= ahead if match["sign"] == "+" else -ahead
    since_midnight_s = 3600 * hour + 60 * minute + second
    return _midnight_us(match["date"], month_first) + round(1e6 * since_midnight_s)


@lru_cache(maxsize=16)
def _midnight_us(date: str, month_first: bool) -> int:
    if not date:
        return 0
    numbers = re.findall(r"\d+", date)
    named = month_in(date) if len(numbers) < 3 else None
    if named:
        numbers.insert(1, str(named))
    first, second, third = numbers
    if len(first) == 4:
        year, month, day = first, second, third
    else:
        day, month = (second, first) if month_first and not named else (first, second)
        year = third if len(third) > 2 else f"20{third:0>2}"
    return to_microseconds(datetime(int(year), int(month), int(day), tzinfo=UTC))
