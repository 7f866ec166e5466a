"""Feeder, phase and resistance of an earth fault, from one frame of phasors."""

import cmath
import math
from dataclasses import dataclass

from processors.monitoring.admittance import Admittance, Point, Residual
from processors.monitoring.fault_fit import PHASE_VOLTAGES_PU, fit_fault
from processors.site import Earthing

_NOISE_VARIANCE = 5e-6**2
_COLLAPSED_PU = 0.25


@dataclass(frozen=True, slots=True)
class Diagnosis:
    feeder: str
    surprise: float
    phase: int
    resistance_ohm: float | None
    current_s: float


def diagnose(
    points: dict[str, Point], healthy: dict[str, tuple[Admittance, Point]]
) -> Diagnosis | None:
    """The feeder that looks least like a healthy one; None if no feeder is measured."""
    residuals = {
        feeder: healthy[feeder][0].residual(healthy[feeder][1], point)
        for feeder, point in points.items()
    }
    if not residuals:
        return None
    feeder = max(residuals, key=lambda name: residuals[name].surprise(_NOISE_VARIANCE))
    residual, u0_pu = residuals[feeder], points[feeder].u0_pu
    phase, resistance_ohm = _phase_and_resistance(residual, u0_pu)
    surprise = residual.surprise(_NOISE_VARIANCE)
    return Diagnosis(feeder, surprise, phase, resistance_ohm, abs(residual.current_s))


def _phase_and_resistance(residual: Residual, u0_pu: complex) -> tuple[int, float | None]:
    lowest = _lowest_phase(u0_pu)
    voltage_pu = PHASE_VOLTAGES_PU[lowest] + u0_pu
    if abs(voltage_pu) < _COLLAPSED_PU:  # The angle of so small a voltage says little.
        current_s = abs(residual.current_s)
        return lowest, abs(voltage_pu) / current_s if current_s else None
    fit = fit_fault(residual, u0_pu, _NOISE_VARIANCE)
    return fit.phase, 1 / fit.conductance_s if fit.conductance_s else None


def phase_from_u0(u0_pu: complex, earthing: Earthing | None) -> int | None:
    """Without currents. In an isolated network U0 lies on a half circle (Nikander, section 5)."""
    if earthing is Earthing.ISOLATED:
        return _lowest_phase(u0_pu * cmath.exp(1j * math.acos(min(abs(u0_pu), 1.0))))
    return _lowest_phase(u0_pu) if abs(u0_pu) > 0.6 or earthing is Earthing.RESISTOR else None


def _lowest_phase(u0_pu: complex) -> int:
    return min(range(3), key=lambda phase: abs(PHASE_VOLTAGES_PU[phase] + u0_pu))
