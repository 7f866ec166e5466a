"""When a COMTRADE recording starts. A wrong time never costs the samples."""

import re
from datetime import UTC, datetime

from processors.units import MINUTE_US, SECOND_US
from streams.clock import to_microseconds
from streams.files.months import month_in

_MOMENT = re.compile(
    r"(\d{1,4})[/. -](\d\d?|[^\W\d]{3,9})[/. -](\d{1,4})[,\sT]+(\d\d?):\s*(\d\d?):\s*(\d\d?)"
    r"(?:[.,:](\d{0,12})|(\d{3,9})(?:\.0*)?)?\s*([AP]M)?,*"
)
_TIME_CODE = re.compile(r"([+-]?)(\d\d?)(?:h(\d\d)?)?", re.IGNORECASE)


def start_time(start: str, trigger: str, month_first: bool, warnings: list[str]) -> tuple[int, int]:
    """Microseconds since 1970 (0 if the clock cannot be used), and the decimals of its seconds."""
    fault = f"The start {start[:40]!r} cannot be a time"
    if moment := _moment(start, month_first, warnings):
        return moment
    if (moment := _moment(trigger, month_first, warnings)) and moment[0]:
        warnings.append(f"{fault}: the time of the trigger stands in for it.")
        return moment
    warnings.append(f"{fault}: times count from 1970.")
    return 0, 6


def zone_offset_us(time_code: str) -> int:
    """How far the file's times are ahead of UTC, from a code such as -5h30."""
    match = _TIME_CODE.fullmatch(time_code)
    if not match:
        return 0
    minutes = 60 * int(match[2]) + int(match[3] or 0)
    return (-1 if match[1] == "-" else 1) * minutes * MINUTE_US


def _moment(text: str, month_first: bool, warnings: list[str]) -> tuple[int, int] | None:
    match = _MOMENT.fullmatch(text)
    if not match:
        return None
    date, fraction, notes = text[: match.end(3)], match[7] or match[8] or "", []
    day, year, hour, minute, second = (int(match[n]) for n in (1, 3, 4, 5, 6))
    month = int(match[2]) if match[2].isdigit() else month_in(match[2]) or 0
    if len(match[1]) == 4:
        year, day = day, year
    else:
        year += 0 if len(match[3]) > 2 else 2000 if year < 70 else 1900
        day, month = (month, day) if month_first and match[2].isdigit() else (day, month)
        if month > 12 >= day:
            day, month = month, day
            notes.append(f"The date {date} has day and month in the other order.")
        elif month_first and len(match[3]) == 4 and month != day <= 12:  # as later revisions write
            notes.append(f"With no revision year stated, the date {date} is read as month first.")
    if not (1970 <= year <= 2200 and day and month):
        warnings.append(f"The recorder's clock was not set ({date}): times count from 1970.")
        return 0, len(fraction)
    hour = hour % 12 + 12 * (match[9] == "PM") if match[9] else hour
    try:
        minute_us = to_microseconds(datetime(year, month, day, hour, minute, tzinfo=UTC))
    except ValueError:
        return None
    if second > 60:
        return None
    if match[8]:
        notes.append(
            f"The start has no decimal point; its seconds are read as {second}.{fraction}."
        )
    warnings += notes
    return minute_us + second * SECOND_US + int(fraction[:6].ljust(6, "0")), len(fraction)
