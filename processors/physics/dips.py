"""Where a dip of the line voltages comes from, by the voltages alone.

A fault Zf away from a source Zs leaves V = Zf/(Zs + Zf) (Bollen's characteristic voltage). Changes
are per unit, against the positive-sequence voltage that stood before, so ΔU1 holds the phase jump.
"""

import cmath
import math

from processors.physics.overcurrent import DEEP_DIP

_TRANSMISSION_RAD = math.radians(10)
"""How much more resistive than the source a transmission line is. The heaviest medium-voltage
overhead line is 14° more, a cable 50°, and an arc 85°."""

_MOTOR_RAD = math.radians(22)
"""The same, of a motor that starts at a power factor of 0.45."""

COLLAPSED = 0.1
"""Of V. Below it, the angle is that of the sensors' errors."""

_UNBALANCED = 0.5
"""ΔU2 against ΔU1: 0 for three phases and 1 for two."""


def characteristic_voltage(u1: complex, u2: complex) -> complex:
    """V, from ΔU1 and ΔU2: all three voltages in a balanced dip, or else the one that fell."""
    return 1 + u1 * (1 + abs(u2) / abs(u1)) if u1 else 1 + 0j


def impedance_angle_rad(u1: complex, u2: complex) -> float:
    """The angle of Zf less that of Zs, from ΔU1 and ΔU2. Negative if Zf is the more resistive."""
    voltage = characteristic_voltage(u1, u2)
    return cmath.phase(voltage * (1 - voltage).conjugate())


def could_be_a_short_circuit_here(u1: complex, u2: complex) -> bool:
    """Whether a dip with no U0 fits a short circuit on this network, from ΔU1 and ΔU2.

    If not, it is upstream. If so, it may still be upstream, through an arc or a resistive line.
    """
    if abs(characteristic_voltage(u1, u2)) < COLLAPSED:
        return True
    # Between two phases ΔU2 opposes ΔU1, to within 120°. A Dy transformer turns it round.
    turned_round = abs(u2) > _UNBALANCED * abs(u1) and ((u2 * u1.conjugate()) ** 3).real > 0
    return not turned_round and impedance_angle_rad(u1, u2) < -_TRANSMISSION_RAD


def could_be_a_motor_start(u1: complex, u2: complex) -> bool:
    """From ΔU1 and ΔU2. A short circuit far out on a heavy line fits too, but ends at once."""
    balanced = abs(u2) < _UNBALANCED * abs(u1)
    return balanced and abs(u1) < DEEP_DIP and impedance_angle_rad(u1, u2) > -_MOTOR_RAD
