"""Druml's qu diagram: the charge that has entered a feeder, against the neutral voltage.

It holds for any earthing and needs no phase voltage, from about 1 kHz of sampling.
"""

import numpy as np

from processors.arrays import Reals
from processors.physics.waves import running_integral


def qu_curve(u0_v: Reals, residual_a: Reals, rate_hz: float) -> tuple[Reals, Reals]:
    """The diagram's abscissa and ordinate: u0 in V and charge in C, both from the first sample.

    A healthy feeder draws a straight rising line whose slope is its capacitance to earth, 3·C0.
    The faulty one sets off downwards (Druml eq. 2). Missing samples carry no charge.
    """
    current = np.nan_to_num(np.asarray(residual_a, float))
    charge = running_integral(current) / rate_hz
    return np.asarray(u0_v, float) - np.nan_to_num(u0_v[:1]), charge


def qu_slope_f(voltage_v: Reals, charge_c: Reals) -> Reals:
    """The slope of a qu curve, in farads, from the area under it: the energy taken in so far.

    For a straight line it is the gradient. A coil bends the faulty feeder's curve into a loop,
    but that feeder still supplies the energy of all the rest, so its slope stays negative.
    """
    energy_j = np.cumsum((voltage_v[1:] + voltage_v[:-1]) / 2 * np.diff(charge_c), axis=-1)
    return np.asarray(2 * energy_j.sum(axis=-1) / (voltage_v @ voltage_v))
