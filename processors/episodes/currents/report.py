"""A fault that was told by its current, as an event."""

from dataclasses import replace

import numpy as np

from processors.episodes.arcs.strikes import BREAKER_BURSTS, bursts
from processors.episodes.capture.change import less_cycles
from processors.episodes.capture.trace import Trace
from processors.episodes.currents.ending import Ending
from processors.episodes.currents.faults import Fault
from processors.episodes.earth.earth_fault import with_steady_current, with_track
from processors.episodes.earth.fault_path import NO_FEEDER, NO_PHASES, why_no_ohms
from processors.episodes.earth.locating import fault_record
from processors.episodes.earth.resistance import steady_resistance
from processors.episodes.earth.summary import earth_fault_summary
from processors.episodes.knowledge import Knowledge
from processors.events import PHASES, Event, EventKind, Finding, Verdict
from processors.location.locate import locate_along
from processors.physics.verdict import earth_fault_verdict
from processors.site import BUS, Substation
from processors.wording import place

_FORWARD_CONFIDENCE = 0.95
"""One method decides, and it cannot see a sensor that is wired backwards."""

_BEHIND_CONFIDENCE = 0.5
"""The busbar, another feeder and the network upstream all look alike."""

_BREAKDOWN_PU = 0.3
"""Of the phase's peak. An arc's current ends near the voltage's zero."""

_SELF_EXTINGUISHED = {Ending.WENT_OUT: True, Ending.BRIEF: None}
"""Any other ending is not the fault's own doing."""


def fault_event(known: Knowledge, trace: Trace, fault: Fault) -> Event:
    """`ongoing` if it stands at the end of the scene."""
    scene, shape = trace.scene, fault.shape
    direction = _direction(trace, fault)
    feeders = [trace.feeders[n] for n in shape.feeders]
    event = Event(
        substation=known.substation.id,
        kind=shape.kind,
        start_us=scene.time_us(fault.onset),
        duration_s=(fault.end - fault.onset) / scene.rate_hz,
        verdict=Verdict.INCIPIENT if fault.ending in _SELF_EXTINGUISHED else Verdict.PERMANENT,
        ongoing=fault.ending is Ending.STANDING,
        feeder=direction.answer if isinstance(direction.answer, str) else None,
        feeder_confidence=direction.confidence,
        self_extinguished=_SELF_EXTINGUISHED.get(fault.ending, False),
        evolved_into=fault.evolved_into,
        findings=(
            Finding(
                question="type",
                method="detection",
                answer=shape.kind.replace("_", " "),
                reason=shape.evidence,
            ),
            direction,
        ),
    )
    if shape.kind is EventKind.EARTH_FAULT:
        return _earth_fault(
            _with_distance(event, known, trace, fault, direction), known.substation, trace, fault
        )
    if feeders and scene.is_primary:
        added_a = np.maximum(trace.added_a, np.abs(trace.added_residuals))
        event = replace(event, fault_current_a=float(added_a[fault.cycles, shape.feeders[0]].max()))
    if shape.kind is EventKind.DOUBLE_EARTH_FAULT:
        event = replace(event, feeders=tuple(sorted(feeders)))
    return replace(event, summary=_summary(event, fault))


def _direction(trace: Trace, fault: Fault) -> Finding:
    answer, confidence = None, None
    after = slice(fault.cycles.start, fault.cycles.stop + 2)
    if fault.shape.feeders:
        answer, confidence = trace.feeders[fault.shape.feeders[0]], _FORWARD_CONFIDENCE
        reason = f"the fault's current flows into {answer}"
    elif not trace.feeders:
        reason = "no current is measured"
    elif fault.ending is Ending.TRIPPED or trace.open_poles[after].any():
        reason = "no measured feeder takes in the fault's current, yet a breaker here opened"
    else:
        answer, confidence = BUS, _BEHIND_CONFIDENCE
        reason = "no measured feeder takes in the fault's current: it is behind them, or upstream"
    return Finding(
        question="feeder", method="direction", answer=answer, confidence=confidence, reason=reason
    )


