"""What a flag's text means. Each refuses bad text with a sentence that argparse prints."""

from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from processors.units import DAY_S
from streams.clock import to_microseconds
from streams.durations import DurationError, parse_duration


def within(kind: type[int | float], low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        with suppress(ValueError):
            if low <= kind(text) <= high:
                return kind(text)
        noun = "whole number" if kind is int else "number"
        raise ArgumentTypeError(f"{text!r} is not a {noun} from {low} to {high}")

    return parse


def seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) <= DAY_S:
            return float(text)
    raise ArgumentTypeError(f"{text!r} is not a number of seconds, above 0 and up to {DAY_S}")


def duration(text: str) -> float:
    try:
        return parse_duration(text)
    except DurationError as error:
        raise ArgumentTypeError(str(error)) from error


def interval(text: str) -> float | None:
    return None if text in ("never", "0") else duration(text)


def moment_us(text: str) -> int:
    """ISO 8601, in UTC unless it names a zone. A year or a month stands for its first day."""
    date = text + "-01-01"[len(text) - 4 :] if len(text) in (4, 7) else text
    with suppress(ValueError):
        return to_microseconds(datetime.fromisoformat(date))
    raise ArgumentTypeError(f"{text!r} is not a date like 2026, 2026-03-14 or 2026-03-14T09:00Z")


def simulated_moment_us(text: str) -> int:
    time_us = moment_us(text)
    if not moment_us("1971") <= time_us < moment_us("2201"):
        raise ArgumentTypeError(f"{text!r} is not a date from 1971 to 2200")
    return time_us


def html_path(text: str) -> Path:
    """`--report *.cfg` must not write over a recording."""
    if Path(text).suffix.lower() not in (".html", ".htm"):
        raise ArgumentTypeError(f"{text!r} does not end in .html")
    return Path(text)
