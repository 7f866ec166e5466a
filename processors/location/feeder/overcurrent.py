"""Residual overcurrent, without direction (Zeng §4.6.1)."""

import numpy as np

from processors.location.changes import Changes
from processors.location.feeder.opinion import Opinion, memberships
from processors.physics.errors import NAMEPLATE_ERROR

RELIABILITY = 1.2
"""The setting, against the current a feeder gives to a solid fault elsewhere (eq. 69)."""


def residual_overcurrent(changes: Changes) -> Opinion:
    """Sees only faults of low resistance, on feeders that are a small part of the network."""
    changes.need_sustained()
    currents = np.abs(changes.residuals_a)
    settings = RELIABILITY * np.abs(changes.admittances_siemens) * changes.phase_voltage_v
    deviations = np.hypot(changes.residual_noise_a, NAMEPLATE_ERROR * settings)
    excess = currents - settings
    support = memberships(excess, deviations)
    return Opinion("current above its setting", excess, support, can_clear=False)
