"""Earth faults where the neutral is earthed, solidly or through a low impedance.

U0 hardly moves there, so a fault is told by a feeder's residual current. Currents are changes from
before the fault, in primary amperes unless said otherwise.
"""

import cmath
import math

import numpy as np

from processors.arrays import Phasors

LEAST_EARTHED_A = 600.0
"""A network's earth-fault current, above which it counts as earthed. Resistors pass 50 to 500 A,
and the largest isolated networks less."""

EARTHED_RATIO = 4.0
"""ΔU0 against ΔU2, which is Z0/Z2. Effective earthing means up to 3; unearthed, it is over 20."""

LINE_REACTANCE_OHM = 30.0
"""Of the loop out to the far end of a long overhead feeder and back through the earth."""

_FOUR_WIRE_UNBALANCE = 0.02
"""Standing residual against load. Three class 1 sensors leave up to about 0.015."""

_ANGLE_MARGIN_RAD = math.radians(8)
"""For the sensors, and the load's drop along the line. A load of power factor 0.98 lags by 11°."""

_MOST_LEAD_RAD = math.radians(25)
"""Phases are 120° apart and a fault's current lags by 0° to 90°; this centres the sectors."""

_SINGLE_PHASE_LOAD_A = 50.0
"""About 400 kVA at 13.8 kV: a whole lateral. Nothing larger is switched on one phase."""


def is_earthed(residual_a: float, u0_pu: float) -> bool:
    """Whether a current to earth moved the neutral as little as only an earthed network allows."""
    return residual_a > LEAST_EARTHED_A * u0_pu


def is_four_wire(standing_residual_a: float, load_a: float) -> bool:
    """Whether a feeder has loads between phase and neutral. Any one unit will do."""
    return standing_residual_a > _FOUR_WIRE_UNBALANCE * load_a


def driving_phase(residual_a: complex, voltages_v: Phasors) -> tuple[int, float]:
    """The phase whose voltage could drive this current into a fault, and the current's lag."""
    lags_rad = (np.angle(voltages_v * np.conj(residual_a)) + _MOST_LEAD_RAD) % (2 * np.pi)
    phase = int(lags_rad.argmin())
    return phase, float(lags_rad[phase] - _MOST_LEAD_RAD)


def is_resistive(residual_a: complex, voltage_v: complex) -> bool:
    """Whether the current is that of a resistance, with no more reactance than a line has."""
    admittance_siemens = residual_a / voltage_v
    line_rad = math.asin(min(LINE_REACTANCE_OHM * abs(admittance_siemens), 1.0))
    return -_ANGLE_MARGIN_RAD < -cmath.phase(admittance_siemens) < _ANGLE_MARGIN_RAD + line_rad


def is_beyond_single_phase_load(residual_a: float, load_a: float) -> bool:
    """Whether no load on a four-wire feeder would add this much to its residual current."""
    return residual_a > max(_SINGLE_PHASE_LOAD_A, load_a / 2)
