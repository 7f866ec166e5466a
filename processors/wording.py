"""Quantities as an operator would say them."""

from processors.events import Phase
from processors.site import BUS
from processors.units import DAY_S, HOUR_S

EVERY_FEEDER = "the phase currents of every feeder"


def ohms(resistance_ohm: float) -> str:
    rounded = float(f"{resistance_ohm:.2g}")
    for scale, unit in ((1e6, "MΩ"), (1e3, "kΩ")):
        if rounded >= scale:
            return f"{rounded / scale:g} {unit}"
    return f"{rounded:g} Ω"


def period(duration_s: float) -> str:
    for scale, unit in ((DAY_S, "days"), (HOUR_S, "h"), (60, "min")):
        if duration_s >= 2 * scale:
            return f"{duration_s / scale:.0f} {unit}"
    return f"{duration_s:.0f} s" if duration_s >= 10 else f"{duration_s:.2g} s"


def place(feeder: str | None, phase: Phase | None = None) -> str:
    """To follow the word "on"."""
    if feeder == BUS:
        where = "the busbar or an unmeasured feeder"
    else:
        where = f"feeder {feeder}" if feeder else "this network"
    return f"phase {phase} of {where}" if phase else where


def contact_with_earth(reached_earth: bool | None) -> str:
    """Of a broken conductor. A sentence, less its full stop."""
    if reached_earth is None:
        return "Whether it has reached earth cannot be told"
    if reached_earth:
        return "It has reached earth"
    return "No current to earth is seen, but dry ground draws none"


def doubt(seen: str, either: str, needs: str) -> str:
    """Of an event that is not assessed: what was seen, what it may be, and what would tell."""
    return f"{seen}. It may be {either}. Telling which needs {needs}."
