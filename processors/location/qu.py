"""Druml's qu diagram: the charge that has entered a feeder, against the neutral voltage."""

import numpy as np

from processors.arrays import Reals
from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes
from processors.location.opinion import Opinion, memberships_by_direction

LEAST_RATE_HZ = 1000.0
QU2_CYCLES = 3
"""Long enough for a faint fault to raise the neutral; after that a coil hides the direction."""


def qu_curve(u0_v: Reals, residual_a: Reals, rate_hz: float) -> tuple[Reals, Reals]:
    """The diagram's abscissa and ordinate: u0 in V and charge in C, both from the first sample.

    A healthy feeder draws a straight rising line whose slope is its capacitance to earth, 3·C0.
    The faulty one sets off downwards (Druml eq. 2). Missing samples carry no charge.
    """
    current = np.nan_to_num(np.asarray(residual_a, float))
    charge = (np.cumsum(current, axis=-1) - (current + current[..., :1]) / 2) / rate_hz
    return np.asarray(u0_v, float) - np.nan_to_num(u0_v[:1]), charge


def qu_slope_f(voltage_v: Reals, charge_c: Reals) -> Reals:
    """The slope of a qu curve, in farads, from the area under it: the energy taken in so far.

    For a straight line it is the gradient. A coil bends the faulty feeder's curve into a loop,
    but that feeder still supplies the energy of all the rest, so its slope stays negative.
    """
    energy_j = np.cumsum((voltage_v[1:] + voltage_v[:-1]) / 2 * np.diff(charge_c), axis=-1)
    return np.asarray(2 * energy_j.sum(axis=-1) / (voltage_v @ voltage_v))


def qu(changes: Changes) -> Opinion:
    """The first half cycle as recorded. Standing residual currents, as in a loop, blind it."""
    cycles, record = changes.cycles, changes.record
    if not cycles.start:
        raise NotApplicableError("the fault's start was not recorded")
    span = slice(cycles.start, record.onset + cycles.length // 2)
    standing = slice(max(cycles.start - cycles.length, 0), cycles.start)
    residuals, u0 = changes.residuals, record.u0
    # Being periodic, what stood before does not average out as noise would.
    error_a = np.sqrt(np.mean(residuals[:, standing] ** 2, axis=-1) * cycles.length / 2)
    if np.ptp(u0[standing]) > 0.5 * np.abs(u0[span]).max(initial=0):
        raise NotApplicableError("the standing neutral voltage is as large as the fault's")
    return _opinion(changes, u0[span], residuals[:, span], error_a)


def qu2(changes: Changes) -> Opinion:
    """The same after subtracting the cycles before the fault, which removes phase splitting."""
    changes.need_pre_fault()
    cycles = changes.cycles
    spare = cycles.length if cycles.start >= (len(cycles.before) + 1) * cycles.length else 0
    span = slice(cycles.start - spare, changes.record.onset + QU2_CYCLES * cycles.length)
    error_a = cycles.noise(changes.residuals) * np.sqrt(1 + QU2_CYCLES / len(cycles.before))
    u0 = cycles.change(changes.record.u0, span)
    return _opinion(changes, u0, cycles.change(changes.residuals, span), error_a)


def _opinion(changes: Changes, u0_v: Reals, residuals_a: Reals, noise_a: Reals) -> Opinion:
    changes.need_rate(LEAST_RATE_HZ)
    record = changes.record
    voltage, charge = qu_curve(u0_v, residuals_a, record.rate_hz)
    if len(voltage) < 3 or not voltage.std() > 2 * changes.cycles.noise(record.u0):
        raise NotApplicableError("the neutral voltage moved no more than its noise")
    weights = voltage * np.arange(len(voltage), 0, -1)
    noise_f = 2 * noise_a * np.linalg.norm(weights) / (voltage @ voltage) / record.rate_hz
    amperes_per_f = 2 * np.pi * record.frequency_hz * changes.phase_voltage_v
    slopes_a = qu_slope_f(voltage, charge) * amperes_per_f
    support = memberships_by_direction(-slopes_a, noise_f * amperes_per_f)
    return Opinion("slope, as capacitive current", slopes_a, support)
