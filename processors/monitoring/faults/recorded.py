"""One event for a fault that both a recording and phasors have seen."""

from dataclasses import replace

from processors.events import Event, EventKind, Verdict
from processors.units import SECOND_US
from processors.wording import ohms, place

_SLACK_US = 2 * SECOND_US
"""Frames place a fault's start and end only to the second."""
_WORSENED = 0.8
_CREW_S = 600.0
"""A permanent fault that ends after this long may have been switched out or repaired."""


def overlaps(recorded: Event, start_us: int, end_us: int) -> bool:
    return recorded.start_us <= end_us + _SLACK_US and recorded.end_us >= start_us - _SLACK_US


def joined(followed: Event, recorded: Event) -> Event:
    """The recording's diagnosis, with the start, duration and ending that the frames followed."""
    event = replace(
        recorded,
        start_us=followed.start_us,
        duration_s=followed.duration_s,
        ongoing=followed.ongoing,
        self_extinguished=followed.self_extinguished,
        verdict=followed.verdict,
        u0_percent=max(followed.u0_percent or 0.0, recorded.u0_percent or 0.0) or None,
    )
    if event.self_extinguished and event.duration_s >= _CREW_S:
        event = replace(event, self_extinguished=None)
    if recorded.verdict is Verdict.PERMANENT and not event.self_extinguished:
        event = replace(event, verdict=Verdict.PERMANENT)
    if event.kind is not EventKind.EARTH_FAULT:
        return replace(event, reached_earth=followed.reached_earth or recorded.reached_earth)
    if recorded.start_us != followed.start_us:  # These count from the recording's own onset.
        event = replace(event, resistance_track=(), time_to_minimum_s=None)
    ohm, recorded_ohm = followed.resistance_ohm, recorded.resistance_ohm
    if ohm and (recorded_ohm is None or ohm < _WORSENED * recorded_ohm):
        event = replace(event, resistance_ohm=ohm, fault_current_a=followed.fault_current_a)
    return summarised(event, "a recording and phasors")


def summarised(event: Event, source: str) -> Event:
    through = "" if event.resistance_ohm is None else f" through {ohms(event.resistance_ohm)}"
    where = place(event.feeder, event.phase)
    return replace(event, summary=f"Earth fault{through} on {where}, from {source}.")
