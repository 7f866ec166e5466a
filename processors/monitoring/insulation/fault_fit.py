"""The conductance to earth, on one phase, that best explains a feeder's residual current."""

from collections.abc import Iterable
from dataclasses import dataclass

from processors.monitoring.insulation.admittance import Residual
from processors.physics.errors import SENSOR_ANGLE_ERROR_RAD
from processors.signal.sequence import POSITIVE_ORDER

PHASE_VOLTAGES_PU: tuple[complex, ...] = tuple(POSITIVE_ORDER.tolist())
"""Against the neutral; add U0 for the voltage to earth."""

FITS = 9.0
"""The largest misfit of something that may be a fault: three standard deviations."""


@dataclass(slots=True)
class FaultFit:
    phase: int
    conductance_s: float
    sigma_s: float
    misfit: float
    """χ² of the part of the current that is not in phase with that phase's voltage."""


def fit_fault(
    residual: Residual,
    u0_pu: complex,
    noise_variance: float,
    sign: int = 1,
    phases: Iterable[int] = range(3),
) -> FaultFit:
    """Weighted least squares of `residual = G·(Uphase + U0)` for each phase; the best with G ≥ 0.

    A `sign` of −1 asks instead which conductance has gone away.
    """
    current_s = sign * residual.turned_s
    active, reactive = current_s.real, current_s.imag
    noise_variance += (active * active + reactive * reactive) * SENSOR_ANGLE_ERROR_RAD**2
    active_weight = 1 / (residual.active_variance + noise_variance)
    reactive_weight = 1 / (residual.reactive_variance + noise_variance)

    phase, conductance_s, explained = 0, 0.0, 0.0
    precision = min(active_weight, reactive_weight)
    for candidate in phases:
        voltage = (PHASE_VOLTAGES_PU[candidate] + u0_pu) * residual.turn
        along, across = voltage.real * active_weight, voltage.imag * reactive_weight
        projection = along * active + across * reactive
        if projection > 0:
            weight = along * voltage.real + across * voltage.imag
            if projection * projection > explained * weight:
                phase, conductance_s, precision = candidate, projection / weight, weight
                explained = projection * conductance_s
    total = active * active * active_weight + reactive * reactive * reactive_weight
    return FaultFit(phase, conductance_s, precision**-0.5, total - explained)
