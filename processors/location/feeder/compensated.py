"""Hänninen's compensated residual currents (§4.2, paper C §5.2)."""

import numpy as np

from processors.arrays import Phasors, Reals
from processors.location.changes import Changes
from processors.location.feeder.opinion import Opinion, memberships

ADMITTANCE_ERROR = 0.06
"""Standard deviation of a feeder's admittance: nameplates are up to a tenth off."""


def compensated_currents_a(residuals_a: Phasors, u0_v: complex, admittances_s: Phasors) -> Reals:
    """|ΔIr − Y·ΔU0| of each feeder (eq. 20): the fault current on the faulty one, else nearly 0."""
    return np.abs(residuals_a - admittances_s * u0_v)


def compensation_errors_a(changes: Changes) -> Reals:
    """What noise and an inexact admittance leave on a healthy feeder, as a standard deviation."""
    charging = np.abs(changes.admittances_s * changes.u0_v)
    return np.asarray(np.hypot(changes.residual_noise_a, ADMITTANCE_ERROR * charging))


def compensated_currents(changes: Changes) -> Opinion:
    """The feeder whose current its own admittance does not explain.

    Near resonance the fault current is little more than the error of a large feeder's admittance.
    """
    currents = compensated_currents_a(changes.residuals_a, changes.u0_v, changes.admittances_s)
    deviations = compensation_errors_a(changes)
    if len(currents) > 2:  # Most feeders are healthy, so what they show is the real error.
        deviations = np.maximum(deviations, np.median(currents) / 2)
    support = memberships(currents - 0.5 * deviations, deviations, changes.least_fault_current_a)
    return Opinion("compensated current", currents, support)
