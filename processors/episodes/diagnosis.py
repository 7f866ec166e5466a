"""What happened in a scene. The order of the questions is the order of these functions."""

from dataclasses import replace

import numpy as np

from processors.episodes.capture.change import begins_faulted
from processors.episodes.capture.scene import Scene
from processors.episodes.capture.trigger import DISPLACED
from processors.episodes.earth.detection import detect
from processors.episodes.earth.earth_fault import with_ringing
from processors.episodes.earth.fault_course import FaultCourse
from processors.episodes.earth.locating import locate_fault
from processors.episodes.knowledge import Knowledge
from processors.episodes.other.load_change import LoadChange, load_change
from processors.episodes.other.phase_faults import flashover, short_circuit
from processors.episodes.other.supply import fuse_failure, live_cycles, supply_events
from processors.episodes.other.switching import switching_event
from processors.events import Event, EventKind, Verdict

_FEWEST_CYCLES = 3
_BREAKER_CYCLES = 3
_RINGING_LEVEL = 0.05
_NOTICEABLE_DIP = 0.02
_DEEP_DIP = 0.1
_NOTICEABLE_OVERVOLTAGE_PU = 1.08


def diagnose(
    known: Knowledge, scene: Scene, course: FaultCourse | None
) -> tuple[FaultCourse | None, list[Event]]:
    """The earth fault's course, begun or carried on, and every other event in the scene."""
    substation = known.substation.id
    if course is None and (fuse := fuse_failure(substation, scene)):
        return None, [fuse]
    events = supply_events(substation, scene)
    first, stop = live_cycles(scene)
    change = load_change(scene) if first == 0 else None
    short = short_circuit(substation, scene, change) if change else None
    if short and not (course and course.event.evolved_into):
        events.append(short)
        # What the neutral does during a short circuit says nothing of an earth fault.
        stop = min(stop, int((short.start_us - scene.start_us) * scene.frequency_hz / 1e6))
    elif change and not course and _dips_clear_of_earth(scene, change):
        stop = min(stop, change.onset // scene.per_cycle)

    if stop - first >= _FEWEST_CYCLES:
        course = _earth_fault(known, scene.crop(first, stop), course)
    if course:
        course.tripped |= any(event.kind == EventKind.INTERRUPTION for event in events)
        if short and not course.is_out:
            course.event = replace(course.event, evolved_into=short.kind)
    elif not events and stop > first and (other := _lesser_event(substation, scene, change)):
        events.append(other)
    return course, events


def _dips_clear_of_earth(scene: Scene, change: LoadChange) -> bool:
    """A short circuit whose current is not measured. Its breaker's poles will kick the neutral."""
    first = change.onset // scene.per_cycle
    neutral = scene.u0_phasors[max(0, first - 1) : first + 3]
    moved = np.abs(neutral - neutral[0]).max() / scene.level_v
    return bool(change.dip[:2].min() > max(_NOTICEABLE_DIP, 3 * moved))


def _earth_fault(known: Knowledge, scene: Scene, course: FaultCourse | None) -> FaultCourse | None:
    clean = scene.without_tone(known.substation.injected_hz)
    if course:
        if len(scene.u0) - scene.history >= _FEWEST_CYCLES * scene.per_cycle:
            course.extend(clean)
    elif found := detect(clean, known):
        course = FaultCourse.begin(known, clean, found, locate_fault(known, scene, found))
    return course


def _lesser_event(substation: str, scene: Scene, change: LoadChange | None) -> Event | None:
    if ringing := _ringing(substation, scene):
        return ringing
    if change is None:
        return _standing_displacement(substation, scene)
    burst = flashover(substation, scene, change)
    event = Event(
        substation=substation,
        kind=EventKind.DISTURBANCE,
        start_us=scene.time_us(change.onset),
        duration_s=0.0,
        overvoltage_pu=change.overvoltage_pu,
    )
    if switching := switching_event(event, change):
        if burst is None or switching.kind != EventKind.CAPACITOR_SWITCHING or switching.feeder:
            return switching
        # A switching surge is what most often flashes weak insulation over.
        doubt = f" {burst.feeder} drew a surge as in a brief flashover, which cannot be ruled out."
        return replace(switching, verdict=Verdict.INCIPIENT, summary=switching.summary + doubt)
    return burst or _voltage_event(event, scene, change)


def _standing_displacement(substation: str, scene: Scene) -> Event | None:
    if scene.history or not begins_faulted(scene, DISPLACED):
        return None
    percent = float(100 * np.abs(scene.u0_phasors).max() / scene.level_v)
    return Event(
        substation=substation,
        kind=EventKind.DISTURBANCE,
        start_us=scene.start_us,
        duration_s=scene.cycles / scene.frequency_hz,
        u0_percent=percent,
        summary=f"The neutral stands at {percent:.0f} % from the first sample: a coil near"
        " resonance, or a fault that began before the recording.",
    )


def _voltage_event(event: Event, scene: Scene, change: LoadChange) -> Event | None:
    if dipped := int((change.dip > _NOTICEABLE_DIP).sum()):
        summary = f"The voltage dipped by {change.dip.max():.0%}"
        deep_cycles, recovered = (change.dip > _DEEP_DIP).sum(), change.dip[-1] < _NOTICEABLE_DIP
        if 0 < deep_cycles < _BREAKER_CYCLES and recovered:
            summary += ", too briefly for a breaker: a fault elsewhere went out by itself."
            event = replace(event, verdict=Verdict.INCIPIENT)
        else:
            summary += ", with no fault current measured."
        return replace(event, duration_s=dipped / scene.frequency_hz, summary=summary)
    if change.overvoltage_pu > _NOTICEABLE_OVERVOLTAGE_PU:
        return replace(event, summary=f"A transient of {change.overvoltage_pu:.2f} pu passed.")
    return None


def _ringing(substation: str, scene: Scene) -> Event | None:
    """A recording that opens on a neutral still ringing from a strike before it."""
    if scene.history or np.std(scene.u0[: 4 * scene.per_cycle]) < _RINGING_LEVEL * scene.level_v:
        return None
    event = Event(
        substation=substation,
        kind=EventKind.RINGING,
        start_us=scene.start_us,
        duration_s=scene.cycles / scene.frequency_hz,
        verdict=Verdict.INCIPIENT,
    )
    event = with_ringing(event, scene, scene.u0)
    if event.subharmonic_hz is None:
        return None
    summary = f"The neutral rings at {event.subharmonic_hz:.1f} Hz, from before the recording."
    return replace(event, summary=summary)
