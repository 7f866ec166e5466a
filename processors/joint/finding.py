"""One event from what each device said alone, and what their samples show together."""

from dataclasses import replace

from processors.episodes.earth.summary import earth_fault_summary
from processors.events import Event, EventKind, Finding
from processors.site import BUS

SERIOUSNESS = (
    EventKind.DISTURBANCE,
    EventKind.FERRORESONANCE,
    EventKind.EARTH_FAULT,
    EventKind.BROKEN_CONDUCTOR,
    EventKind.SHORT_CIRCUIT,
    EventKind.DOUBLE_EARTH_FAULT,
)
"""The kinds that are joined. A bay that does not carry a later one may take it for an earlier."""

_OF_THE_PLACE = (
    "feeder",
    "feeders",
    "feeder_confidence",
    "resistance_ohm",
    "time_to_minimum_s",
    "resistance_track",
    "fault_current_a",
    "section",
    "distance_km",
    "distance_range_km",
    "findings",
)
"""What only the faulty feeder's currents can tell."""


def telling(event: Event, together: Event | None = None) -> tuple[int, bool, bool, bool]:
    """For choosing among reports of one fault: the faulty bay's own has seen most."""
    names_a_feeder = is_feeder(event.feeder)
    agrees = names_a_feeder and together is not None and together.feeder == event.feeder
    return SERIOUSNESS.index(event.kind), agrees, names_a_feeder, event.phase is not None


def joint_event(best: Event, together: Event | None, claims: list[str]) -> Event:
    """`best` gives the fault's course, since `together` holds only its first half second.

    `claims` are the feeders that the devices named alone.
    """
    if together and SERIOUSNESS.index(together.kind) > SERIOUSNESS.index(best.kind):
        return _found(together, "only the recordings together show what it was")
    if best.kind is not EventKind.EARTH_FAULT:
        if best.kind is EventKind.DOUBLE_EARTH_FAULT:
            best = replace(best, feeders=tuple(sorted({*best.feeders, *claims})))
        return _found(best, "from the recording that shows most of it")
    if together is None or together.kind is not best.kind:
        together = replace(_unplaced(best), findings=best.findings)

    if is_feeder(together.feeder) or (together.feeder == BUS and not claims):
        reason = "chosen from all the recordings, aligned on the busbar's voltages"
        if together.feeder == best.feeder:
            return _found(replace(best, feeder_confidence=together.feeder_confidence), reason)
        event = replace(best, **{name: getattr(together, name) for name in _OF_THE_PLACE})
    elif together.feeder is None and claims == [best.feeder]:
        return _found(best, "only this feeder's own recording names it")
    else:
        reason = "the recordings do not agree" if claims else "no feeder stands out in any of them"
        event = _unplaced(best)
    return _found(replace(event, summary=earth_fault_summary(event, tripped=False)), reason)


def is_feeder(feeder: str | None) -> bool:
    return feeder not in (None, BUS)


def _unplaced(event: Event) -> Event:
    blank = Event(substation=event.substation, kind=event.kind, start_us=0, duration_s=0.0)
    place = {name: getattr(blank, name) for name in _OF_THE_PLACE if name != "findings"}
    return replace(event, **place)


def _found(event: Event, reason: str) -> Event:
    finding = Finding(
        question="feeder",
        method="joint",
        answer=event.feeder,
        confidence=event.feeder_confidence,
        reason=reason,
    )
    return replace(event, findings=(finding, *event.findings))
