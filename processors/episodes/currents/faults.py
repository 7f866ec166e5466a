"""From the faulted cycles of a scene to its faults, each with its start and its ending."""

from dataclasses import dataclass, replace
from enum import Enum
from itertools import groupby

import numpy as np

from processors.arrays import Reals
from processors.episodes.capture.scene import FEWEST_CYCLES
from processors.episodes.capture.trace import Trace, runs
from processors.episodes.currents.cross_country import cross_country_shapes
from processors.episodes.currents.faint import PAUSE_CYCLES, faint_shapes
from processors.episodes.currents.imitators import is_inrush, is_spike
from processors.episodes.currents.shape import Shape, heavy_shapes
from processors.episodes.knowledge import Knowledge
from processors.events import EventKind
from processors.physics.overcurrent import (
    DEEP_DIP,
    LONGEST_SELF_CLEARING_CYCLES,
    SLIGHT_DIP,
    could_be_a_motor,
    lag_rad,
)

_FLICKER_CYCLES = 2
"""A gap this short is no breaker's dead time."""

_SELF_EXTINGUISHING_A = 150.0
"""Arcs in open air go out by themselves up to about 60 A. This leaves room."""

_FASTEST_BREAKER_CYCLES = 1.5
"""No relay and breaker act sooner, so a shorter fault went out by itself."""

_SHORTEST_RUN_UP_CYCLES = 15
"""A motor takes 0.3 s at the least, and its current falls away over several cycles."""

_RUNNING = 0.05
"""Of its starting current, a motor goes on drawing a sixth. A fault leaves no more load behind."""

_AFTERMATH_CYCLES = 4
"""Within which all of a breaker's poles have cleared."""

_DEAD_PU = 0.3
"""A phase that is switched off keeps less than this, by induction from the others."""

_RESET = 0.7
"""Of its largest value, which an offset may have lifted by a third."""

_SUDDEN = 0.5
"""Share of a fault's current that comes within three cycles. A power swing takes dozens."""

_CALM_BEFORE = 0.1
"""Change in a cycle before the fault, against its step. A pole slip is under way by then."""

_ONSET_SHARE = 0.15
"""Of the largest change in the samples around it, which marks a fault's first sample."""


class Ending(Enum):
    STANDING = "not seen to end"
    TRIPPED = "ended by a breaker"
    CUT_OFF = "cleared by a breaker or fuse elsewhere"
    BRIEF = "gone within four cycles, with the supply still on"
    WENT_OUT = "went out by itself"
    EVOLVED = "spread to more phases"


@dataclass(frozen=True)
class Fault:
    shape: Shape
    cycles: range
    onset: int
    end: int
    """Samples."""
    strikes: int
    ending: Ending
    evolved_into: EventKind | None = None


def find_faults(trace: Trace, known: Knowledge) -> list[Fault]:
    """In order of time."""
    heavy = heavy_shapes(trace) | cross_country_shapes(trace, known.standing)
    shapes = faint_shapes(trace, known.substation, set(heavy)) | heavy
    faults: list[Fault] = []
    for span in runs(np.isin(np.arange(trace.scene.cycles), list(shapes)), _FLICKER_CYCLES):
        stages = _stages(trace, shapes, span)
        for n, (shape, found) in enumerate(stages):
            cycles = _while_it_flows(trace, shape, found) if n + 1 == len(stages) else found
            if (faults and found.start < faults[-1].cycles.stop) or _is_imitation(
                trace, shape, cycles
            ):
                continue
            onset, end = _samples(trace, shape, cycles)
            if n + 1 < len(stages):
                worse = stages[n + 1][0].kind
                worse = EventKind.DOUBLE_EARTH_FAULT if worse is EventKind.EARTH_FAULT else worse
                fault = Fault(shape, cycles, onset, end, 1, Ending.EVOLVED, worse)
            else:
                ending = _ending(trace, known, shape, cycles, end - onset)
                fault = Fault(shape, cycles, onset, end, 1, ending)
            if faults and _strikes_again(faults[-1], fault):
                first = faults.pop()
                cycles = range(first.cycles.start, cycles.stop)
                fault = replace(fault, cycles=cycles, onset=first.onset, strikes=first.strikes + 1)
            faults.append(fault)
    return faults


