"""Ravlić's rules for telling switching from earth faults (Ravlić, Marušić and Havelka, §4).

They compare overvoltage, phase current and residual current before and after. The paper's limits
belong to its one network, so here each is a share of this network's own voltage or load.
"""

import numpy as np

from processors.episodes.load_change import LoadChange
from processors.events import Event, EventKind, Finding

_METHOD = "Ravlić's rules"
_DIRECT_OVERVOLTAGE_PU = 1.6
_CAPACITOR_VOLTAGE_STEP = 0.004
_LOAD_STEP = 0.1
_CAPACITIVE_RAD = np.radians(25)


def switching_kind(change: LoadChange) -> tuple[EventKind, str | None, str] | None:
    """The kind, the feeder and the reason; None if nothing has changed for good."""
    stepped = [
        f for f in change.feeders if abs(f.lasting_a) > 6 * f.lasting_noise_a + 0.02 * f.load_a
    ]
    most = max(stepped, key=lambda f: abs(f.lasting_a), default=None)
    if most is None:
        if change.voltage_rise > _CAPACITOR_VOLTAGE_STEP and change.overvoltage_pu > 1.1:
            return EventKind.CAPACITOR_SWITCHING, None, "the voltage overshot, and stayed higher"
        return None
    if abs(most.lasting_a.real) < np.sin(_CAPACITIVE_RAD) * abs(most.lasting_a) and (
        most.lasting_a.imag > 0 or most.load_after_a < 2 * most.load_a
    ):
        if abs(change.voltage_rise) > _CAPACITOR_VOLTAGE_STEP:
            reason = "a step of capacitive current moved the busbar's voltage"
            return EventKind.CAPACITOR_SWITCHING, most.feeder, reason
        return EventKind.LINE_SWITCHING, most.feeder, "a small step of charging current"
    if abs(most.lasting_a) > _LOAD_STEP * most.load_a:
        way = "rose" if most.load_after_a > most.load_a else "fell"
        return EventKind.LOAD_SWITCHING, most.feeder, f"the load {way}, with no current to earth"
    if change.voltage_rise > _CAPACITOR_VOLTAGE_STEP and change.overvoltage_pu > 1.1:
        return EventKind.CAPACITOR_SWITCHING, None, "the voltage overshot, and stayed higher"
    return None


def switching_finding(kind: EventKind, reason: str) -> Finding:
    return Finding(question="type", method=_METHOD, answer=kind.replace("_", " "), reason=reason)


def earth_fault_finding(fault: Event) -> Finding:
    """Direct if the sound phases rose to about the line voltage; else of high impedance."""
    direct = (fault.overvoltage_pu or 0) > _DIRECT_OVERVOLTAGE_PU
    return Finding(
        question="type",
        method=_METHOD,
        answer="direct earth fault" if direct else "high-impedance earth fault",
        reason=f"current flows to earth, and the sound phases reach {fault.overvoltage_pu:.2f} pu",
    )
