"""From the faulted cycles of a scene to its faults, each with its start and its ending."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import dropwhile, groupby, pairwise

import numpy as np

from processors.episodes.capture.trace import Trace, runs
from processors.episodes.currents.cross_country import cross_country_shapes
from processors.episodes.currents.ending import Ending, ending
from processors.episodes.currents.faint import PAUSE_CYCLES, faint_shapes
from processors.episodes.currents.imitators import is_imitation
from processors.episodes.currents.shape import Shape, fault_sizes, heavy_shapes
from processors.episodes.knowledge import Knowledge
from processors.events import EventKind

_FLICKER_CYCLES = 2
"""A gap this short is no breaker's dead time."""

_RESET = 0.7
"""Of its largest value, which an offset may have lifted by a third."""

_ONSET_SHARE = 0.15
"""Of the largest change in the samples around it, which marks a fault's first sample."""


@dataclass(frozen=True)
class Fault:
    shape: Shape
    cycles: range
    onset: int
    end: int
    """Samples."""
    ending: Ending
    evolved_into: EventKind | None = None
    strikes: int = 1


def find_faults(trace: Trace, known: Knowledge) -> list[Fault]:
    """In order of time."""
    heavy = heavy_shapes(trace) | cross_country_shapes(trace, known.standing)
    shapes = faint_shapes(trace, known.substation, set(heavy)) | heavy
    faults: list[Fault] = []
    for span in runs(np.isin(np.arange(trace.scene.cycles), list(shapes)), _FLICKER_CYCLES):
        if faults and span.start < faults[-1].cycles.stop:
            continue
        for fault in _faults_in(trace, known, _stages(trace, shapes, span)):
            faults.append(
                _joined(faults.pop(), fault)
                if faults and _strikes_again(faults[-1], fault)
                else fault
            )
    return faults


def _faults_in(
    trace: Trace, known: Knowledge, stages: list[tuple[Shape, range]]
) -> Iterator[Fault]:
    shape, cycles = stages.pop()
    stages.append((shape, _while_it_flows(trace, shape, cycles)))
    stages = list(dropwhile(lambda stage: is_imitation(trace, *stage), stages))
    for (shape, cycles), (later, _) in pairwise(stages):
        # A second phase at earth, on whichever feeder, makes a double earth fault.
        worse = EventKind.DOUBLE_EARTH_FAULT if later.kind is EventKind.EARTH_FAULT else later.kind
        yield Fault(shape, cycles, *_samples(trace, shape, cycles), Ending.EVOLVED, worse)
    for shape, cycles in stages[-1:]:
        onset, end = _samples(trace, shape, cycles)
        yield Fault(shape, cycles, onset, end, ending(trace, known, shape, cycles, end - onset))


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


def _joined(earlier: Fault, fault: Fault) -> Fault:
    cycles = range(earlier.cycles.start, fault.cycles.stop)
    return replace(fault, cycles=cycles, onset=earlier.onset, strikes=earlier.strikes + 1)


def _strikes_again(earlier: Fault, fault: Fault) -> bool:
    same = (
        earlier.shape.phases == fault.shape.phases and earlier.shape.feeders == fault.shape.feeders
    )
    soon = fault.cycles.start - earlier.cycles.stop <= PAUSE_CYCLES
    return same and soon and earlier.ending in (Ending.WENT_OUT, Ending.BRIEF)


def _while_it_flows(trace: Trace, shape: Shape, cycles: range) -> range:
    """A current that has only slipped under a threshold has not ended."""
    sizes = fault_sizes(trace, shape)
    ended = np.append(sizes[cycles.stop :] < _RESET * sizes[cycles].max(), True)
    return range(cycles.start, cycles.stop + int(ended.argmax()))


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
    sizes = fault_sizes(trace, shape)
    last = max(cycles.start, cycles.stop - 2)
    after = sizes[min(cycles.stop + 1, scene.cycles - 1)]
    full = sizes[last : cycles.stop].max() - after
    filled = np.clip((sizes[last + 1 : cycles.stop + 1] - after) / (abs(full) + 1e-30), 0, 1).sum()
    return onset, round((last + 1 + filled) * per_cycle)
