"""Druml's qu diagram: the charge that has entered a feeder, against the neutral voltage."""

import numpy as np

from processors.arrays import Reals


def qu_curve(u0_v: Reals, residual_a: Reals, rate_hz: float) -> tuple[Reals, Reals]:
    """The diagram's abscissa and ordinate: u0 in V and charge in C, both from the first sample.

    A healthy feeder draws a straight rising line whose slope is its capacitance to earth, 3·C0.
    The faulty one sets off downwards (Druml eq. 2). Missing samples carry no charge.
    """
    current = np.nan_to_num(np.asarray(residual_a, float))
    charge = (np.cumsum(current) - (current + current[:1]) / 2) / rate_hz
    return np.asarray(u0_v, float) - np.nan_to_num(u0_v[:1]), charge
