"""What it means that one phase of a feeder has gained or lost capacitance."""

import numpy as np

from processors.episodes.capture.change import zero_sequence_change
from processors.episodes.capture.trace import Trace
from processors.episodes.earth.one_pole import pole_step
from processors.episodes.hazards.broken_conductor import break_event, own_admittance_siemens
from processors.episodes.knowledge import Knowledge
from processors.events import PHASES, Event, EventKind
from processors.physics.earthed_neutral import is_four_wire
from processors.physics.fault_current import fault_current

_LEAST_LOST = 0.1
"""Of the feeder's capacitive current. A whole section's asymmetry is under 0.05 of its own."""

_LASTING_CYCLES = 25
"""A switch's other poles have followed by then, unless a lineman moves them one by one."""


def pole_event(known: Knowledge, trace: Trace) -> Event | None:
    """A broken conductor if capacitance is lost for good; switching if the other poles follow."""
    scene = trace.scene
    if not scene.has_phases:
        return None
    change = zero_sequence_change(scene)
    if (step := pole_step(scene, change)) is None:
        return None
    feeder, first = trace.feeders.index(step.feeder), change.onset // scene.per_cycle + 1
    if first >= scene.cycles:
        return None
    u0_v = (trace.u0 - trace.u0_before) * trace.level_v
    admittance_siemens, _ = own_admittance_siemens(
        known, trace, feeder, trace.added_residuals[-1], u0_v[-1]
    )
    own = fault_current(trace.added_residuals[:, feeder], u0_v, np.asarray(admittance_siemens))
    start_us, phase = scene.time_us(change.onset), PHASES[step.phase]
    if abs(own[-1]) < np.abs(own).max() / 2 and abs(u0_v[-1]) < np.abs(u0_v).max() / 2:
        return Event(
            substation=known.substation.id,
            kind=EventKind.LINE_SWITCHING,
            start_us=start_us,
            duration_s=0.0,
            feeder=step.feeder,
            summary=f"Line switching on {step.feeder}: one pole after another, from phase {phase}.",
        )
    large = abs(own[-1]) > _LEAST_LOST * abs(admittance_siemens) * trace.level_v
    # Where the neutral is earthed, a lagging load on one phase draws the same current.
    load_a, standing_a = trace.load_a[feeder], abs(trace.residuals_before[feeder])
    earthed = trace.stiff[-1, feeder] or (load_a > 0 and is_four_wire(standing_a, load_a))
    if step.gained or earthed or not large or scene.cycles - first < _LASTING_CYCLES:
        return None
    seen = "it lost capacitance to earth, and the other phases did not follow"
    return break_event(known, trace, feeder, step.phase, range(first - 1, scene.cycles), None, seen)
