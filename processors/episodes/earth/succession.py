"""The earth faults in a stretch of sound supply: mostly one, but a second must not hide in it."""

from dataclasses import replace

import numpy as np

from processors.episodes.capture.scene import FEWEST_CYCLES, Scene
from processors.episodes.capture.trace import runs
from processors.episodes.capture.trigger import DISPLACED
from processors.episodes.earth.course_measuring import begin_course, extend_course
from processors.episodes.earth.detection import Detection, detect
from processors.episodes.earth.fault_course import FaultCourse
from processors.episodes.earth.faulty_phase import COLLAPSED
from processors.episodes.earth.imitators import is_earthed_inrush
from processors.episodes.earth.locating import locate_fault
from processors.episodes.earth.neutral_alone import detect_without_phases
from processors.episodes.knowledge import Knowledge

_STILL = 0.04
"""Change of U0 from one cycle to the next, against its size. A ring-down loses or slips more."""

_LEAD_CYCLES = 2
"""A fault strikes up to this long before the first cycle in which it holds the neutral still."""

_CLEAR = 3.0
_LEAST_THROW = 0.04
"""Against the ringing and the phase voltage. What a breaker leaves may beat up to twice itself."""

_APART_CYCLES = 5
"""Sooner than this after the onset, a collapse is the first fault's own."""


def follow_earth_faults(
    known: Knowledge, scene: Scene, course: FaultCourse | None, aftermath: bool
) -> list[FaultCourse | None]:
    """Faults that are over, and last the one that may go on, if any.

    `aftermath` says that the scene opens just after some other fault, with the neutral unsettled.
    """
    whole = None if course else _begin(known, scene, aftermath)
    if not (course or whole):
        return [None]
    onset = scene.history if whole is None else scene.sample_at(whole.event.start_us)
    cut = _late_collapse(scene, onset // scene.per_cycle + _APART_CYCLES * (course is None))
    if cut is not None:
        before = scene.crop(0, cut)
        first = (
            _extended(known, replace(course), before)
            if course
            else _begin(known, before, aftermath)
        )
        after = scene.crop(cut - FEWEST_CYCLES, scene.cycles)
        second = _begin(known, replace(after, history=FEWEST_CYCLES * scene.per_cycle), False)
        if first and second and _differ(first, second):
            first.end_with(None)
            return [first, second]
    return [_extended(known, course, scene) if course else whole]


def _begin(known: Knowledge, scene: Scene, aftermath: bool) -> FaultCourse | None:
    if scene.cycles < FEWEST_CYCLES:
        return None
    clean = scene.without_tone(known.substation.injected_hz)
    found = detect(clean, known) if scene.has_phases else detect_without_phases(clean)
    if found is None or (aftermath and not _stands_clear(scene, found)):
        return None
    if is_earthed_inrush(clean, found.change):
        return None
    return begin_course(known, clean, found, locate_fault(known, scene, found))


def _stands_clear(scene: Scene, found: Detection) -> bool:
    """It throws the neutral far beyond what was left of the ringing, or holds it to the end."""
    change = found.change
    if not change.referenced or change.onset < FEWEST_CYCLES * scene.per_cycle:
        far_off = abs(scene.u0_phasors[-1]) > DISPLACED * scene.level_v
        return bool(far_off and found.flow.steady and found.flow.end == len(scene.u0))
    before_v = np.abs(change.u0[: change.onset - scene.per_cycle]).max()
    return bool(np.abs(change.u0).max() > max(_CLEAR * before_v, _LEAST_THROW * scene.peak_v))


def _extended(known: Knowledge, course: FaultCourse, scene: Scene) -> FaultCourse:
    if len(scene.u0) - scene.history >= FEWEST_CYCLES * scene.per_cycle:
        extend_course(course, scene.without_tone(known.substation.injected_hz))
    return course


def _late_collapse(scene: Scene, after_cycle: int) -> int | None:
    """The cycle just before a phase is pulled down and held, from some other state."""
    u0 = scene.u0_phasors
    still = np.append(np.abs(np.diff(u0)) < _STILL * np.abs(u0[1:]), False)
    held = still & (np.abs(u0) > (1 - COLLAPSED) * scene.level_v)
    for span in runs(held):
        cut = span.start - _LEAD_CYCLES
        if len(span) > 1 and cut >= max(after_cycle, FEWEST_CYCLES):
            moved = abs(u0[cut - 1] - u0[span.start]) / abs(u0[span.start])
            if moved > 1 / 2:
                return cut
    return None


def _differ(first: FaultCourse, second: FaultCourse) -> bool:
    feeders = {first.event.feeder, second.event.feeder}
    elsewhere = len(feeders) == 2 and None not in feeders and first.is_out
    return first.event.phase != second.event.phase or elsewhere
