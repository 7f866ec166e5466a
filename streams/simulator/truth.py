"""What happened in a run, read from its switches rather than its signals."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from processors.events import EventKind
from processors.site import BUS
from streams.simulator.circuit import Gap
from streams.simulator.incidents import (
    BlownFuse,
    CapacitorSwitching,
    CoilStep,
    EarthFault,
    Incident,
    LineSwitching,
    LoadSwitching,
    ShortCircuit,
    Trip,
    Truth,
)
from streams.simulator.network import Network
from streams.simulator.solver import Segment
from streams.simulator.stage import Stage, fault_km

_KINDS = {
    EarthFault: EventKind.EARTH_FAULT,
    ShortCircuit: EventKind.SHORT_CIRCUIT,
    Trip: EventKind.BREAKER_OPENED,
    LoadSwitching: EventKind.LOAD_SWITCHING,
    CapacitorSwitching: EventKind.CAPACITOR_SWITCHING,
    LineSwitching: EventKind.LINE_SWITCHING,
    CoilStep: EventKind.COIL_RETUNING,
    BlownFuse: EventKind.FUSE_FAILURE,
}

_Spans = list[tuple[float, float]]


def truths(
    stage: Stage, incidents: Sequence[Incident], duration_s: float, seed: int
) -> list[Truth]:
    """In order of time. A gap that never struck is left out."""
    spans = _conduction(stage.run(duration_s, seed))
    found = []
    for incident in incidents:
        truth = Truth(
            kind=_KINDS[type(incident)],
            start_s=incident.start_s,
            feeder=getattr(incident, "feeder", None),
            phase=getattr(incident, "phase", None),
        )
        if not isinstance(incident, EarthFault | ShortCircuit):
            found.append(truth)
        elif strikes := spans.get(stage.gaps[incident][0]):
            trips = [i for i in incidents if isinstance(i, Trip) and i.feeder == incident.feeder]
            found.append(_fault(truth, stage.plant.network, incident, strikes, trips, duration_s))
        if isinstance(incident, Trip):
            closed_s = incident.start_s + incident.dead_s
            found.append(replace(truth, kind=EventKind.BREAKER_CLOSED, start_s=closed_s))
    found = sorted((t for t in found if t.start_s < duration_s), key=lambda t: t.start_s)
    return _with_evolutions(found)


def _conduction(segments: Iterable[Segment]) -> dict[Gap, _Spans]:
    spans: dict[Gap, _Spans] = {}
    for segment in segments:
        for gap in segment.conducting:
            own = spans.setdefault(gap, [])
            goes_on = own and own[-1][1] == segment.start_s
            own.append((own.pop()[0] if goes_on else segment.start_s, segment.end_s))
    return spans


def _fault(
    truth: Truth,
    network: Network,
    fault: EarthFault | ShortCircuit,
    strikes: _Spans,
    trips: list[Trip],
    duration_s: float,
) -> Truth:
    """A fault's duration runs to its last current, or to the first trip that cuts it."""
    start_s, end_s = strikes[0][0], strikes[-1][1]
    due_s = fault.start_s + fault.duration_s
    tripped_s = min((t.start_s for t in trips if start_s < t.start_s < due_s), default=math.inf)
    truth = replace(
        truth,
        start_s=start_s,
        duration_s=min(end_s, tripped_s) - start_s,
        resistance_ohm=fault.resistance_ohm,
        distance_km=None if fault.feeder == BUS else fault_km(network, fault),
    )
    if isinstance(fault, ShortCircuit):
        return truth
    went_out = max(due_s, end_s) < duration_s and math.isinf(tripped_s)
    return replace(
        truth,
        arcing=fault.arc is not None,
        strikes=len(strikes),
        self_extinguished=went_out,
        subharmonic_hz=network.ringing_hz if went_out else None,
    )


def _with_evolutions(found: list[Truth]) -> list[Truth]:
    """A second fault during an earth fault is what that one turned into."""
    for n, first in enumerate(found):
        if first.kind is not EventKind.EARTH_FAULT:
            continue
        for m, later in enumerate(found[n + 1 :], n + 1):
            if later.start_s > first.start_s + first.duration_s:
                break
            if later.kind is EventKind.EARTH_FAULT and later.phase != first.phase:
                found[m] = later = replace(later, kind=EventKind.DOUBLE_EARTH_FAULT)
            if later.kind in (EventKind.DOUBLE_EARTH_FAULT, EventKind.SHORT_CIRCUIT):
                found[n] = replace(
                    first, evolved_into=later.kind, self_extinguished=False, subharmonic_hz=None
                )
    return found
