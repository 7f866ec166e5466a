"""Events that outlast a scene. Each is reported when it is found to last, and again when over."""

from dataclasses import replace

from processors.events import Event

_JOIN_US = 50_000
"""An event that begins this soon after another's scene has ended is the same one."""

_RESTRIKE_US = 400_000
"""So is an arc on the same feeder that has only paused."""


def carry_on(
    standing: list[Event], found: list[Event], close: bool
) -> tuple[list[Event], list[Event]]:
    """What stands now, and what is to be reported. With `close`, nothing is left standing."""
    found = list(found)
    reports: list[Event] = []
    stands: list[Event] = []
    for earlier in standing:
        later = next((event for event in found if _continues(earlier, event)), None)
        if later:
            found.remove(later)
        event = _joined(earlier, later) if later else replace(earlier, ongoing=False)
        (stands if event.ongoing and not close else reports).append(event)
    reports = [replace(event, ongoing=False) for event in reports]
    if close:
        return [], reports + [replace(event, ongoing=False) for event in found]
    return stands + [event for event in found if event.ongoing], reports + found


def _continues(earlier: Event, later: Event) -> bool:
    slack_us = _RESTRIKE_US if earlier.arcing or earlier.subharmonic_hz else _JOIN_US
    same = (earlier.kind, earlier.phase) == (later.kind, later.phase)
    return same and later.start_us < earlier.end_us + slack_us


def _joined(earlier: Event, later: Event) -> Event:
    """As first measured, with the later scene's ending, and its resistance if that is lower."""
    event = replace(
        earlier,
        duration_s=(later.end_us - earlier.start_us) / 1e6,
        ongoing=later.ongoing,
        verdict=later.verdict,
        self_extinguished=later.self_extinguished,
        evolved_into=later.evolved_into,
        summary=later.summary,
    )
    if later.resistance_ohm and later.resistance_ohm < (earlier.resistance_ohm or 0):
        return replace(
            event, resistance_ohm=later.resistance_ohm, fault_current_a=later.fault_current_a
        )
    return event
