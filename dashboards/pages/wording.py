"""Numbers, times and names as an engineer writes them."""

import math

from dashboards.statistics.titles import title
from processors.site import BUS
from processors.units import DAY_S, HOUR_S
from streams.clock import to_datetime

UNKNOWN = "–"
_SPACE = "\N{NO-BREAK SPACE}"
_PREFIXES = {-4: "p", -3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}
_PREFIXED_UNITS = frozenset({"Ω", "V", "A", "S", "Hz"})
_TIME_UNITS = ((2 * DAY_S, DAY_S, "d"), (5400, HOUR_S, "h"), (120, 60, "min"), (1, 1, "s"))

_LABELS = {
    BUS: "Busbar",
    "qu": "qu",
    "qu2": "qu2",
    "sin_phi": "sin φ",
    "cos_phi": "cos φ",
    "ringing": "Neutral ringing",
}


def number(value: float, digits: int = 3) -> str:
    """To that many significant digits, and never with an exponent."""
    rounded = float(f"{value:.{digits}g}")
    text = f"{rounded:,.9f}".rstrip("0").rstrip(".")
    return text.replace("-", "−") if text != "-0" else "0"


def quantity(value: float | None, unit: str = "") -> str:
    """With an SI prefix where the unit takes one: 262 kΩ, 12.7 Hz, 4.2 %."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    if unit == "s":
        return duration(value)
    value = float(f"{value:.{2 if unit == '%' and abs(value) < 10 else 3}g}")
    power = 0
    if value and unit in _PREFIXED_UNITS:
        power = min(max(math.floor(math.log10(abs(value)) / 3), min(_PREFIXES)), max(_PREFIXES))
    return f"{number(value / 1000**power)}{_SPACE}{_PREFIXES[power]}{unit}".rstrip(_SPACE)


def roughly(value: float | None, unit: str) -> str:
    """To two digits, for an estimate that is good for no more."""
    return quantity(value and float(f"{value:.2g}"), unit)


def duration(seconds: float) -> str:
    for least, size, unit in _TIME_UNITS:
        if abs(seconds) >= least:
            value = seconds / size
            return f"{number(value, 2 if unit != 's' and value < 100 else 3)}{_SPACE}{unit}"
    return f"{number(seconds * 1000)}{_SPACE}ms" if seconds else f"0{_SPACE}s"


def share(fraction: float | None) -> str:
    """In whole percent. Only certainty reads 100 %."""
    if fraction is None:
        return UNKNOWN
    return f"{min(round(fraction * 100), 99 if fraction < 1 else 100)}{_SPACE}%"


def moment(time_us: int, precision: str = "minutes") -> str:
    """In UTC, to `minutes`, `seconds` or `milliseconds`."""
    return to_datetime(time_us).replace(tzinfo=None).isoformat(_SPACE, precision)


def label(name: str) -> str:
    """One of our own identifiers as words. Never for a user's name, which stays as written."""
    return _LABELS.get(name) or title(name)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
