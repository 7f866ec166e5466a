"""Zeng's five negative-sequence criteria (§4.6.2).

A third of the fault current returns to the source as negative sequence, whatever the earthing.
A change of single-phase load does the same, so these only support the residual methods.
"""

import numpy as np

from processors.arrays import Phasors, Reals
from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes
from processors.location.feeder.opinion import Opinion, memberships
from processors.site import Earthing

LOAD_UNBALANCE = 1e-4
"""How far a load's unbalance wanders within a second, against the load."""
CT_MISMATCH = 0.01
"""Between a feeder's three sensors, of class 1. It turns charging current into ΔI2."""
TRANSIENT_SHARE = 0.1
"""Of the faulty feeder's swing, which the healthy ones' discharge can look like."""
LEAST_VOLTAGE = 0.1
"""Of the faulty phase's. Less is mostly the drop along the line, which has another angle."""


def negative_sequence_a(changes: Changes) -> tuple[Phasors, Reals]:
    """ΔI2 of each feeder, referred to phase A, and what a healthy feeder may show of it."""
    cycles, currents = changes.cycles, changes.phase_currents
    changes.need_sustained()
    load_a = np.abs(cycles.phasor(currents, cycles.before) @ cycles.order.conj()) / 3
    u2_v = abs(cycles.phasor_change(changes.record.voltages, cycles.during) @ cycles.order) / 3
    # Healthy loads draw on the negative-sequence voltage that the fault leaves at the busbar.
    drawn_a = load_a * (LOAD_UNBALANCE + u2_v / (changes.phase_voltage_v or np.inf))
    noise_a = np.linalg.norm(cycles.phasor_noise(currents), axis=-1) / 3
    mismatch_a = CT_MISMATCH * np.abs(changes.residuals_a) / 3
    return changes.phase_currents_a @ cycles.order / 3, np.hypot(noise_a, drawn_a + mismatch_a)


def negative_overcurrent(changes: Changes) -> Opinion:
    """Criterion a: |ΔI2| exceeds what a fault elsewhere would cause (eq. 75)."""
    currents, deviations = negative_sequence_a(changes)
    return _opinion(changes, "ΔI2", np.abs(currents), deviations)


def negative_over_zero(changes: Changes) -> Opinion:
    """Criterion b: |ΔI2| exceeds half of |ΔI0| (eq. 76)."""
    currents, deviations = negative_sequence_a(changes)
    if changes.earthing is Earthing.COMPENSATED:
        raise NotApplicableError("with a coil, I0 exceeds I2 on the faulty feeder too")
    excess = np.abs(currents) - np.abs(changes.residuals_a) / 3 / 2
    return _opinion(changes, "ΔI2 above half of ΔI0", excess, deviations)


def negative_differential(changes: Changes) -> Opinion:
    """Criterion c: a feeder's ΔI2 is the source's (eq. 77), taken as the sum of the feeders'."""
    currents, deviations = negative_sequence_a(changes)
    if len(currents) < 2:
        raise NotApplicableError("needs the source's current, or that of the other feeders")
    source = currents.sum()
    explained = abs(source) - np.abs(source - currents)
    total = np.full_like(deviations, np.linalg.norm(deviations))
    return _opinion(changes, "share of the source's ΔI2", explained, total)


def negative_angle(changes: Changes) -> Opinion:
    """Criterion d: ΔI2 is within 60° of the faulty phase's voltage (eq. 78)."""
    currents, deviations = negative_sequence_a(changes)
    cycles, phase = changes.cycles, changes.faulty_phase
    voltage = complex(cycles.phasor(changes.record.voltages[phase], cycles.during))
    _need_fault_voltage(changes, abs(voltage))
    turned = currents * cycles.order[phase].conj() * abs(voltage) / voltage
    within = turned.real - np.abs(turned.imag) / np.sqrt(3)
    return _opinion(changes, "ΔI2 within 60° of the faulty phase", within, deviations)


def negative_energy(changes: Changes) -> Opinion:
    """Criterion e: 3·∫u·Δi2 over the first cycle is the energy spent in the fault (eq. 79).

    It is given as the RMS current that would spend it. It needs no steady state.
    """
    cycles, record, phase = changes.cycles, changes.record, changes.faulty_phase
    span = slice(cycles.start, record.onset + cycles.length)
    currents = cycles.change(changes.phase_currents, span)
    # 3·i2 of the faulty phase, as an instantaneous value: for an earth fault ΔI1 equals ΔI2.
    fault_a = 1.5 * (currents[:, phase] - currents.mean(axis=1))
    voltage = record.voltages[phase, span]
    after_strike = voltage[record.onset - cycles.start + cycles.length // 2 :]
    _need_fault_voltage(changes, float(after_strike.std()) if len(after_strike) else 0.0)
    in_phase_a = fault_a @ voltage / np.sqrt(voltage @ voltage * len(voltage))
    noise_a = cycles.noise(changes.phase_currents).max(axis=-1) * 2 / np.sqrt(len(voltage))
    deviations = np.hypot(noise_a, TRANSIENT_SHARE * fault_a.std(axis=-1).max())
    support = memberships(in_phase_a, deviations)
    return Opinion("current spent in the fault", in_phase_a, support, can_clear=False)


def _need_fault_voltage(changes: Changes, voltage_v: float) -> None:
    if not voltage_v > LEAST_VOLTAGE * changes.phase_voltage_v:
        raise NotApplicableError("too little voltage is left on the faulty phase to give an angle")


def _opinion(changes: Changes, quantity: str, values_a: Reals, deviations: Reals) -> Opinion:
    # A magnitude of noise alone is about one deviation, not zero.
    support = memberships(values_a - deviations, deviations, changes.least_fault_current_a / 3)
    return Opinion(quantity, values_a, support, can_clear=False)
