"""What happened in a run, read from its switches rather than its meters."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from processors.events import EventKind
from processors.site import BUS
from streams.simulator.network import Network
from streams.simulator.waveforms.circuit import Gap
from streams.simulator.waveforms.incidents import (
    BlownFuse,
    BrokenConductor,
    CapacitorSwitching,
    ChannelOffset,
    CoilStep,
    EarthFault,
    Incident,
    Inrush,
    LineSwitching,
    LoadSwitching,
    MotorStart,
    Sag,
    SaturableTransformers,
    ShortCircuit,
    Trip,
    Truth,
)
from streams.simulator.waveforms.solver import Segment
from streams.simulator.waveforms.stage import Stage, fault_km

_KINDS = {
    EarthFault: EventKind.EARTH_FAULT,
    ShortCircuit: EventKind.SHORT_CIRCUIT,
    Trip: EventKind.BREAKER_OPENED,
    LoadSwitching: EventKind.LOAD_SWITCHING,
    CapacitorSwitching: EventKind.CAPACITOR_SWITCHING,
    LineSwitching: EventKind.LINE_SWITCHING,
    CoilStep: EventKind.COIL_RETUNING,
    BlownFuse: EventKind.FUSE_FAILURE,
    BrokenConductor: EventKind.BROKEN_CONDUCTOR,
    MotorStart: EventKind.LOAD_SWITCHING,
    Inrush: EventKind.LOAD_SWITCHING,
    Sag: EventKind.DISTURBANCE,
    SaturableTransformers: EventKind.FERRORESONANCE,
}
_SATURATES_WITHIN_S = 0.2
"""Ferroresonance stands if a core has switched this recently."""
_SWING_S, _SWING_RATE_HZ = 0.6, 400.0

_Spans = list[tuple[float, float]]


def truths(
    stage: Stage, incidents: Sequence[Incident], duration_s: float, seed: int
) -> list[Truth]:
    """In order of time. A gap that never struck is left out."""
    segments = list(stage.run(duration_s, seed))
    spans, found = _conduction(segments), []
    for incident in incidents:
        if isinstance(incident, ChannelOffset):
            continue
        truth = Truth(
            kind=_KINDS[type(incident)],
            start_s=incident.start_s,
            feeder=getattr(incident, "feeder", None),
            phase=getattr(incident, "phase", None),
        )
        if isinstance(incident, BrokenConductor):
            down = any(gap in spans for gap in stage.gaps.get(incident, ()))
            found.append(_broken(truth, stage.plant.network, incident, down, duration_s))
        elif isinstance(incident, SaturableTransformers):
            found += _ferroresonance(truth, stage, segments)
        elif isinstance(incident, Sag):
            found.append(replace(truth, duration_s=incident.duration_s))
        elif isinstance(incident, Trip) and incident.feeder == BUS:
            lasts_s = min(incident.dead_s, duration_s - incident.start_s)
            found.append(replace(truth, kind=EventKind.INTERRUPTION, duration_s=lasts_s))
        elif not isinstance(incident, EarthFault | ShortCircuit):
            found.append(truth)
        elif strikes := spans.get(stage.gaps[incident][0]):
            trips = [i for i in incidents if isinstance(i, Trip) and i.feeder == incident.feeder]
            found.append(_fault(truth, stage.plant.network, incident, strikes, trips, duration_s))
        if isinstance(incident, Trip) and incident.feeder != BUS:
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


def _broken(
    truth: Truth, network: Network, fault: BrokenConductor, down: bool, duration_s: float
) -> Truth:
    return replace(
        truth,
        duration_s=duration_s - fault.start_s,
        distance_km=fault_km(network, fault),
        resistance_ohm=fault.resistance_ohm if down else None,
        reached_earth=down,
    )


def _ferroresonance(truth: Truth, stage: Stage, segments: list[Segment]) -> list[Truth]:
    """Nothing if it has died out by the end. Else its frequency is the neutral's strongest."""
    end_s, starts_s = segments[-1].end_s, [segment.start_s for segment in segments]
    if starts_s[-1] < max(end_s - _SATURATES_WITHIN_S, truth.start_s):
        return []
    times_s = np.arange(max(end_s - _SWING_S, truth.start_s), end_s, 1 / _SWING_RATE_HZ)
    within = zip(np.searchsorted(starts_s, times_s, "right") - 1, times_s, strict=True)
    neutral_v = [segments[n].state_at(time_s)[stage.plant.bus].mean() for n, time_s in within]
    spectrum = np.abs(np.fft.rfft(neutral_v * np.hanning(len(times_s)), 4096))
    strongest_hz = float(np.argmax(spectrum)) * _SWING_RATE_HZ / 4096
    return [replace(truth, duration_s=end_s - truth.start_s, subharmonic_hz=strongest_hz)]


def _with_evolutions(found: list[Truth]) -> list[Truth]:
    """A second fault during an earth fault is what that one turned into."""
    for n, first in enumerate(found):
        if first.kind is not EventKind.EARTH_FAULT:
            continue
        for m, later in enumerate(found[n + 1 :], n + 1):
            if later.start_s > first.start_s + first.duration_s:
                break
            if later.kind is EventKind.EARTH_FAULT and later.phase != first.phase:
                feeders = tuple(sorted({f for f in (first.feeder, later.feeder) if f}))
                later = replace(later, kind=EventKind.DOUBLE_EARTH_FAULT, feeders=feeders)
                found[m] = later
            if later.kind in (EventKind.DOUBLE_EARTH_FAULT, EventKind.SHORT_CIRCUIT):
                found[n] = replace(
                    first, evolved_into=later.kind, self_extinguished=False, subharmonic_hz=None
                )
    return found
