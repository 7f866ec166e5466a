"""An earth fault in one sentence."""

from processors.events import Event
from processors.site import BUS
from processors.wording import ohms


def earth_fault_summary(event: Event, tripped: bool, ending: str | None = None) -> str:
    """`ending` says how it ended, where the event and `tripped` do not."""
    parts = ["Earth fault", *([f"phase {event.phase}"] if event.phase else [])]
    if event.feeder:
        parts.append(
            "busbar or an unmeasured feeder" if event.feeder == BUS else f"feeder {event.feeder}"
        )
    if event.distance_km is not None:
        parts.append(f"{event.distance_km:.1f} km out")
    if event.resistance_ohm is not None:
        parts.append(ohms(event.resistance_ohm))
    if event.arcing:
        parts.append("arcing")
    if event.strikes and event.strikes > 1:
        parts.append(f"{event.strikes} strikes")
    if event.evolved_into:
        parts.append(f"turned into a {event.evolved_into.replace('_', ' ')}")
    if ending:
        parts.append(ending)
    elif event.self_extinguished:
        parts.append("went out by itself")
    elif tripped or not event.evolved_into:
        parts.append("ended by a breaker" if tripped else "not seen to end")
    if event.subharmonic_hz is not None:
        parts.append(f"neutral rang at {event.subharmonic_hz:.1f} Hz")
    return ", ".join(parts) + "."
