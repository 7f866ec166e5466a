"""Whether the busbar is alive, and whether its voltage transformers tell the truth."""

import numpy as np

from processors.arrays import Flags
from processors.episodes.capture.scene import Scene
from processors.episodes.capture.trace import CLEAR_OF_NOISE, Trace, runs, wander
from processors.episodes.other.dips import DIP, NOTICEABLE_DIP
from processors.events import PHASES, Event, EventKind, Verdict
from processors.signal.sequence import line_to_line

_ALIVE = 0.45
"""Positive-sequence voltage. A short circuit between two phases leaves half."""

_DEAD = 0.2
"""Induction from a line beside it leaves less."""

_FULL = 1 - DIP

_RINGING_NEUTRAL = 2.5
"""U0 against U1, where a dead busbar's neutral still rings."""

_FUSE_BLOWN = 0.7
"""A winding whose fuse has blown is fed by the other two, with up to two thirds of its voltage."""

_UNTOUCHED = 0.03
"""Of the other phases' voltages. An earth fault lifts them, or turns them, by more."""

_STEADY_LOAD = 0.1
"""Of a feeder's load. A true loss of 30 % of a voltage changes it by more."""

_NEUTRAL_SHARE = 3.0
"""A dip this many times the neutral's shift is not an earth fault's doing."""


def sound_cycles(trace: Trace) -> Flags:
    """Those with the supply on, and the line voltages whole."""
    scene = trace.scene
    if not scene.has_phases:
        return np.ones(scene.cycles, bool)
    u1_v = scene.u1_v
    sound = (u1_v > _ALIVE * scene.level_v) & (u1_v > np.abs(scene.u0_phasors) / _RINGING_NEUTRAL)
    # Motors hold the voltage up for a while after the breaker has opened.
    line_v = np.abs(line_to_line(scene.phase_phasors, axis=1)).max(axis=1)
    full = line_v > _FULL * np.sqrt(3) * scene.level_v
    for span in runs(sound):
        if span.stop < scene.cycles:
            sound[span.start + np.flatnonzero(full[span]).max(initial=0) : span.stop] = False
    # A short circuit whose current is not measured. Its breaker's poles will kick the neutral.
    for dip in runs(trace.dip > np.maximum(NOTICEABLE_DIP, _NEUTRAL_SHARE * trace.u0_moved)):
        if len(dip) > 1 and (dip.stop < scene.cycles or trace.dip[dip].max() > DIP):
            sound[max(0, dip.start - 1) : dip.stop + 1] = False
    # A phase that is switched off, with its voltage transformer, is at earth but lifts no other.
    sizes = np.abs(trace.voltages)
    return np.asarray(sound & ~((sizes.min(axis=1) < _DEAD) & (sizes.max(axis=1) < 1 + DIP)))


def supply_events(substation: str, scene: Scene, faulted_until: int) -> list[Event]:
    """The busbar's being energised, or going dead: after a fault, if one lasted to that cycle."""
    if not scene.has_phases:
        return []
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
    if dead[-1] and faulted_until < scene.cycles:
        lost = int(np.flatnonzero(scene.u1_v > _FULL * scene.level_v)[-1]) + 1
        lost = max(lost, faulted_until)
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


def fuse_failure(substation: str, trace: Trace) -> Event | None:
    """Measured voltages sink or return while the others, and every current, stay put.

    No fault does that: an earth fault lifts the sound phases, a short circuit draws current, and
    a dead busbar feeds no load. The loss of more than one phase needs a load current to tell.
    """
    scene = trace.scene
    size_v = np.abs(scene.phase_phasors)
    moved = np.abs(size_v - size_v[0]) / scene.level_v
    lost = moved[-1] > 1 - _FUSE_BLOWN
    if not lost.any() or moved[:, ~lost].max(initial=0) > _UNTOUCHED:
        return None
    if min(size_v[0, lost].max(), size_v[-1, lost].max()) > _FUSE_BLOWN * scene.level_v:
        return None
    if _currents_moved(trace) or (lost.sum() > 1 and not trace.load_a.any()):
        return None
    phases = [phase for phase, gone in zip(PHASES, lost, strict=True) if gone]
    blown = size_v[-1, lost].sum() < size_v[0, lost].sum()
    cycle = int(np.argmax(moved[:, lost].max(axis=1) > moved[-1].max() / 5))
    outcome = "is lost: check the voltage transformer's fuses" if blown else "is back"
    return Event(
        substation=substation,
        kind=EventKind.FUSE_FAILURE if blown else EventKind.DISTURBANCE,
        start_us=scene.time_us(cycle * scene.per_cycle),
        duration_s=(scene.cycles - cycle) / scene.frequency_hz,
        phase=phases[0] if len(phases) == 1 else None,
        summary=f"The voltage measurement on {', '.join(phases)} {outcome}.",
    )


def _currents_moved(trace: Trace) -> bool:
    """By their size, since the angle that they are turned to is that of the measured voltages."""
    currents = np.concatenate([trace.currents, trace.residuals[..., None]], axis=2)
    moved_a = np.abs(np.abs(currents) - np.abs(currents[0]))
    scale_a = np.maximum(trace.load_a, np.abs(trace.residuals[0]))[:, None]
    noise_a = CLEAR_OF_NOISE * wander(currents)
    if not trace.scene.has_phases or (moved_a > _STEADY_LOAD * scale_a + noise_a).any():
        return True
    # With nothing but noise for a load, a busbar that goes dead would look the same.
    return bool(trace.dip[-1] > 1 - _DEAD and not (trace.load_a > noise_a.max(axis=1)).any())
