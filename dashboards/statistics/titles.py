"""What people read in place of the names that programs use."""

import re

_TITLES = {
    "kind": "Kind of fault",
    "evolution": "One kind turning into another",
    "resistance": "Fault resistance",
    "transient": "Charge transient",
    "subharmonic": "Subharmonic ringing",
    "self_extinguished": "Self-extinguished",
    "high_speed_reclosure": "High-speed reclosure",
    "self_extinguished_by_current": "Self-extinguished, by current",
    "tripped_by_current": "Tripped, by current",
    "resistance_ohm": "Fault resistance (Ω)",
    "time_to_minimum_s": "Time to lowest resistance (s)",
    "duration_s": "Duration (s)",
    "u0_percent": "Neutral voltage (%)",
    "fault_current_a": "Fault current (A)",
    "self_extinguished_current_a": "Current, self-extinguished (A)",
    "strikes": "Strikes, when arcing",
    "arcing_time_s": "Arcing time (s)",
    "arcing_overvoltage_pu": "Overvoltage, when arcing (pu)",
    "transient_hz": "Transient frequency (Hz)",
    "subharmonic_v": "Subharmonic amplitude (V)",
    "subharmonic_hz": "Subharmonic frequency (Hz)",
}
_DISTORTION = re.compile(r"(u0|ir)_thd_(low|high)_(\w+)_percent")
_ORDERS = {"low": "2–6", "high": "7–20"}


def title(name: str) -> str:
    """Of a grouping, a count, a class or a quantity; not of a substation or a feeder."""
    if found := _DISTORTION.fullmatch(name):
        signal, band, period = found.groups()
        return f"{signal.capitalize()} THD {_ORDERS[band]}, {period} (%)"
    return _TITLES.get(name) or name[:1].upper() + name[1:].replace("_", " ")
