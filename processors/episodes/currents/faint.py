"""Earth faults on an earthed network that are too resistive to make a voltage sag."""

from dataclasses import replace

import numpy as np

from processors.arrays import Flags, Integers
from processors.episodes.arcs.arcing import arc_marks
from processors.episodes.capture.change import less_cycles
from processors.episodes.capture.trace import CLEAR_OF_NOISE, Trace, runs, wander
from processors.episodes.currents.shape import Shape
from processors.events import EventKind
from processors.physics.earthed_neutral import (
    driving_phase,
    is_beyond_single_phase_load,
    is_four_wire,
    is_resistive,
)
from processors.physics.open_phase import POLE_SCATTER_CYCLES
from processors.physics.overcurrent import OVERCURRENT, SLIGHT_DIP, faulted_phases
from processors.site import Earthing, Substation

PAUSE_CYCLES = 20
"""An arc that strikes again within this time is the same fault."""

_HIGHEST_OHM = 12e3
"""Beyond a relay's reach with room to spare. Fainter leaks are for the insulation monitor."""

_LEAST_UNRATED_A = 0.5
"""The same at 10 kV, where no phase voltage is recorded."""

_LEAST_SHARE = 0.05
"""Of the load, where the recording is not in primary values and has no ohms."""

_LEFT_STANDING = 0.3
"""Of the residual current that stood before. With less left, the feeder has been switched off."""

_STEADY_CYCLES = 3
"""Poles that part one by one leave a residual current for less than this."""

_LEAST_BURST_A = 10.0
"""For less time than that, only a current above any section's charging current counts."""

_ARC_LAG_RAD = np.radians(45)
"""An arc strikes near the voltage's peak and burns on to its zero, so its current lags."""

_FAR_ARC_LAG_RAD = np.radians(70)
"""Behind a long line it lags more. A transformer's magnetising current lags more still."""

_PULSED = 1.55
"""Peak over RMS of an arc that strikes anew in each half wave. Charging current stays near 1.41."""

_FOUR_WIRE_RESISTIVE_A = 10.0
"""Some 80 kW: no one heater. Groups of loads that are larger lag."""

_BUSBAR_FAULT_A = 8000.0
"""A typical short-circuit current. A third of a current to earth, over this, is its ΔU2."""

_UNKNOWN_LOAD_A = 30.0
"""A lightly loaded feeder: what one is taken for if its phase currents are not measured."""


def faint_shapes(trace: Trace, substation: Substation, taken: set[int]) -> dict[int, Shape]:
    """By cycle, outside those `taken` by heavier faults."""
    unearthed = substation.earthing in (Earthing.ISOLATED, Earthing.COMPENSATED)
    if unearthed or trace.neutral_floats or not trace.referenced:
        return {}
    flowing = _flowing(trace)
    flowing[list(taken)] = False
    shapes: dict[int, Shape] = {}
    # The largest last, since healthy feeders carry a little of its current.
    for feeder in np.argsort((np.abs(trace.added_residuals) * flowing).max(axis=0)).tolist():
        for span in runs(flowing[:, feeder], PAUSE_CYCLES):
            cycles = span.start + np.flatnonzero(flowing[span, feeder])
            if shape := _shape(trace, feeder, cycles):
                shapes |= {c: _beside(shapes.get(c), shape) for c in cycles.tolist()}
    return shapes


def _flowing(trace: Trace) -> Flags:
    """Where a residual current has been added that the neutral hardly answers, [cycle, feeder]."""
    least_a = _LEAST_SHARE * trace.load_a
    if not trace.scene.has_phases:
        least_a = np.full_like(least_a, _LEAST_UNRATED_A)
    elif trace.scene.is_primary:
        least_a = np.full_like(least_a, trace.level_v / _HIGHEST_OHM)
    least_a = np.maximum(least_a, CLEAR_OF_NOISE / 2 * wander(trace.residuals))
    flowing = trace.stiff & (np.abs(trace.added_residuals) > least_a)
    # Not for a feeder's being switched off, nor for a pole that is open, or was at first.
    flowing &= np.abs(trace.residuals) > _LEFT_STANDING * np.abs(trace.residuals_before)
    flowing &= ~trace.open_poles.any(axis=2) | (trace.added_a > OVERCURRENT * trace.scale_a)
    flowing &= ~trace.open_poles[trace.reference].any(axis=1) | (trace.load_a < trace.scale_a)
    # Nor in a dip of all three phases, which changes a four-wire feeder's residual.
    return np.asarray(flowing & (trace.dip < SLIGHT_DIP + 2 * np.abs(trace.added_u2))[:, None])


