"""Short circuits, from the current that they add to the load.

Phasors are those of phases A, B and C, turned to one reference. These are the superimposed
quantities of line protection, and hold with any earthing.
"""

import cmath
import math

import numpy as np

from processors.arrays import Phasors

OVERCURRENT = 3.0
"""Added current against the load. Cold load and motor starts on a shared feeder stay below it."""

DEEP_DIP = 0.15
"""Planning limits keep the dip of a motor start or an energising to about a tenth."""

SLIGHT_DIP = 0.03
"""A balanced current that dips the voltage less than this is within what loads do."""

TO_EARTH = 0.4
"""Residual against added phase current, beyond what a saturated transformer leaves."""

LONGEST_SELF_CLEARING_CYCLES = 4
"""Arcs in cable joints go out within four cycles. A heavy current that lasts longer was cut off."""

DEEPEST_MOTOR_DIP = 0.2
"""Below 80 % of its voltage a motor would not run up."""

_MOTOR_LAG_RAD = math.radians(60)
"""A starting motor, with the line to it, has a power factor under 0.5. Most faults have more."""

_TWO_PHASE_FAULT_A = 150.0
_THREE_PHASE_FAULT_A = 250.0
"""More than a load on a medium-voltage feeder adds at once."""

_ONE_PHASE = 0.27
"""The least of the three loop currents against the largest: 0 for one phase, from ½ for two."""

_ALONE = 0.35
"""The second current against the first. Load that comes on with the fault blurs the loops only."""

_BALANCED = 0.72
"""The same ratio is 1 for three phases. Two phases to earth, close by, reach about 0.7."""

_FORWARD_LAG_RAD = math.radians(45)
"""Midway between a fault that is all resistance and one that is all line."""


def faulted_phases(added_a: Phasors) -> tuple[int, ...]:
    """Which phases a fault is on, by the differences between their added currents.

    The differences leave out the zero sequence, which an earthed transformer beyond the sensors
    puts into the sound phases too. Beyond a Dy transformer, one phase and two change places.
    """
    # Each loop is numbered for the phase that is not in it.
    loops_a = np.abs(added_a[[1, 2, 0]] - added_a[[2, 0, 1]])
    if loops_a.min() < _ONE_PHASE * loops_a.max():
        return (int(loops_a.argmin()),)
    _, second_a, first_a = np.sort(np.abs(added_a))
    if second_a < _ALONE * first_a:
        return (int(np.abs(added_a).argmax()),)
    if loops_a.min() > _BALANCED * loops_a.max():
        return (0, 1, 2)
    return tuple(phase for phase in range(3) if phase != loops_a.argmax())


def lag_rad(added_a: Phasors, voltages_v: Phasors) -> float:
    """How far the added positive-sequence current lags the voltages that stood before."""
    return -cmath.phase(np.vdot(voltages_v - voltages_v.mean(), added_a))


def is_forward(lag: float) -> bool:
    """Whether a current with this `lag_rad` flows to a fault beyond the sensors."""
    return math.cos(lag - _FORWARD_LAG_RAD) > 0


def is_beyond_load(added_a: float, load_a: float, dip: float, phases: int, primary: bool) -> bool:
    """Whether a current added to two or three phases is more than switching would add.

    `dip` is the share by which the lowest line voltage fell. Large loads are balanced, so an
    unbalanced current needs only a slight dip. Where the amperes are not known, it needs none, and
    a balanced one the slight dip.
    """
    if dip > DEEP_DIP:
        return added_a > load_a
    if primary:
        least_a = _THREE_PHASE_FAULT_A if phases == 3 else _TWO_PHASE_FAULT_A
        large = added_a > least_a or (phases < 3 and dip > SLIGHT_DIP)
    else:
        large = phases < 3 or dip > SLIGHT_DIP
    return added_a > OVERCURRENT * load_a and large


def could_be_a_motor(dip: float, lag: float) -> bool:
    """Of a balanced current: too slight for a fault, or more inductive than one that far out."""
    return dip < SLIGHT_DIP or (dip < DEEPEST_MOTOR_DIP and lag > _MOTOR_LAG_RAD)
