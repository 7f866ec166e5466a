"""Restlessness along one phase voltage. A real leak has it; switched line and damp do not."""

import numpy as np

from processors.arrays import Phasors, Reals
from processors.physics.errors import LEAKAGE_ERROR
from processors.signal.sequence import POSITIVE_ORDER

SPAN = 4
"""Minutes. Means over this long are compared: less is mostly noise, more is mostly weather."""
OF_NOISE = 0.3
"""The flutter of white noise, against the standard deviation of its minutes."""

_CLIP = 6.0
"""Times the usual flutter. No one step counts for more."""
_IN_STEP = 0.6
"""The least correlation with U0 that chance does not give."""


def moves(series: Phasors) -> Phasors:
    """Between the means of `SPAN` minutes, along the last axis, without lone spikes or ramps."""
    parts = np.ascontiguousarray(series, complex)[..., None].view(float)
    a, b, c = parts[..., :-2, :], parts[..., 1:-1, :], parts[..., 2:, :]
    medians = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    total = medians.view(complex)[..., 0].cumsum(axis=-1)
    rises = total[..., 2 * SPAN :] - 2 * total[..., SPAN:-SPAN] + total[..., : -2 * SPAN]
    return np.asarray((rises[..., 2 * SPAN :] - rises[..., : -2 * SPAN]) / (SPAN * np.sqrt(2)))


def by_phase(series: Phasors) -> Phasors:
    """[feeder, time] as [feeder, phase, time]: real along that phase's voltage."""
    return np.asarray(series[:, None] * POSITIVE_ORDER.conj()[:, None])


def flutter(along: Reals, usual: Reals | float) -> Reals:
    """Half the mean size of the moves, along the last axis."""
    most = _CLIP * np.asarray(usual)[..., None]
    return np.asarray(np.minimum(abs(along), most).sum(axis=-1) / (2 * along.shape[-1]))


def drives_the_neutral(left: Phasors, shifts: Phasors, admittance_siemens: complex) -> bool | None:
    """Whether these moves of a feeder's current cause those of U0, or only answer them.

    An answer is what some other passive admittance would give. None if the two are unrelated.
    """
    shared, power = np.vdot(shifts, left), np.vdot(shifts, shifts).real
    if abs(shared) ** 2 <= _IN_STEP**2 * power * np.vdot(left, left).real:
        return None
    seen = admittance_siemens + shared / power
    return bool(seen.imag < 0 or seen.real < admittance_siemens.real - LEAKAGE_ERROR * seen.imag)


def one_sidedness(turned: Phasors) -> Reals:
    """How many times larger the moves are along the phase voltage than across it."""
    return np.asarray(abs(turned.real).sum(axis=-1) / (abs(turned.imag).sum(axis=-1) + 1e-30))