def _with_distance(
    event: Event, known: Knowledge, trace: Trace, fault: Fault, feeder: Finding
) -> Event:
    if not fault.shape.phases:
        return event
    span, referenced = slice(fault.onset, fault.end), trace.referenced and not trace.reference
    record = fault_record(known, trace.scene, span, fault.shape.phases[0], referenced)
    location = locate_along(record, feeder)
    return replace(
        event,
        distance_km=location.distance_km,
        distance_range_km=location.distance_range_km,
        findings=(*event.findings, *location.findings),
    )


def _earth_fault(event: Event, substation: Substation, trace: Trace, fault: Fault) -> Event:
    scene, shape = trace.scene, fault.shape
    phase = PHASES[shape.phases[0]] if shape.phases else None
    reason = "" if phase else NO_PHASES
    event = replace(
        event,
        phase=phase,
        u0_percent=100 * float(np.abs(trace.u0[fault.cycles]).max()) if scene.knows_level else None,
        strikes=(strikes := max(fault.strikes, _strikes(trace, fault))),
        arcing=True if strikes > 1 or _is_part_of_a_cycle(trace, fault) else None,
        findings=(
            *event.findings,
            Finding(question="phase", method="fault current", answer=phase, reason=reason),
        ),
    )
    event = _measured(event, trace, fault)
    if event.resistance_ohm is not None:
        verdict = earth_fault_verdict(
            event.resistance_ohm,
            event.u0_percent,
            substation.thresholds_of(event.feeder),
            tripped=fault.ending in (Ending.TRIPPED, Ending.CUT_OFF),
            standing=fault.ending in (Ending.STANDING, Ending.EVOLVED),
        )
        event = replace(event, verdict=verdict)
    ending = None if fault.ending is Ending.EVOLVED else fault.ending.value
    return replace(event, summary=earth_fault_summary(event, tripped=False, ending=ending))


def _strikes(trace: Trace, fault: Fault) -> int:
    """Breakdowns from a high voltage. A breaker's poles make a few bursts too."""
    scene, phases = trace.scene, list(fault.shape.phases)

    def is_breakdown(sample: int) -> bool:
        high = np.abs(scene.voltages[phases, sample - 1]) > _BREAKDOWN_PU * scene.peak_v
        return fault.onset <= sample < fault.end and bool(high.all())

    count = len(bursts(scene, is_breakdown))
    return count if count > max(BREAKER_BURSTS, len(fault.cycles) / 2) else 1


def _is_part_of_a_cycle(trace: Trace, fault: Fault) -> bool:
    return fault.ending is Ending.WENT_OUT and fault.end - fault.onset < 2 * trace.scene.per_cycle


def _measured(event: Event, trace: Trace, fault: Fault) -> Event:
    """With the resistance and the marks of an arc. The residual current is all the fault's."""
    scene, shape, span = trace.scene, fault.shape, slice(fault.onset, fault.end)
    reason = why_no_ohms(scene) or ("" if shape.feeders else NO_FEEDER)
    if not reason and span.stop - span.start < scene.per_cycle:
        reason = "the fault did not last a cycle"
    finding = Finding(question="resistance", method="fault current", answer=None, reason=reason)
    if reason:
        return replace(event, findings=(*event.findings, finding))
    current = scene.feeders[trace.feeders[shape.feeders[0]]].residual
    if trace.referenced:
        current = less_cycles(current, scene.per_cycle, trace.reference, trace.reference + 1)
    voltage = scene.voltages[shape.phases[0]]
    event = with_steady_current(event, scene, voltage[span], current[span], measured=True)
    if not event.self_extinguished:
        event = replace(event, extinction_current_a=None)
    return with_track(event, scene, steady_resistance(scene, voltage, current, span), span, finding)


def _summary(event: Event, fault: Fault) -> str:
    phases = " and ".join(PHASES[phase] for phase in fault.shape.phases)
    words = [event.kind.replace("_", " ").capitalize()]
    if len(fault.shape.phases) == 3:
        words.append("on all three phases")
    elif phases:
        words.append(f"between phases {phases}")
    where = f"feeders {' and '.join(event.feeders)}" if event.feeders[1:] else place(event.feeder)
    return f"{' '.join(words)}, {where if event.feeder else 'place unknown'}, {fault.ending.value}."