def _stages(trace: Trace, shapes: dict[int, Shape], span: range) -> list[tuple[Shape, range]]:
    """A new stage begins where more phases are drawn in; not where poles clear one by one."""
    cycles = [cycle for cycle in span if cycle in shapes]
    groups = [list(g) for _, g in groupby(cycles, lambda c: (shapes[c].kind, shapes[c].phases))]
    # A cycle in which a fault begins or ends can look like any other kind.
    strongest = max(cycles, key=lambda cycle: trace.dip[cycle])
    stages: list[tuple[Shape, int]] = []
    for group in [g for g in groups if len(g) > 1] or [[strongest]]:
        shape = shapes[group[min(len(group) // 2, 2)]]
        if not stages:
            stages.append((shape, span.start))
        elif _is_worse(trace, shape, stages[-1][0], len(group)):
            stages.append((shape, group[0]))
        elif shape.phases == stages[-1][0].phases and len(group) > group[0] - stages[-1][1]:
            stages[-1] = shape, stages[-1][1]
    stops = [first for _, first in stages[1:]] + [span.stop]
    return [(shape, range(first, stop)) for (shape, first), stop in zip(stages, stops, strict=True)]


def _is_worse(trace: Trace, shape: Shape, earlier: Shape, cycles: int) -> bool:
    if not (shape.phases and earlier.phases):
        return earlier.kind is EventKind.EARTH_FAULT and shape.kind is not earlier.kind
    if len(shape.phases) == len(earlier.phases) == 1:
        # In a residual current alone, an open pole looks like a fault on the next phase.
        told = shape.carrier != earlier.carrier or trace.has_phases.all()
        return bool(told and shape.phases != earlier.phases and cycles > _FLICKER_CYCLES)
    return len(shape.phases) > len(earlier.phases)


def _strikes_again(earlier: Fault, fault: Fault) -> bool:
    same = (earlier.shape.phases, earlier.shape.feeders) == (
        fault.shape.phases,
        fault.shape.feeders,
    )
    soon = fault.cycles.start - earlier.cycles.stop <= PAUSE_CYCLES
    return same and soon and earlier.ending in (Ending.WENT_OUT, Ending.BRIEF)


def _sizes(trace: Trace, shape: Shape) -> Reals:
    """In each cycle, whatever shows the fault best."""
    if (feeder := shape.carrier) is None:
        sizes = np.maximum(trace.dip, trace.sags.max(axis=1))
    elif shape.kind is EventKind.EARTH_FAULT or not trace.has_phases[feeder]:
        sizes = np.abs(trace.added_residuals[:, feeder])
    else:
        sizes = np.abs(trace.currents[:, feeder]).max(axis=1)
    return np.asarray(sizes)


def _while_it_flows(trace: Trace, shape: Shape, cycles: range) -> range:
    """A current that has only slipped under a threshold has not ended."""
    sizes = _sizes(trace, shape)
    ended = np.append(sizes[cycles.stop :] < _RESET * sizes[cycles].max(), True)
    return range(cycles.start, cycles.stop + int(ended.argmax()))


def _is_imitation(trace: Trace, shape: Shape, cycles: range) -> bool:
    sizes, first, feeder = _sizes(trace, shape), cycles.start, shape.carrier
    was_dead = np.abs(trace.voltages[max(0, first - 1)]).max() < _DEAD_PU and trace.referenced
    closing = _FLICKER_CYCLES if shape.kind is EventKind.SHORT_CIRCUIT else 1
    energised = trace.scene.has_phases and was_dead and len(cycles) <= closing
    if energised or (feeder is None and len(cycles) < 2):
        return True  # poles closing one by one, or a transient
    if feeder is not None and len(cycles) < 2 and is_spike(trace, feeder, first):
        return True
    if any(is_inrush(trace, n, first) for n in range(len(trace.feeders)) if feeder in (n, None)):
        return True
    if shape.kind is not EventKind.SHORT_CIRCUIT or feeder is None:
        return False
    peak = first + int(sizes[first : min(cycles.stop, first + FEWEST_CYCLES)].argmax())
    if first >= FEWEST_CYCLES:
        step, drift = sizes[peak] - sizes[first - 2], abs(sizes[first - 2] - sizes[first - 3])
        if step < _SUDDEN * sizes[peak] or drift > _CALM_BEFORE * step:
            return True
    if len(shape.phases) < 3:
        return False
    cut_off = cycles.stop < trace.scene.cycles and len(cycles) < _SHORTEST_RUN_UP_CYCLES
    if cut_off and trace.dip[peak] > SLIGHT_DIP:
        return False
    if cycles.stop < trace.scene.cycles and trace.dip[peak] < DEEP_DIP:
        running_a = sizes[-1] - sizes[max(0, first - 2)]
        if running_a > _RUNNING * sizes[peak]:
            return True
    settled = min(peak + 1, cycles[-1])
    lag = lag_rad(trace.added[settled, feeder], trace.voltages_before)
    return could_be_a_motor(trace.dip[settled], lag % np.pi)


def _samples(trace: Trace, shape: Shape, cycles: range) -> tuple[int, int]:
    """The onset from the samples; the end from how much of its last cycles the fault fills."""
    scene, per_cycle = trace.scene, trace.scene.per_cycle
    signals = scene.voltages
    if shape.carrier is not None:
        circuit = scene.feeders[trace.feeders[shape.carrier]]
        signals = circuit.residual[None]
        if circuit.phases is not None and shape.kind is not EventKind.EARTH_FAULT:
            signals = circuit.phases
    first = max(0, cycles.start - 2) * per_cycle
    around = signals[:, first : (cycles.start + 2) * per_cycle]
    change = np.abs(around[:, per_cycle:] - around[:, :-per_cycle]).max(axis=0)
    onset = first + per_cycle + int(np.argmax(change > _ONSET_SHARE * change.max(initial=0)))
    onset = min(onset, cycles.stop * per_cycle - 1) if cycles.start else 0
    if cycles.stop == scene.cycles:
        return onset, len(scene.u0)
    sizes = _sizes(trace, shape)
    last = max(cycles.start, cycles.stop - 2)
    after = sizes[min(cycles.stop + 1, scene.cycles - 1)]
    full = sizes[last : cycles.stop].max() - after
    filled = np.clip((sizes[last + 1 : cycles.stop + 1] - after) / (abs(full) + 1e-30), 0, 1).sum()
    return onset, round((last + 1 + filled) * per_cycle)


def _ending(trace: Trace, known: Knowledge, shape: Shape, cycles: range, samples: int) -> Ending:
    scene = trace.scene
    if cycles.stop == scene.cycles:
        return Ending.STANDING
    after, phases = (
        slice(cycles.stop, cycles.stop + _AFTERMATH_CYCLES),
        list(shape.phases or (0, 1, 2)),
    )
    carriers = [n for n in {*shape.feeders, shape.carrier} if n is not None]
    opened = trace.open_poles[after][:, carriers][..., phases].any()
    dead = scene.has_phases and (np.abs(trace.voltages[after][-1, phases]) < _DEAD_PU).all()
    instant = samples < _FASTEST_BREAKER_CYCLES * scene.per_cycle
    if instant:  # a fuse may be that fast; but a feeder with no load shows no opening
        opened &= (trace.load_a >= trace.scale_a)[carriers].any()
    if opened or dead or known.opening_near(scene.time_us(cycles.stop * scene.per_cycle)):
        return Ending.TRIPPED
    heavy = trace.dip[cycles].max() > SLIGHT_DIP or shape.carrier is None
    heavy |= _sizes(trace, shape)[cycles].max() * trace.amperes > _SELF_EXTINGUISHING_A
    if instant or not heavy:
        return Ending.WENT_OUT
    brief = samples <= LONGEST_SELF_CLEARING_CYCLES * scene.per_cycle
    return Ending.BRIEF if brief else Ending.CUT_OFF
