"""Whether the busbar is alive, and whether its voltage transformers tell the truth."""

import numpy as np

from processors.episodes.capture.scene import Scene
from processors.events import PHASES, Event, EventKind, Verdict
from processors.signal.sequence import cycle_phasors, line_to_line

_ALIVE = 0.45
_DEAD = 0.2
_FUSE_BLOWN = 0.7
_UNTOUCHED = 0.03
_STEADY_LOAD = 0.1


def live_cycles(scene: Scene) -> tuple[int, int]:
    """The first run of cycles with the supply on, less those in which it came or went."""
    u0_v = np.abs(scene.u0_phasors)
    alive = (scene.u1_v > _ALIVE * scene.level_v) & (scene.u1_v > 0.4 * u0_v)
    first = int(np.argmax(alive))
    stop = first + int(np.argmin(np.append(alive[first:], False)))
    if stop < scene.cycles:
        # Motors hold the voltage up for a while after the breaker has opened.
        line_v = np.abs(line_to_line(scene.phase_phasors, axis=1)).max(axis=1)
        full = np.flatnonzero(line_v[:stop] > 0.9 * np.sqrt(3) * scene.level_v)
        stop = int(full[-1]) if len(full) else first
    return first + 2 * (first > 0), stop


def supply_events(substation: str, scene: Scene) -> list[Event]:
    """The busbar's being energised, or going dead."""
    dead = scene.u1_v < _DEAD * scene.level_v
    events = []
    if dead[0]:
        event = Event(
            substation=substation,
            kind=EventKind.LINE_SWITCHING,
            start_us=scene.time_us(int(np.argmin(dead)) * scene.per_cycle),
            duration_s=0.0,
            summary="The supply was switched on.",
        )
        events.append(event)
    if dead[-1]:
        lost = int(np.flatnonzero(scene.u1_v > 0.9 * scene.level_v)[-1]) + 1
        event = Event(
            substation=substation,
            kind=EventKind.INTERRUPTION,
            start_us=scene.time_us(lost * scene.per_cycle),
            duration_s=(scene.cycles - lost) / scene.frequency_hz,
            verdict=Verdict.PERMANENT,
            summary="The supply was lost, and did not come straight back.",
        )
        events.append(event)
    return events


def fuse_failure(substation: str, scene: Scene) -> Event | None:
    """Measured voltages sink or return while the others, and every current, stay put.

    No fault does that: an earth fault lifts the sound phases, a short circuit draws current, and
    a dead busbar feeds no load. The loss of more than one phase needs a load current to tell.
    """
    size_v = np.abs(scene.phase_phasors)
    moved = np.abs(size_v - size_v[0]) / scene.level_v
    lost = moved[-1] > 1 - _FUSE_BLOWN
    if not lost.any() or moved[:, ~lost].max(initial=0) > _UNTOUCHED:
        return None
    if min(size_v[0, lost].max(), size_v[-1, lost].max()) > _FUSE_BLOWN * scene.level_v:
        return None
    loads_a = [
        np.abs(cycle_phasors(c.phases.T, scene.per_cycle)).max(axis=1)
        for c in scene.feeders.values()
        if c.phases is not None
    ]
    total_a = np.sum(loads_a, axis=0) if loads_a else np.zeros(scene.cycles)
    unmoved = np.abs(total_a - total_a[0]).max() < _STEADY_LOAD * total_a[0]
    if any(a.max() > 2 * a[0] for a in loads_a) or (lost.sum() > 1 and not unmoved):
        return None
    phases = [phase for phase, gone in zip(PHASES, lost, strict=True) if gone]
    blown = size_v[-1, lost].sum() < size_v[0, lost].sum()
    cycle = int(np.argmax(moved[:, lost].max(axis=1) > 0.2 * moved[-1].max()))
    outcome = "is lost: check the voltage transformer's fuses" if blown else "is back"
    return Event(
        substation=substation,
        kind=EventKind.FUSE_FAILURE if blown else EventKind.DISTURBANCE,
        start_us=scene.time_us(cycle * scene.per_cycle),
        duration_s=(scene.cycles - cycle) / scene.frequency_hz,
        phase=phases[0] if len(phases) == 1 else None,
        summary=f"The voltage measurement on {', '.join(phases)} {outcome}.",
    )
