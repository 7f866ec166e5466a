"""The current that leaves a feeder through a fault."""

from typing import TypeVar

import numpy as np

from processors.arrays import Phasors, Reals

_Phasor = TypeVar("_Phasor", complex, Phasors)


def fault_current(residual: _Phasor, u0: _Phasor | complex, admittance_siemens: _Phasor) -> _Phasor:
    """If = ΔIr − Y·ΔU0: what the neutral voltage does not explain (Hänninen eq. 20).

    `residual` and `u0` are changes from a healthy state, in A and V or both over one voltage. Y is
    the feeder's own admittance to earth, so no coil data is needed and any earthing will do. It
    holds while the line is short against a wavelength, and not across a closed loop. A healthy
    feeder gives the error of its Y times ΔU0.
    """
    return residual - admittance_siemens * u0


def fault_current_samples(
    residual_a: Reals, u0_v: Reals, admittance_siemens: complex, per_cycle: int
) -> Reals:
    """`fault_current` sample by sample, in A.

    The capacitive term is taken on du0/dt, so it also holds while the neutral swings or rings.
    """
    analytic_v = u0_v - 1j * quadrature(u0_v, per_cycle)
    return fault_current(residual_a + 0j, analytic_v, np.asarray(admittance_siemens)).real


def quadrature(signal: Reals, per_cycle: int) -> Reals:
    """The derivative over ω: a sinusoid of mains frequency keeps its size and leads by 90°."""
    return np.asarray(np.gradient(signal) / np.sin(2 * np.pi / per_cycle))
