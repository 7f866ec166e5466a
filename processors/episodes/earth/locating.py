"""Hands a detected fault to the location methods."""

from processors.episodes.arcs.strikes import STRIKE_S, strike_size
from processors.episodes.capture.scene import Scene
from processors.episodes.earth.detection import Detection
from processors.episodes.knowledge import Knowledge
from processors.events import PHASES
from processors.fault_record import FaultRecord
from processors.location.locate import Location, locate

_CYCLES_BEFORE = 10
"""Averaged as the state before the fault, and measured for noise."""

_CLEARER = 4.0
"""In energy. With no steady state before the first strike, one of twice its size serves better."""


def locate_fault(known: Knowledge, scene: Scene, found: Detection) -> Location:
    onset, end = found.change.onset, found.flow.end
    if found.strikes and not (found.flow.steady or found.change.referenced):
        sizes = {strike: strike_size(scene, strike) for strike in found.strikes}
        clearest = max(sizes, key=sizes.__getitem__)
        if sizes[clearest] > _CLEARER * sizes[found.strikes[0]]:
            onset, end = clearest, min(clearest + scene.samples_in(STRIKE_S), len(scene.u0))
    return locate(
        fault_record(known, scene, slice(onset, end), found.phase, found.change.referenced)
    )


def fault_record(
    known: Knowledge, scene: Scene, span: slice, phase: int | None, referenced: bool
) -> FaultRecord:
    """Of a fault that flows through `span`. `referenced` says that all was steady before it."""
    first = max(0, span.start // scene.per_cycle - _CYCLES_BEFORE) * scene.per_cycle
    if not referenced:  # less than a cycle, so that no method takes it for steady
        first = max(0, span.start - scene.per_cycle)
    cropped = scene.cut(slice(first, len(scene.u0)))
    rated = scene.is_primary and scene.has_phases
    return FaultRecord(
        substation=known.substation,
        frequency_hz=scene.frequency_hz,
        samples_per_cycle=scene.per_cycle,
        recorded_rate_hz=scene.recorded_rate_hz,
        voltages=cropped.voltages,
        u0=cropped.u0,
        feeders=cropped.feeders,
        points=cropped.points,
        onset=span.start - first,
        end=span.stop - first,
        phase=None if phase is None else PHASES[phase],
        admittances_siemens=known.admittances_siemens if rated else {},
    )
