"""Restlessness along one phase voltage. A real leak has it; switched line and damp do not."""

import numpy as np

from processors.arrays import Phasors, Reals
from processors.physics.errors import LEAKAGE, LEAKAGE_ERROR
from processors.signal.sequence import POSITIVE_ORDER

SPAN = 4
"""Minutes. Means over this long are compared: less is mostly noise, more is mostly weather."""
OF_NOISE = 0.28
"""The flutter of white noise, against the standard deviation of its minutes: 1/√(4π)."""
RESTLESS = 1.6
"""Times that: more than three hours of noise ever give."""

_CLIP = 4.5
"""Times the usual flutter. No one step counts for more."""
_IN_STEP = 0.6
"""The least correlation that chance does not give."""


def moves(series: Phasors) -> Phasors:
    """Between the means of `SPAN` minutes, along the last axis, less any ramp."""
    total = series.cumsum(axis=-1, dtype=complex)
    rises = total[..., 2 * SPAN :] - 2 * total[..., SPAN:-SPAN] + total[..., : -2 * SPAN]
    return np.asarray((rises[..., 2 * SPAN :] - rises[..., : -2 * SPAN]) / (SPAN * np.sqrt(2)))


def by_phase(series: Phasors) -> Phasors:
    """[feeder, time] as [feeder, phase, time]: real along that phase's voltage."""
    return np.asarray(series[:, None] * POSITIVE_ORDER.conj()[:, None])


def flutter(along: Reals, usual: Reals | float) -> Reals:
    """Half the mean size of the moves, along the last axis."""
    most = _CLIP * np.asarray(usual)[..., None]
    return np.asarray(np.minimum(abs(along), most).sum(axis=-1) / (2 * along.shape[-1]))


def in_step(one: Phasors, other: Phasors) -> bool:
    powers = np.vdot(one, one).real * np.vdot(other, other).real
    return bool(abs(np.vdot(one, other)) ** 2 > _IN_STEP**2 * powers)


def drives_the_neutral(left: Phasors, shifts: Phasors, admittance_siemens: complex) -> bool | None:
    """Whether these moves of a feeder's current cause those of U0, or only answer them.

    An answer is what some other passive admittance would give. None if the two are unrelated.
    """
    if not in_step(left, shifts):
        return None
    seen = admittance_siemens + np.vdot(shifts, left) / np.vdot(shifts, shifts).real
    losses = min(admittance_siemens.real, LEAKAGE * seen.imag)
    return bool(seen.imag < 0 or seen.real < losses - LEAKAGE_ERROR * seen.imag)


def leaves_the_neutral_alone(left: Phasors, shifts: Phasors, network_siemens: float) -> bool:
    """Whether U0 surely follows these moves less than it would a real current's."""
    power = np.vdot(left, left).real + 1e-30
    doubt = np.sqrt(np.vdot(shifts, shifts).real / power * SPAN / len(left))
    return bool(abs(np.vdot(left, shifts)) / power + 2 * doubt < 0.4 / network_siemens)


def one_sidedness(turned: Phasors) -> Reals:
    """How many times larger the moves are along the phase voltage than across it."""
    return np.asarray(abs(turned.real).sum(axis=-1) / (abs(turned.imag).sum(axis=-1) + 1e-30))
