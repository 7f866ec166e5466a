"""Whether one feeder's residual current is a healthy one's, or that of a conductance to earth.

Currents and U0 are changes from before, as RMS phasors in any one set of units. An error in the
feeder's admittance adds current along ΔU0 (active) and across it (reactive), by very different
amounts, so each is weighed by its own doubt. Any earthing will do.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from processors.physics.errors import LEAKAGE, LEAKAGE_ERROR, SENSOR_ANGLE_ERROR_RAD
from processors.physics.fault_current import fault_current

FITS = 3.0**2
"""The largest χ² of something that is taken to fit: three standard deviations."""

_WRONG_CAPACITANCE = 2.0**2
"""The most χ² that a feeder earns by seeming longer or shorter: line is switched every week."""
_CLEARLY_WORSE = 2.0**2
"""How much more χ² rules a second phase out."""


@dataclass(frozen=True, slots=True)
class Unexplained:
    """The current that a feeder's admittance leaves over, turned so that ΔU0 is real."""

    turned_a: complex
    turn: complex
    active_variance: float
    reactive_variance: float
    suspicion: float
    """χ² against the feeder being healthy, from all that points to a source within it."""

    @property
    def current_a(self) -> complex:
        return self.turned_a / self.turn

    @property
    def power_given(self) -> float:
        """χ² of the active current that it gives back, which only a source within it can."""
        return min(self.turned_a.real, 0.0) ** 2 / self.active_variance

    @property
    def surprise(self) -> float:
        """χ² of the whole current, whichever way it flows."""
        active, reactive = self.turned_a.real, self.turned_a.imag
        return active**2 / self.active_variance + reactive**2 / self.reactive_variance


@dataclass(frozen=True, slots=True)
class FaultFit:
    phase: int
    conductance_siemens: float
    error_siemens: float
    misfit: float
    """χ² of the part of the current that is not in phase with that phase's voltage."""
    alone: bool
    """No other phase fits nearly as well."""


def unexplained(
    residual_a: complex,
    u0_v: complex,
    susceptance_siemens: float | None,
    error_siemens: float,
    noise_a: float,
) -> Unexplained:
    """A faulty feeder supplies the losses and the charging current of all the others.

    So it gives active power back, or its current lags U0. A healthy one does neither, however
    large it is. With no susceptance known, any leading current is taken for the feeder's own.
    """
    size_v = abs(u0_v)
    turn = u0_v.conjugate() / size_v if size_v else 1 + 0j
    seen_a = residual_a * turn
    own_a = max(seen_a.imag, 0.0) if susceptance_siemens is None else susceptance_siemens * size_v
    turned_a = fault_current(seen_a, 1.0, own_a * complex(LEAKAGE, 1))
    active_variance = noise_a**2 + (LEAKAGE_ERROR * max(own_a, abs(seen_a.imag))) ** 2
    reactive_variance = noise_a**2 + (error_siemens * size_v) ** 2

    suspicion = min(turned_a.real, 0.0) ** 2 / active_variance
    reactive = turned_a.imag**2 / reactive_variance
    # A coil out on the feeder lags too, but has losses of its own.
    if seen_a.imag < -2 * (error_a := math.sqrt(active_variance)) and seen_a.real < error_a:
        suspicion += max(reactive, seen_a.imag**2 / active_variance)
    else:
        suspicion += min(reactive, _WRONG_CAPACITANCE)
    return Unexplained(turned_a, turn, active_variance, reactive_variance, suspicion)


def susceptance_from_phases(added_a: Sequence[complex], u0_v: complex) -> tuple[float, float]:
    """A feeder's own susceptance and its error, from the change of its three phase currents.

    ΔU0 adds the same charging current to each phase, so the two that agree best are sound. A
    change of load makes them disagree, which widens the error.
    """
    a, b, c = added_a
    first, second = min((a, b), (b, c), (c, a), key=lambda pair: abs(pair[0] - pair[1]))
    seen = 1.5 * (first + second) / u0_v
    return max(seen.imag, 0.0), 3 * abs((first - second) / u0_v) + abs(seen.real)


def fit_fault(left: Unexplained, voltages_v: Sequence[complex]) -> FaultFit | None:
    """Weighted least squares of current = G·U for each phase; the best that has G > 0."""
    active, reactive = left.turned_a.real, left.turned_a.imag
    angle_variance = (abs(left.turned_a) * SENSOR_ANGLE_ERROR_RAD) ** 2
    active_weight = 1 / (left.active_variance + angle_variance)
    reactive_weight = 1 / (left.reactive_variance + angle_variance)
    total = active**2 * active_weight + reactive**2 * reactive_weight
    fits = []
    for phase, voltage_v in enumerate(voltages_v):
        turned_v = voltage_v * left.turn
        along, across = turned_v.real * active_weight, turned_v.imag * reactive_weight
        if (projection := along * active + across * reactive) > 0:
            weight = along * turned_v.real + across * turned_v.imag
            fits.append((total - projection**2 / weight, phase, projection / weight, weight))
    if not fits:
        return None
    (misfit, phase, conductance_siemens, weight), *others = sorted(fits)
    alone = not others or others[0][0] > misfit + _CLEARLY_WORSE
    return FaultFit(phase, conductance_siemens, weight**-0.5, misfit, alone)
