"""What happened in a scene. Dangers are looked for first, and harmless causes in what is left."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Flags
from processors.episodes.capture.scene import FEWEST_CYCLES, Scene
from processors.episodes.capture.trace import Trace, runs
from processors.episodes.currents.faults import Fault, find_faults
from processors.episodes.currents.report import fault_event
from processors.episodes.doubts.brief_swing import switched_poles
from processors.episodes.earth.fault_course import FaultCourse
from processors.episodes.earth.succession import follow_earth_faults
from processors.episodes.hazards.broken_conductor import (
    broken_conductor,
    has_fallen,
    is_still_broken,
    on_the_ground,
)
from processors.episodes.hazards.ferroresonance import ferroresonance
from processors.episodes.knowledge import Knowledge
from processors.episodes.other.lesser import lesser_events
from processors.episodes.other.supply import fuse_failure, sound_cycles, supply_events
from processors.events import Event, EventKind

_SETTLING_CYCLES = 2
"""After a fault or an energising, a breaker's poles and the neutral take this long."""

_EARTHED_PROOF_A = 20.0
"""A residual current that hardly moves the neutral, and is too large for a sensor's error."""

_LASTING_PROOF_A = 2.0
"""The same, if it lasts: twice the rating of a sensitive input, should the values be secondary."""

_AT_ONCE_CYCLES = 4
"""What begins this soon after an earth fault's last sound cycle has ended it."""


@dataclass(frozen=True)
class Diagnosis:
    events: list[Event]
    """Those that are `ongoing` last to the end of the scene."""
    course: FaultCourse | None
    """An earth fault told by the neutral, which the next scene may carry on."""


def diagnose(known: Knowledge, scene: Scene, course: FaultCourse | None) -> Diagnosis:
    substation, resumed = known.substation, bool(course or known.standing)
    trace = Trace(scene)
    if scene.has_phases and not scene.is_mains(scene.u1_v):
        # Either a fault throughout, or what a dead line picks up. Only a current tells which.
        fed = [fault for fault in find_faults(trace, known) if fault.shape.feeders]
        return Diagnosis([fault_event(known, trace, fault) for fault in fed], course)
    if not resumed and (fuse := fuse_failure(substation.id, trace)):
        return Diagnosis([fuse], None)
    faults = find_faults(trace, known)
    events = [fault_event(known, trace, fault) for fault in faults]
    events += supply_events(substation.id, scene, faults[-1].cycles.stop if faults else 0)
    sound = _sound_cycles(trace, known, faults)
    if swing := ferroresonance(substation.id, scene):
        events.append(swing.event)
        sound[swing.cycles.start :] = False
    broken = known.broken if known.broken and is_still_broken(trace, known.broken, 0) else None
    if found := broken_conductor(trace, known, faults):
        broken = found.event
        events.append(broken)
        sound[found.cycle :] = False

    # On an earthed network the neutral has nothing to add to what the currents said.
    if course or not _is_earthed(trace, faults):
        course = _earth_faults(known, scene, course, runs(sound), events)
    if broken:
        fallen = not found and has_fallen(known, trace, broken)
        return _with_break(Diagnosis(events, course), broken, scene, fallen)
    if not resumed:
        if course and not known.openings and (doubt := switched_poles(trace, course.event)):
            events, course = [*events, doubt], None
        events += lesser_events(known, trace, [*events, *([course.event] if course else [])])
    return Diagnosis(sorted(events, key=lambda event: event.start_us), course)


def _is_earthed(trace: Trace, faults: list[Fault]) -> bool:
    heavy = trace.stiff & (np.abs(trace.added_residuals) * trace.amperes > _EARTHED_PROOF_A)
    proved = heavy.any() and not trace.neutral_floats
    if not trace.scene.has_phases:  # there is no sag to go by, so a lesser current must do
        lasting = trace.stiff & (np.abs(trace.added_residuals) > _LASTING_PROOF_A)
        proved |= (lasting.sum(axis=0) >= FEWEST_CYCLES).any()
    return bool(proved or any(fault.shape.kind is EventKind.EARTH_FAULT for fault in faults))


def _sound_cycles(trace: Trace, known: Knowledge, faults: list[Fault]) -> Flags:
    """Those in which the neutral can be believed: what it does in a short circuit says nothing."""
    scene, sound = trace.scene, sound_cycles(trace)
    for fault in faults:
        sound[fault.onset // scene.per_cycle : fault.cycles.stop + 1] = False
    if known.standing:
        sound[: scene.history // scene.per_cycle + 1] = False
    return sound


def _earth_faults(
    known: Knowledge,
    scene: Scene,
    course: FaultCourse | None,
    spans: list[range],
    events: list[Event],
) -> FaultCourse | None:
    """Follow the neutral through each sound span. Faults that are over are added to `events`."""
    energised = [e for e in events if e.kind is EventKind.LINE_SWITCHING]
    for span in spans:
        if course and span.start:
            break
        first = span.start + _SETTLING_CYCLES * (span.start > 0)
        if first >= span.stop:
            continue
        aftermath = span.start > 0 and not (energised and span is spans[0])
        *over, course = follow_earth_faults(known, scene.crop(first, span.stop), course, aftermath)
        if course and span.stop < scene.cycles:
            stop_us = scene.time_us((span.stop + _AT_ONCE_CYCLES) * scene.per_cycle)
            if _is_ended(course, events, stop_us):
                over, course = [*over, course], None
        events += [c.final_report(known) for c in over if c]
    return course


def _is_ended(course: FaultCourse, events: list[Event], until_us: int) -> bool:
    """Whether something in `events` has put an end to the fault; if so, the course takes note."""
    later = [e for e in events if course.event.start_us <= e.start_us <= until_us]
    ender = min(later, key=lambda event: event.start_us, default=None)
    if ender:
        course.end_with(ender.kind)
    return ender is not None


def _with_break(found: Diagnosis, broken: Event, scene: Scene, fallen: bool) -> Diagnosis:
    """An earth fault on a feeder with a broken conductor is that conductor, on the ground."""

    def is_its_own(event: Event) -> bool:
        after = event.end_us > broken.start_us and not event.evolved_into
        return event.kind is EventKind.EARTH_FAULT and event.feeder == broken.feeder and after

    events, course = [e for e in found.events if not is_its_own(e)], found.course
    if course and is_its_own(course.event):
        course = None
    if fallen or len(events) < len(found.events) or course is not found.course:
        events = [e for e in events if e is not broken]
        events.append(on_the_ground(broken, scene.time_us(len(scene.u0))))
    return Diagnosis(events, course)
