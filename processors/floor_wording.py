"""How faint a leak each feeder can see, in words."""

import math

from processors.readings import FLOOR_LIMITS, Limit
from processors.wording import ohms

GOOD_FLOOR_OHM = 300e3
"""Trees and cracked insulators start at 20 to 300 kΩ, so a higher floor sees them all."""

_REASONS = {
    Limit.LEARNING: "still learning",
    Limit.NOISE: "limited by noise in its sensor",
    Limit.LOAD: "limited by load in its sensor",
    Limit.WANDER: "limited by slow changes in its line or sensor",
    Limit.NEUTRAL: "limited by movement of the neutral voltage",
    Limit.OTHERS: "limited by weather or a leak on other feeders",
    Limit.SETTING: "as set in the site file",
    Limit.UNSCALED: "its values are not primary volts and amperes",
    Limit.FOUR_WIRE: "load returns through the neutral of this network",
}


def limit_of(floor_limit: float | None) -> Limit | None:
    """From the `floor_limit` column. None where that minute was not measured."""
    known = floor_limit is not None and 0 <= floor_limit < len(FLOOR_LIMITS)
    return FLOOR_LIMITS[int(floor_limit or 0)] if known else None


def limit_words(limit: Limit) -> str:
    return _REASONS[limit]


def floor_words(feeder: str, floor_ohm: float | None, floor_limit: float | None) -> str:
    """Such as "F3 can see only to 90 kΩ, limited by load in its sensor"."""
    limit = limit_of(floor_limit)
    if limit is None:
        return f"{feeder} is not being measured"
    if floor_ohm is None or math.isnan(floor_ohm):
        if limit is Limit.LEARNING:
            return f"{feeder} is still learning"
        return f"{feeder} gets no alerts in ohms: {_REASONS[limit]}"
    if limit is Limit.LEARNING:
        return f"{feeder} is still learning, and so far can see down to {ohms(floor_ohm)}"
    if floor_ohm >= GOOD_FLOOR_OHM and limit is not Limit.SETTING:
        return f"{feeder} can see down to {ohms(floor_ohm)}"
    return f"{feeder} can see only to {ohms(floor_ohm)}, {_REASONS[limit]}"