def _beside(other: Shape | None, shape: Shape) -> Shape:
    """Faults on two phases of two feeders at once are a double earth fault."""
    if other is None or other.phases == shape.phases:
        return shape
    phases = tuple(sorted({*other.phases, *shape.phases}))
    feeders = (*shape.feeders, other.feeders[0])
    return replace(shape, kind=EventKind.DOUBLE_EARTH_FAULT, phases=phases, feeders=feeders)


def _shape(trace: Trace, feeder: int, cycles: Integers) -> Shape | None:
    residuals = trace.added_residuals[cycles, feeder]
    whole = cycles[np.abs(residuals) >= np.median(np.abs(residuals))]
    before = max(0, cycles[0] - 2) if trace.reference == 0 else trace.reference
    residual = complex((trace.residuals[whole, feeder] - trace.residuals[before, feeder]).mean())
    voltages = trace.voltages[whole].mean(axis=0)
    phase, lag_rad = driving_phase(residual, voltages)
    if trace.scene.has_phases and not _is_in_one_phase(trace, feeder, whole, before, phase):
        return None

    amperes = _amperes(trace, residual, whole, before)
    residual_a, load_a = residual * amperes, trace.load_a[feeder] * amperes
    resistive = is_resistive(residual_a, voltages[phase] * trace.primary_v)
    standing_a = abs(trace.residuals_before[feeder]) * amperes
    four_wire = is_four_wire(standing_a, load_a or _UNKNOWN_LOAD_A)
    large, brief = (
        is_beyond_single_phase_load(abs(residual_a), load_a),
        len(cycles) < _STEADY_CYCLES,
    )
    if not trace.scene.has_phases:
        passing = cycles[-1] < min(cycles[0] + POLE_SCATTER_CYCLES, trace.scene.cycles - 2)
        poles = passing and abs(residual_a) < _LEAST_BURST_A
        told = large or not (four_wire or brief or poles)
        evidence = "a current to earth that hardly moves the neutral" if told else None
    elif brief:
        bursts = abs(residual_a) > _LEAST_BURST_A and (resistive or lag_rad < _ARC_LAG_RAD)
        evidence = "a burst of current to earth" if bursts else None
    elif resistive and (not four_wire or abs(residual_a) > _FOUR_WIRE_RESISTIVE_A):
        evidence = "a current to earth through a resistance"
    elif lag_rad < _FAR_ARC_LAG_RAD and _arcs(trace, feeder, phase, cycles, four_wire):
        evidence = "a current to earth that is distorted as an arc's is"
    elif large and trace.has_phases[feeder]:
        evidence = "more current to earth than a load would draw"
    else:
        return None
    phases = (phase,) if trace.scene.has_phases else ()
    return Shape(EventKind.EARTH_FAULT, phases, (feeder,), evidence, feeder) if evidence else None


def _amperes(trace: Trace, residual: complex, cycles: Integers, before: int) -> float:
    """In a unit of current. A guess from the load is held to what the voltages bear out."""
    if trace.scene.is_primary or not trace.scene.has_phases or not residual:
        return trace.amperes
    u2 = abs(trace.added_u2[cycles].mean() - trace.added_u2[before])
    return float(min(trace.amperes, 3 * u2 * _BUSBAR_FAULT_A / abs(residual)))


def _is_in_one_phase(trace: Trace, feeder: int, cycles: Integers, before: int, phase: int) -> bool:
    """The phase currents, if any, bear the residual out: it is no sensor's error, and no load's."""
    if not trace.has_phases[feeder]:
        return True
    cycles = cycles[:_STEADY_CYCLES]
    added = (trace.currents[cycles, feeder] - trace.currents[before, feeder]).mean(axis=0)
    residual_a = abs(trace.added_residuals[cycles, feeder].mean())
    if residual_a < CLEAR_OF_NOISE * wander(trace.currents[:, feeder]).max():
        return bool(residual_a > np.abs(added).min())  # too small for them to show its phase
    earth_a = max(residual_a, abs(added.sum()))  # a sensitive residual input may have clipped
    return faulted_phases(added) == (phase,) and earth_a > abs(added[phase]) / 2


def _arcs(trace: Trace, feeder: int, phase: int, cycles: Integers, four_wire: bool) -> bool:
    scene = trace.scene
    if len(cycles) < cycles[-1] - cycles[0]:
        return True  # it comes and goes
    span = slice(cycles[0] * scene.per_cycle, cycles[-1] * scene.per_cycle)
    residual = scene.feeders[trace.feeders[feeder]].residual
    current = less_cycles(residual, scene.per_cycle, trace.reference, trace.reference + 1)
    marks = arc_marks(scene.voltages[phase, span], current[span], scene.per_cycle)
    if marks is None or not marks.nonlinear:
        return False
    return marks.restless or (not four_wire and marks.crest_factor > _PULSED)
