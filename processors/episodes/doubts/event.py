"""How a doubt is reported: what was seen, what it may be, and which channels would tell."""

from processors.episodes.capture.trace import Trace
from processors.events import Event, EventKind, Verdict

EVERY_FEEDER = "the phase currents of every feeder"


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
        summary=f"{seen}. It may be {either}. Telling which needs {needs}.",
    )
