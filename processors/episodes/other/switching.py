"""Ravlić's rules for telling switching from earth faults (Ravlić, Marušić and Havelka, §4).

They compare overvoltage, phase current and residual current before and after. The paper's limits
belong to its one network, so here each is a share of this network's own voltage or load.
"""

from dataclasses import replace

import numpy as np

from processors.episodes.capture.trace import Trace
from processors.episodes.capture.trigger import DISPLACED
from processors.episodes.currents.imitators import is_inrush
from processors.episodes.other.phase_change import FeederChange, PhaseChange
from processors.episodes.other.unexplained import (
    NEUTRAL_MOVED,
    earth_currents,
    lasting,
    observations,
    unexplained_summary,
)
from processors.events import PHASES, Event, EventKind, Finding
from processors.physics.earthed_neutral import is_resistive
from processors.physics.overcurrent import DEEP_DIP, faulted_phases

_METHOD = "Ravlić's rules"

_DIRECT_OVERVOLTAGE_PU = 1.6
"""Of the sound phases: close to the line voltage's 1.73."""

_CAPACITOR_VOLTAGE_STEP = 0.0015
"""The smallest bank, 300 kvar, on a busbar of 200 MVA."""

_MOST_BANK_STEP = 0.1
"""Planning limits allow a bank a third of this."""

_INRUSH_PU = 1.1
"""The overshoot of a bank closed at any but the best instant."""

_LOAD_STEP = 0.08
"""Of a feeder's load. Smaller steps are its everyday wander."""

_CAPACITIVE_RAD = np.radians(25)
"""From a right angle to the voltage. No load has a power factor under 0.4."""

_CLEAR_OF_NOISE = 6.0
"""A lasting step, against the scatter of the cycles before and after it."""

_SENSOR_DRIFT = 0.003
"""Of the load: what a small change of the voltage or its angle makes of a steady current."""

_MOST_BANK = 2.0
"""A bank's current against the load that it corrects. A starting motor draws more."""

_LEAST_CORRECTED = 0.6
"""Of the current, which a bank lowers to the load's power factor. A motor's run-up leaves less."""


def switching_event(disturbance: Event, trace: Trace, change: PhaseChange) -> Event | None:
    """The disturbance, named if all the evidence fits; None if nothing has changed for good."""
    found, first = _switching(change), change.onset // trace.scene.per_cycle
    # A transformer's inrush does not overshoot, but a surge may drive one into it.
    for feeder in change.feeders if change.overvoltage_pu < _INRUSH_PU or not found else ():
        if is_inrush(trace, trace.feeders.index(feeder.feeder), first):
            reason = "a transformer's inrush, in pulses of one sign that die away"
            return _named(disturbance, EventKind.LOAD_SWITCHING, feeder.feeder, reason)
    if change.dip[-1] > DEEP_DIP or found is None:
        return None
    kind, name, reason = found
    if kind is EventKind.LOAD_SWITCHING and name and (phase := _single_phase_load(trace, name)):
        return _named(disturbance, kind, name, f"{reason} on phase {phase}, against the neutral")
    # Near resonance, a line's capacitance moves the neutral as far as any asymmetry does.
    if seen := observations(
        trace, DISPLACED if kind is EventKind.LINE_SWITCHING else NEUTRAL_MOVED
    ):
        seen.insert(0, f"{reason} on {name}" if name else reason)
        return replace(disturbance, feeder=name, summary=unexplained_summary(seen))
    if kind is EventKind.LOAD_SWITCHING:
        reason += ", and no residual current or neutral voltage came with it"
    return _named(disturbance, kind, name, reason)


def _named(disturbance: Event, kind: EventKind, feeder: str | None, reason: str) -> Event:
    name = kind.replace("_", " ")
    return replace(
        disturbance,
        kind=kind,
        feeder=feeder,
        findings=(Finding(question="type", method=_METHOD, answer=name, reason=reason),),
        summary=f"{name.capitalize()}{f' on {feeder}' if feeder else ''}: {reason}.",
    )


def _switching(change: PhaseChange) -> tuple[EventKind, str | None, str] | None:
    stepped = [f for f in change.feeders if abs(f.lasting_a) > _least_step_a(f)]
    most = max(stepped, key=lambda f: abs(f.lasting_a), default=None)
    voltage_moved = abs(change.voltage_rise) > _CAPACITOR_VOLTAGE_STEP
    large = most is not None and abs(most.lasting_a) > _LOAD_STEP * most.load_a
    if most and _is_capacitive(most) and (large or not voltage_moved):
        if voltage_moved and change.voltage_rise * most.lasting_a.imag > 0:
            reason = "a step of capacitive current moved the busbar's voltage"
            return EventKind.CAPACITOR_SWITCHING, most.feeder, reason
        if not large or most.lasting_a.imag > 0:
            return EventKind.LINE_SWITCHING, most.feeder, "a step of charging current"
    if (
        _CAPACITOR_VOLTAGE_STEP < change.voltage_rise < _MOST_BANK_STEP
        and change.overvoltage_pu > _INRUSH_PU
    ):
        return EventKind.CAPACITOR_SWITCHING, None, "the voltage overshot, and stayed higher"
    if most and large:
        way = "rose" if most.load_after_a > most.load_a else "fell"
        return EventKind.LOAD_SWITCHING, most.feeder, f"the load {way}"
    return None


def _single_phase_load(trace: Trace, name: str) -> str | None:
    """The phase of a load that returns through an earthed neutral. A fault would be resistive."""
    feeder, residual_a = trace.feeders.index(name), earth_currents(trace).get(name)
    phases = faulted_phases(lasting(trace.added)[feeder])
    if residual_a is None or len(phases) > 1 or not trace.stiff[-1, feeder]:
        return None
    if is_resistive(residual_a, trace.voltages[-1, phases[0]] * trace.level_v):
        return None
    return PHASES[phases[0]]


def _least_step_a(feeder: FeederChange) -> float:
    return _CLEAR_OF_NOISE * feeder.lasting_noise_a + _SENSOR_DRIFT * feeder.load_a


def _is_capacitive(feeder: FeederChange) -> bool:
    """At right angles to the voltage. Lagging too, for capacitance taken off: but not a motor."""
    step_a = feeder.lasting_a
    reactive = abs(step_a.real) < np.sin(_CAPACITIVE_RAD) * abs(step_a)
    run_up = step_a.imag > 0 and feeder.load_after_a < _LEAST_CORRECTED * feeder.load_a
    return bool(reactive and -step_a.imag < _MOST_BANK * feeder.load_a and not run_up)


def earth_fault_finding(overvoltage_pu: float) -> Finding:
    """Direct if the sound phases rose to about the line voltage; else of high impedance."""
    direct = overvoltage_pu > _DIRECT_OVERVOLTAGE_PU
    return Finding(
        question="type",
        method=_METHOD,
        answer="direct earth fault" if direct else "high-impedance earth fault",
        reason=f"current flows to earth, and the sound phases reach {overvoltage_pu:.2f} pu",
    )
