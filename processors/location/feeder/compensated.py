"""Hänninen's compensated residual currents (§4.2, paper C §5.2)."""

import numpy as np

from processors.arrays import Reals
from processors.location.changes import Changes
from processors.location.feeder.opinion import Opinion, memberships
from processors.physics.errors import NAMEPLATE_ERROR
from processors.physics.fault_current import fault_current


def compensated_currents_a(changes: Changes) -> Reals:
    """The size of the fault current on the faulty feeder, and nearly 0 on the others."""
    return np.abs(fault_current(changes.residuals_a, changes.u0_v, changes.admittances_siemens))


def compensation_errors_a(changes: Changes) -> Reals:
    """What noise and an inexact admittance leave on a healthy feeder, as a standard deviation."""
    charging = np.abs(changes.admittances_siemens * changes.u0_v)
    return np.asarray(np.hypot(changes.residual_noise_a, NAMEPLATE_ERROR * charging))


def compensated_currents(changes: Changes) -> Opinion:
    """The feeder whose current its own admittance does not explain.

    Near resonance the fault current is little more than the error of a large feeder's admittance.
    """
    currents = compensated_currents_a(changes)
    deviations = compensation_errors_a(changes)
    if len(currents) > 2:  # Most feeders are healthy, so what they show is the real error.
        deviations = np.maximum(deviations, np.median(currents) / 2)
    support = memberships(currents - deviations / 2, deviations, changes.least_fault_current_a)
    return Opinion("compensated current", currents, support)
