"""What is left when no fault was found: switching, if the evidence fits; else what was seen."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from processors.episodes.capture.change import begins_faulted
from processors.episodes.capture.scene import FEWEST_CYCLES, Scene
from processors.episodes.capture.trace import CLEAR_OF_NOISE, Trace, runs, wander
from processors.episodes.capture.trigger import DISPLACED
from processors.episodes.doubts.asymmetry import (
    unmeasured_break,
    unmeasured_earth_fault,
)
from processors.episodes.doubts.dip import unmeasured_short_circuit
from processors.episodes.doubts.residuals import one_phase_to_neutral, unexplained_residual
from processors.episodes.earth.earth_fault import with_ringing
from processors.episodes.earth.succession import follow_earth_faults
from processors.episodes.knowledge import Knowledge
from processors.episodes.other.dips import NOTICEABLE_DIP, voltage_event
from processors.episodes.other.flashover import flashover
from processors.episodes.other.phase_change import PhaseChange, phase_change
from processors.episodes.other.poles import pole_event
from processors.episodes.other.switching import switching_event
from processors.episodes.other.unexplained import unexplained_event
from processors.events import Event, EventKind, Verdict

_RINGING_LEVEL = 0.05
"""RMS of u0 against the phase voltage, above natural asymmetry."""

_RINGING_CYCLES = 4
"""At the start of a recording, in which that is measured."""

_RINGING_CHANGE = 0.02
"""From one of those cycles to the next. The slowest ring-down loses more."""

_STEP = 0.05
"""Of a feeder's load, from one cycle to the next: something was switched."""

_CALM_CYCLES = 10
"""Between two steps, for each to have a steady state before and after it."""


def lesser_events(known: Knowledge, trace: Trace, dangers: Sequence[Event]) -> list[Event]:
    """One for each step in the scene, up to the first of the `dangers`."""
    scene = trace.scene
    if dangers:
        stop = min(scene.sample_at(event.start_us) for event in dangers) // scene.per_cycle
        stop -= _CALM_CYCLES // 2
    else:
        stop = scene.cycles
    steps = [step for step in _steps(trace) if step.start < stop - _CALM_CYCLES // 2]
    if dangers and not steps:
        return []
    cuts = [0, *(step.start - _CALM_CYCLES // 2 for step in steps[1:]), stop]
    events: list[Event] = []
    for first, last in pairwise(cuts):
        part = scene.crop(first, last)
        if first and (course := follow_earth_faults(known, part, None, aftermath=True)[-1]):
            events.append(course.final_report(known))
            continue
        shown = trace if part is scene else Trace(part)
        for event in _with_doubt(known, shown, _lesser_event(known, shown, opening=not first)):
            # The end of a motor's run-up, or a breaker's last pole, is the same switching.
            if _identity(event) not in map(_identity, events):
                events.append(event)
    return events


def _identity(event: Event) -> tuple[EventKind, str | None, Verdict]:
    return event.kind, event.feeder, event.verdict


def _with_doubt(known: Knowledge, trace: Trace, event: Event | None) -> list[Event]:
    """A doubt takes the place of a nameless disturbance, and stands beside named switching."""
    events = [event] if event else []
    if (event and event.verdict.is_fault) or not (doubt := _unmeasured_danger(known, trace)):
        return events
    return [*(e for e in events if e.kind is not EventKind.DISTURBANCE), doubt]


def _unmeasured_danger(known: Knowledge, trace: Trace) -> Event | None:
    if not trace.scene.has_phases:
        return unexplained_residual(known.substation, trace)
    return (
        unmeasured_short_circuit(known, trace)
        or one_phase_to_neutral(known.substation, trace)
        or unmeasured_earth_fault(known.substation, trace)
        or unmeasured_break(known.substation, trace)
    )


def _steps(trace: Trace) -> list[range]:
    """Cycles of change in the phase currents, with calm between them."""
    least_a = np.maximum(_STEP * trace.load_a, CLEAR_OF_NOISE * wander(trace.currents).max(axis=1))
    stepped = (np.abs(np.diff(trace.currents, axis=0)).max(axis=2) > least_a).any(axis=1)
    found = runs(stepped | (trace.dip[1:] > NOTICEABLE_DIP), _CALM_CYCLES)
    return [step for step in found if step.start < trace.scene.cycles - FEWEST_CYCLES]


def _lesser_event(known: Knowledge, trace: Trace, opening: bool) -> Event | None:
    substation, scene = known.substation.id, trace.scene
    if opening and not scene.history and (ringing := _ringing(substation, scene)):
        return ringing
    if pole := pole_event(known, trace):
        return pole
    change = phase_change(scene) if scene.has_phases else None
    if change is None and opening and not scene.history and begins_faulted(scene, DISPLACED):
        return _standing_displacement(substation, scene)
    return (change and _named_change(known, trace, change)) or unexplained_event(substation, trace)


def _named_change(known: Knowledge, trace: Trace, change: PhaseChange) -> Event | None:
    event = Event(
        substation=known.substation.id,
        kind=EventKind.DISTURBANCE,
        start_us=trace.scene.time_us(change.onset),
        duration_s=0.0,
        overvoltage_pu=change.overvoltage_pu,
    )
    burst = flashover(known.substation.id, trace, change)
    if switching := switching_event(event, trace, change):
        if burst is None or switching.kind != EventKind.CAPACITOR_SWITCHING or switching.feeder:
            return switching
        # A switching surge is what most often flashes weak insulation over.
        doubt = f" {burst.feeder} drew a surge as in a brief flashover, which cannot be ruled out."
        return replace(switching, verdict=Verdict.INCIPIENT, summary=switching.summary + doubt)
    return burst or voltage_event(event, trace, change)


def _standing_displacement(substation: str, scene: Scene) -> Event | None:
    if not (scene.is_primary or scene.has_phases):
        return None
    size_v = float(np.abs(scene.u0_phasors).max())
    percent = 100 * size_v / scene.level_v if scene.knows_level else None
    return Event(
        substation=substation,
        kind=EventKind.DISTURBANCE,
        start_us=scene.start_us,
        duration_s=scene.cycles / scene.frequency_hz,
        u0_percent=percent,
        summary=f"The neutral stands at {f'{percent:.0f} %' if percent else f'{size_v:.0f} V'} from"
        " the first sample: a coil near resonance, or a fault that began before the recording.",
    )


def _ringing(substation: str, scene: Scene) -> Event | None:
    """A recording that opens on a neutral still ringing from a strike before it."""
    if np.std(scene.u0[: _RINGING_CYCLES * scene.per_cycle]) < _RINGING_LEVEL * scene.level_v:
        return None
    first = scene.u0_phasors[:_RINGING_CYCLES]
    if np.abs(np.diff(first)).max() < _RINGING_CHANGE * abs(first[0]):
        return None
    event = Event(
        substation=substation,
        kind=EventKind.RINGING,
        start_us=scene.start_us,
        duration_s=scene.cycles / scene.frequency_hz,
        verdict=Verdict.INCIPIENT,
    )
    event = with_ringing(event, scene, scene.u0)
    if event.subharmonic_hz is None or not (scene.is_primary or scene.has_phases):
        return None
    summary = f"The neutral rings at {event.subharmonic_hz:.1f} Hz, from before the recording."
    return replace(event, summary=summary)
