"""Ravlić's rules for telling switching from earth faults (Ravlić, Marušić and Havelka, §4).

They compare overvoltage, phase current and residual current before and after. The paper's limits
belong to its one network, so here each is a share of this network's own voltage or load.
"""

from dataclasses import replace

import numpy as np

from processors.episodes.other.load_change import FeederChange, LoadChange
from processors.events import Event, EventKind, Finding

_METHOD = "Ravlić's rules"
_DIRECT_OVERVOLTAGE_PU = 1.6
_CAPACITOR_VOLTAGE_STEP = 0.0015
_INRUSH_PU = 1.1
_LOAD_STEP = 0.08
_CAPACITIVE_RAD = np.radians(25)


def switching_event(disturbance: Event, change: LoadChange) -> Event | None:
    """The disturbance, named; None if nothing has changed for good."""
    if (found := _switching(change)) is None:
        return None
    kind, feeder, reason = found
    name = kind.replace("_", " ")
    return replace(
        disturbance,
        kind=kind,
        feeder=feeder,
        findings=(Finding(question="type", method=_METHOD, answer=name, reason=reason),),
        summary=f"{name.capitalize()}{f' on {feeder}' if feeder else ''}: {reason}.",
    )


def _switching(change: LoadChange) -> tuple[EventKind, str | None, str] | None:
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
    if change.voltage_rise > _CAPACITOR_VOLTAGE_STEP and change.overvoltage_pu > _INRUSH_PU:
        return EventKind.CAPACITOR_SWITCHING, None, "the voltage overshot, and stayed higher"
    if most and large:
        way = "rose" if most.load_after_a > most.load_a else "fell"
        return EventKind.LOAD_SWITCHING, most.feeder, f"the load {way}, with no current to earth"
    return None


def _least_step_a(feeder: FeederChange) -> float:
    return 6 * feeder.lasting_noise_a + 0.003 * feeder.load_a


def _is_capacitive(feeder: FeederChange) -> bool:
    """At right angles to the voltage. Lagging too, for capacitance taken off: but not a motor."""
    step_a = feeder.lasting_a
    reactive = abs(step_a.real) < np.sin(_CAPACITIVE_RAD) * abs(step_a)
    return bool(reactive and -step_a.imag < 2 * feeder.load_a)


def earth_fault_finding(fault: Event) -> Finding:
    """Direct if the sound phases rose to about the line voltage; else of high impedance."""
    direct = (fault.overvoltage_pu or 0) > _DIRECT_OVERVOLTAGE_PU
    return Finding(
        question="type",
        method=_METHOD,
        answer="direct earth fault" if direct else "high-impedance earth fault",
        reason=f"current flows to earth, and the sound phases reach {fault.overvoltage_pu:.2f} pu",
    )
