"""Measures an earth fault in its first scene, and adds each later one to its course."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from processors.episodes.arcs.conduction import conduction
from processors.episodes.arcs.distortion import distortion_around
from processors.episodes.arcs.strikes import find_strikes, on_phase
from processors.episodes.capture.change import FAULT_LEVEL, NeutralChange, zero_sequence_change
from processors.episodes.capture.scene import FEWEST_CYCLES, Scene
from processors.episodes.earth.detection import Detection
from processors.episodes.earth.earth_fault import measure, with_ringing
from processors.episodes.earth.fault_course import FaultCourse
from processors.episodes.earth.fault_path import NO_PHASES, fault_path
from processors.episodes.knowledge import Knowledge
from processors.episodes.other.switching import earth_fault_finding
from processors.events import PHASES, Event, Finding
from processors.location.locate import Location
from processors.physics.errors import RESISTANCE_ERROR
from processors.signal.sequence import cycle_phasors

_LONGEST_PAUSE_S = 0.2
"""Between strikes. An arc that has rested for longer is not expected back."""

_RELAY_DELAY_CYCLES = 12
"""The shortest delay that earth-fault relays are given."""

_JOIN_S = 0.002
"""The join of an old history to a new episode looks like a strike for this long."""

_LEFT_OF_FAULT = 0.2
"""Of its U0. A smaller lasting shift is the network's new asymmetry."""

_MOST_TRACK_POINTS = 200
"""Enough for a chart."""

_RINGING = (
    "subharmonic_hz",
    "subharmonic_v",
    "subharmonic_decay_s",
    "coil_detuning_percent",
    "coil_damping_percent",
)


def begin_course(
    known: Knowledge, scene: Scene, found: Detection, location: Location
) -> FaultCourse:
    path = fault_path(scene, found, location.feeder, known.admittances_siemens)
    event = measure(known.substation.id, scene, found, path)
    onset, end = found.change.onset, found.flow.end
    findings = (
        Finding(question="type", method="detection", answer="earth fault", reason=found.evidence),
        Finding(
            question="phase",
            method=found.phase_method,
            answer=event.phase,
            reason="" if event.phase else NO_PHASES,
        ),
        *event.findings,
        *location.findings,
        *([earth_fault_finding(event.overvoltage_pu)] if event.overvoltage_pu else []),
    )
    event = replace(
        event,
        feeder=location.feeder,
        feeder_confidence=location.feeder_confidence,
        section=location.section,
        distance_km=location.distance_km,
        distance_range_km=location.distance_range_km,
        transient_hz=location.transient_hz,
        phase_earthing_advised=location.phase_earthing_advised,
        findings=findings,
        strikes=max(1, len(found.strikes)),
        distortion=distortion_around(scene, onset, end, location.feeder, known.normal_distortion),
    )
    course = FaultCourse(event, path, guessed_level_v=None if scene.knows_level else scene.level_v)
    _note_end(course, scene, found)
    return course


def extend_course(course: FaultCourse, scene: Scene) -> None:
    """Take the next scene, whose history is still what stood before the fault."""
    if course.guessed_level_v:
        scene = replace(scene, stand_in_level_v=course.guessed_level_v)
    phase = PHASES.index(course.event.phase) if course.event.phase else None
    change = zero_sequence_change(scene, onset=scene.history)
    past_join = scene.history + scene.samples_in(_JOIN_S)
    strikes = [s for s in on_phase(scene, find_strikes(scene), phase) if s > past_join]
    flow = conduction(scene, change, strikes)
    moved_v = np.abs(cycle_phasors(change.u0[scene.history :], scene.per_cycle))
    least_v = _LEFT_OF_FAULT * (course.event.u0_percent or 0) / 100 * scene.level_v
    held = flow.steady and moved_v.max() > least_v
    if strikes or (held and not course.tripped):
        found = Detection(change, flow, strikes, phase, "", "", {})
        course.event = _merged(
            course.event, measure(course.event.substation, scene, found, course.path)
        )
        _note_end(course, scene, found)
        return
    if course.event.subharmonic_hz is None:
        course.event = with_ringing(course.event, scene, change.u0[scene.history :])
    course.quiet_s += (len(scene.u0) - scene.history) / scene.rate_hz
    course.neutral_held = _neutral_is_held(scene, change)


def _note_end(course: FaultCourse, scene: Scene, found: Detection) -> None:
    course.quiet_s = (len(scene.u0) - found.flow.end) / scene.rate_hz
    pause_s = float(np.diff(found.strikes).max(initial=0)) / scene.rate_hz
    course.longest_pause_s = max(course.longest_pause_s, min(pause_s, _LONGEST_PAUSE_S))
    course.neutral_held = _neutral_is_held(scene, found.change)


def _neutral_is_held(scene: Scene, change: NeutralChange) -> bool:
    """At fault level now, and never back below half of it within a relay's time delay."""
    first = max(change.onset // scene.per_cycle + 1, scene.cycles - _RELAY_DELAY_CYCLES)
    neutral = np.abs(cycle_phasors(change.u0, scene.per_cycle)[first:]) / scene.level_v
    if not len(neutral):
        return False
    return bool(neutral[-FEWEST_CYCLES:].mean() > FAULT_LEVEL and neutral.min() > FAULT_LEVEL / 2)


def _merged(event: Event, later: Event) -> Event:
    """The fault so far, with what a later scene measured."""
    offset_s = (later.start_us - event.start_us) / 1e6
    track = (*event.resistance_track, *((offset_s + s, ohm) for s, ohm in later.resistance_track))
    if len(track) > _MOST_TRACK_POINTS:
        track = _thinned(track)
    event = replace(
        event,
        **{name: getattr(later, name) for name in _RINGING},
        duration_s=offset_s + later.duration_s,
        resistance_track=track,
        u0_percent=max(event.u0_percent or 0, later.u0_percent or 0),
        overvoltage_pu=max(event.overvoltage_pu or 0, later.overvoltage_pu or 0) or None,
        strikes=(event.strikes or 0) + (later.strikes or 0),
        arcing=bool(event.arcing or later.arcing or later.strikes),
        arcing_time_s=(event.arcing_time_s or 0) + (later.arcing_time_s or 0),
        extinction_current_a=later.extinction_current_a or event.extinction_current_a,
    )
    lower_ohm = (1 - RESISTANCE_ERROR) * (event.resistance_ohm or np.inf)
    if later.resistance_ohm and later.resistance_ohm < lower_ohm:
        event = replace(
            event,
            resistance_ohm=later.resistance_ohm,
            time_to_minimum_s=offset_s + (later.time_to_minimum_s or 0),
            fault_current_a=later.fault_current_a,
        )
    return event


def _thinned(track: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    """The lowest point in each of half as many equal stretches of time."""
    stretch_s = track[-1][0] / (_MOST_TRACK_POINTS // 2)
    stretches = groupby(track, key=lambda point: point[0] // stretch_s)
    return tuple(min(points, key=lambda point: point[1]) for _, points in stretches)
