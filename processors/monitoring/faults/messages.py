"""What the alerts on a standing fault say."""

from processors.events import Event, EventKind
from processors.wording import ohms, place

_LIES = {True: "It is on the ground", False: "It may yet fall", None: "It may be on the ground"}


def message(event: Event) -> str:
    where = place(event.feeder, event.phase)
    if event.kind is EventKind.BROKEN_CONDUCTOR:
        return (
            f"A conductor is broken, or a pole stands open, on {where}. "
            f"{_LIES[event.reached_earth]}, and both ends may be live: switch the feeder off."
        )
    if event.kind is EventKind.FERRORESONANCE:
        at = f" at {event.subharmonic_hz:.0f} Hz" if event.subharmonic_hz else ""
        return (
            f"The neutral is in ferroresonance{at}, which burns out voltage transformers. "
            "Switch a cable or a damping resistor in, or the busbar off."
        )
    if len(event.feeders) > 1:
        where = f"feeders {' and '.join(event.feeders)}"
    what = "An earth fault" if event.kind is EventKind.EARTH_FAULT else "A double earth fault"
    through = "" if event.resistance_ohm is None else f" through {ohms(event.resistance_ohm)}"
    shift = f", with U0 at {event.u0_percent:.0f} %" if (event.u0_percent or 0) >= 1 else ""
    return f"{what}{through} stands on {where}{shift}. A conductor may be down: isolate it."
