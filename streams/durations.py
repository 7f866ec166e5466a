"""Lengths of time as people type them."""

import re

from processors.errors import ZeroseqError
from processors.units import DAY_S, HOUR_S

_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": HOUR_S, "d": DAY_S}
_LONGEST_S = 3660 * DAY_S


class DurationError(ZeroseqError):
    """Text is not a length of time."""


def parse_duration(text: str) -> float:
    """In seconds, which is also the unit of a bare number."""
    match = re.fullmatch(rf"(\d+\.?\d*) ?({'|'.join(_UNITS_S)})?", text)
    length_s = float(match[1]) * _UNITS_S[match[2] or "s"] if match else 0
    if not 0.1 <= length_s <= _LONGEST_S:
        raise DurationError(f"{text!r} is not a time such as 90s, 12h or 3d, up to ten years")
    return length_s
