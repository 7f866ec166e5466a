"""When alerts are raised. Each field is a site-file key, for a fleet, substation or feeder."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    incipient_resistance_ohm: float = 350e3
