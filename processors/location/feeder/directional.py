"""The directional relay's characteristics: sin φ, cos φ and admittance (Hänninen paper C §4.1).

Unlike a relay, they work on changes and have no pickup setting beyond the measured noise.
"""

import numpy as np

from processors.arrays import Reals
from processors.location.abstention import NotApplicableError
from processors.location.changes import LEAST_DAMPING, Changes
from processors.location.feeder.opinion import Opinion, memberships, memberships_by_direction
from processors.physics.errors import SENSOR_ANGLE_ERROR_RAD
from processors.site import Earthing

_ISOLATED = 5.0
"""Outgoing reactive against active current. With a coil or a resistor it stays below this."""


def sin_phi(changes: Changes) -> Opinion:
    """Reactive current flows out of the faulty feeder, unless a coil supplies it instead."""
    if changes.earthing is Earthing.COMPENSATED:
        raise NotApplicableError("the coil's current hides the reactive direction")
    outflow = -changes.residuals_against_u0_a.imag
    support = memberships_by_direction(outflow, changes.residual_noise_a)
    return Opinion(
        "reactive current to the busbar", outflow, support, can_clear=changes.earthing is not None
    )


def cos_phi(changes: Changes) -> Opinion:
    """The faulty feeder supplies the losses of the coil, its resistor and the other feeders."""
    if changes.earthing is Earthing.ISOLATED:
        raise NotApplicableError("an isolated neutral draws too little active current")
    currents = changes.residuals_against_u0_a
    if changes.earthing is None and (-currents.imag > _ISOLATED * np.abs(currents.real)).any():
        raise NotApplicableError("the currents are those of an isolated neutral")
    support = _by_losses(changes, -currents.real)
    return Opinion("active current to the busbar", -currents.real, support)


def admittance(changes: Changes) -> Opinion:
    """ΔIr/ΔU0 of a healthy feeder is a lossy capacitance: the first quadrant, with any earthing."""
    currents = changes.residuals_against_u0_a
    inside = np.minimum(currents.real, currents.imag)
    outside = np.hypot(np.minimum(currents.real, 0), np.minimum(currents.imag, 0))
    beyond = np.where(inside > 0, -inside, outside)
    return Opinion("current outside the healthy quadrant", beyond, _by_losses(changes, beyond))


def _by_losses(changes: Changes, outflow_a: Reals) -> Reals:
    sizes = np.abs(changes.residuals_a)
    deviations = np.hypot(changes.residual_noise_a, SENSOR_ANGLE_ERROR_RAD * sizes)
    return memberships(outflow_a, deviations, LEAST_DAMPING * sizes.sum())
