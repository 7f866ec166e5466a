"""A doubt as an event: a disturbance that is not assessed, and so raises no alert."""

from processors.episodes.capture.trace import Trace
from processors.events import Event, EventKind, Verdict
from processors.wording import doubt


def doubt_event(
    substation: str, trace: Trace, cycles: range, *, seen: str, either: str, needs: str
) -> Event:
    scene = trace.scene
    return Event(
        substation=substation,
        kind=EventKind.DISTURBANCE,
        start_us=scene.time_us(cycles.start * scene.per_cycle),
        duration_s=len(cycles) / scene.frequency_hz,
        verdict=Verdict.NOT_ASSESSED,
        summary=doubt(seen, either, needs),
    )
