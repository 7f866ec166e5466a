"""A fault's resistance from the steady neutral voltage, and the whole network's admittance.

Neither equation needs a current. Both fail near resonance, where that admittance is a small
difference of two uncertain ones.
"""

import math

import numpy as np

from processors.arrays import Phasors


def fault_impedances_ohm(
    voltages_v: Phasors, u0_v: complex, admittance_siemens: complex
) -> Phasors:
    """Zf = (−U/ΔU0 − 1)/Y, were the fault on each phase (Hänninen eq. 18, with our sign of U0).

    U are the phase voltages before the fault, and Y the whole network's admittance to earth.
    """
    return np.asarray((-voltages_v / u0_v - 1) / admittance_siemens)


def resistance_from_magnitudes_ohm(
    phase_voltage_v: float, u0_v: float, admittance_siemens: complex
) -> float:
    """The root of E/U0 = |1 + Rf·Y| (Hänninen eqs. 4, 5 and 7; paper A §4.3). 0 if U0 ≥ E."""
    g, y_squared = admittance_siemens.real, abs(admittance_siemens) ** 2
    excess = max((phase_voltage_v / u0_v) ** 2 - 1, 0)
    return max((math.sqrt(g**2 + y_squared * excess) - g) / y_squared, 0.0)
