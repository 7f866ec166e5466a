"""Earth faults where the neutral is earthed, solidly or through a low impedance.

U0 hardly moves there, so a fault is told by a feeder's residual current. Currents are changes from
before the fault, in primary amperes unless said otherwise.
"""

import cmath
import math

import numpy as np

from processors.arrays import Flags, Phasors, Reals

LEAST_EARTHED_A = 600.0
"""A network's earth-fault current, above which it counts as earthed. Resistors pass 50 to 500 A,
and the largest isolated networks less."""

EARTHED_RATIO = 4.0
"""ΔU0 against ΔU2, which is Z0/Z2. Effective earthing means up to 3; unearthed, it is over 20."""

LEAST_U0_SHARE = 0.15
"""The same, at the least. Even beside an earthed transformer, Z0 is a fifth of Z2."""

LINE_REACTANCE_OHM = 30.0
"""Of the loop out to the far end of a long overhead feeder and back through the earth."""

_FOUR_WIRE_UNBALANCE = 0.02
"""Standing residual against load. Three class 1 sensors leave up to about 0.015."""

_ANGLE_MARGIN_RAD = math.radians(8)
"""For the sensors, and the load's drop along the line. A load of power factor 0.98 lags by 11°."""

_MOST_LEAD_RAD = math.radians(25)
"""Phases are 120° apart and a fault's current lags by 0° to 90°; this centres the sectors."""

_EARTHING_RAD = math.radians(50)
"""Midway between a source earthed through a resistor and one earthed solidly."""

_FAULT_LEAD_RAD = math.radians(25)
"""A fault's resistance makes the drop across the source lead the voltage, by up to 80°."""

_SEQUENCE_SKEW_RAD = math.radians(30)
_SKEW_MARGIN_RAD = math.radians(55)
"""ΔU2 leads ΔU0 as Z2 leads Z0: by about 0° with solid earthing, and up to 85° with a resistor."""

_SINGLE_PHASE_LOAD_A = 50.0
"""About 400 kVA at 13.8 kV: a whole lateral. Nothing larger is switched on one phase."""


def is_earthed(residual_a: Reals | float, u0_pu: Reals | float) -> Flags:
    """Whether a current to earth moved the neutral as little as only an earthed network allows."""
    return np.asarray(residual_a > LEAST_EARTHED_A * u0_pu)


def is_four_wire(standing_residual_a: float, load_a: float) -> bool:
    """Whether a feeder has loads between phase and neutral. Any one unit will do."""
    return standing_residual_a > _FOUR_WIRE_UNBALANCE * load_a


def flows_to_earth_beyond(residual_a: complex, u0: complex) -> bool:
    """Whether the fault is beyond the sensors: ΔU0 = −Z0·ΔI0, with the source's Z0 behind them.

    Only for a current far above the feeder's own charging current. Any units will do.
    """
    return (-u0 * residual_a.conjugate() * cmath.exp(-1j * _EARTHING_RAD)).real > 0


def phases_to_earth(u0: complex, u2: complex, order: Phasors) -> tuple[int, ...]:
    """The one or two phases that are at earth, from ΔU0 and ΔU2; none if they fit no such fault.

    `order` holds the healthy phase voltages' directions, with phase A, to which ΔU2 refers, at 0°.
    The two are in step when referred to the phase that differs from the others. They oppose its
    voltage if it is the faulty one, and add to it if it is the sound one.
    """
    skews_rad = np.abs(
        np.angle(u2 * order.conj() * u0.conjugate() * cmath.exp(-1j * _SEQUENCE_SKEW_RAD))
    )
    odd = int(skews_rad.argmin())
    if skews_rad[odd] > _SKEW_MARGIN_RAD:
        return ()
    if (u2 / order[odd] ** 2 * cmath.exp(-1j * _FAULT_LEAD_RAD)).real < 0:
        return (odd,)
    return tuple(phase for phase in range(3) if phase != odd)


def driving_phase(residual_a: complex, voltages_v: Phasors) -> tuple[int, float]:
    """The phase whose voltage could drive this current into a fault, and the current's lag."""
    lags_rad = (np.angle(voltages_v * np.conj(residual_a)) + _MOST_LEAD_RAD) % (2 * np.pi)
    phase = int(lags_rad.argmin())
    return phase, float(lags_rad[phase] - _MOST_LEAD_RAD)


def is_resistive(residual_a: complex, voltage_v: complex) -> bool:
    """Whether the current is that of a resistance, with no more reactance than a line has."""
    admittance_siemens = residual_a / (voltage_v or 1.0)
    line_rad = math.asin(min(LINE_REACTANCE_OHM * abs(admittance_siemens), 1.0))
    return -_ANGLE_MARGIN_RAD < -cmath.phase(admittance_siemens) < _ANGLE_MARGIN_RAD + line_rad


def is_beyond_single_phase_load(residual_a: Reals | float, load_a: Reals | float) -> Flags:
    """Whether no load on a four-wire feeder would add this much to its residual current."""
    return np.asarray(residual_a > np.maximum(_SINGLE_PHASE_LOAD_A, load_a / 2))
