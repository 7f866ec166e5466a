"""Everything that one frame shows, asked in the order in which one answer rules out the next."""

import cmath
from collections.abc import Mapping
from dataclasses import replace

from processors.events import EventKind, Phase
from processors.monitoring.faults.course import Course, Courses, Family, Sightings, is_placed
from processors.monitoring.faults.sightings import (
    conductor,
    dips,
    doubts,
    earth,
    neutral,
    phases,
    supply,
)
from processors.monitoring.faults.sightings.glance import Glance, Sighting
from processors.monitoring.faults.sightings.instant import Instant


def survey(
    glance: Glance, courses: Courses, live_v: float, leaks: Mapping[str, Phase], broken: set[str]
) -> Sightings:
    """`leaks` are those that the slow watch has found; `broken`, feeders with an open phase."""

    def of(family: Family) -> Glance:
        course = courses.get(family)
        return replace(glance, before=course.before, standing=course.event) if course else glance

    between, to_earth, line = of(Family.PHASES), of(Family.EARTH), of(Family.CONDUCTOR)
    spreading = between if Family.PHASES in courses else to_earth
    if found := phases.cross_country(spreading) or phases.fault_between_phases(between):
        return {Family.PHASES: found}
    lost = supply.lost_voltage(of(Family.SUPPLY))
    if lost and (lost.event.kind is EventKind.INTERRUPTION or _is_named(courses, Family.SUPPLY)):
        return {Family.SUPPLY: lost}
    if not (is_live(glance.now, live_v) or glance.before or between.before):
        return {}

    fault = earth.earth_fault(to_earth, leaks, broken)
    if fault and _is_a_tail(glance, fault, courses.get(Family.CONDUCTOR)):
        fault = None
    on_a_feeder = fault is not None and fault.strength > 0 and is_placed(fault.event)
    opened = conductor.broken_conductor(line)
    swing = None if on_a_feeder else neutral.ferroresonance(glance)
    if not (opened or on_a_feeder or swing or lost):
        opened = conductor.lost_capacitance(line) or doubts.lost_phase_load(line)
        if not (broken or (opened and opened.event.kind is EventKind.BROKEN_CONDUCTOR)):
            swing = neutral.jumped_neutral(of(Family.SWING))
        if not (opened or fault or swing or broken):
            opened = doubts.first_doubt(line)
    fault = None if swing else fault
    seen = {
        Family.SUPPLY: lost,
        Family.PHASES: None if fault else dips.dip(between),
        Family.CONDUCTOR: opened,
        Family.EARTH: fault,
        Family.SWING: swing,
    }
    return {family: sighting for family, sighting in seen.items() if sighting}


def is_live(instant: Instant, live_v: float) -> bool:
    """With U0 alone there is no telling, and it is taken to be."""
    return not (cmath.isnan(instant.u0_v) or instant.sequences_v[0] <= live_v)


def is_readable(glance: Glance) -> bool:
    """Loggers fill a dropout with zeros, which no real sensor reads on every channel at once."""
    now, before = glance.now, glance.before
    if cmath.isnan(now.u0_v) or not (abs(now.row) > 0).any():
        return False
    lost_its_voltages = now.voltages_v is None and before and before.voltages_v
    return not lost_its_voltages and glance.level_v > 0


def _is_a_tail(glance: Glance, fault: Sighting, stray: Course | None) -> bool:
    """As inrush through an earthed winding fades, its current drifts to a fault's angle."""
    feeder = fault.event.feeder
    if stray is None or stray.kind is not EventKind.DISTURBANCE or glance.now.bay(feeder).phases_a:
        return False
    faded = 0 < fault.strength < stray.best.strength / 2
    return glance.may_be_solid and stray.best.event.feeder == feeder and faded


def _is_named(courses: Courses, family: Family) -> bool:
    return family in courses and courses[family].named is not None
