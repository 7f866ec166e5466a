"""Units as recorders write them."""

import re
from dataclasses import dataclass

_VOLTS_OR_AMPERES = re.compile(
    r"(?P<prefix>[kKкК千]|[mм毫]|M)?\s*(?:(?P<volts>[VvВв伏]|[Vv]olts?)|[AaАа安]|[Aa]mp(?:ere)?s?)"
    r"(?:[ _]?(?i:rms|ac|prim?|sec))?"
)
ANGLE_UNITS = {
    "deg": re.compile(r"deg(?:rees?|s)?\.?|°|º|grad(?:os|i)?|graus|degrés?|град\w*\.?|度", re.I),
    "rad": re.compile(r"rad(?:ians?|s)?|рад|弧度", re.I),
}
TIME_UNITS_S = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
TIME_UNITS_S |= {"с": 1.0, "мс": 1e-3, "мкс": 1e-6, "min": 60.0, "h": 3600.0}
SIGNAL_UNITS = ("V", "A", "Hz", "pu", *ANGLE_UNITS)
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")


@dataclass(frozen=True)
class Column:
    """Its numbers, times `factor`, are in `unit`."""

    index: int
    name: str
    unit: str
    factor: float = 1.0


def headed_column(index: int, heading: str, unit_text: str = "") -> Column:
    """`UL1 (kV)` and `UL1_kV` give a unit. A bare `(A)` may instead be a phase, so it stays."""
    name = heading = " ".join(heading.split())
    match = _BRACKETED.fullmatch(heading) or re.fullmatch(r"(.+)[_/ ]([km][VA])", heading)
    if match and not unit_text and (match[2] != "A" or re.search(r"[Ii][\w']{1,3}\b|\d", match[1])):
        name, unit_text = match[1], match[2]
    unit, factor = base_unit(unit_text)
    if unit in SIGNAL_UNITS or unit.lower() in TIME_UNITS_S:
        return Column(index, name, unit, factor)
    return Column(index, heading, "")


def base_unit(text: str) -> tuple[str, float]:
    """("V", 1000) for "kV", ("deg", 1) for "°". Any other kind of unit comes back as it is."""
    for unit, spellings in ANGLE_UNITS.items():
        if spellings.fullmatch(text.strip()):
            return unit, 1.0
    match = _VOLTS_OR_AMPERES.fullmatch(text.strip())
    if not match:
        return text.strip(), 1.0
    prefix = match["prefix"]
    # No recorder measures megavolts: "MV" and "MA" come from those that write only capitals.
    factor = 1.0 if not prefix else 1e3 if prefix in "kKкК千" else 1e-3
    return ("V" if match["volts"] else "A"), factor
