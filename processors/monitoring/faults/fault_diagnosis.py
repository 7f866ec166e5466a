"""Feeder, phase and resistance of an earth fault, from one frame of phasors."""

import cmath
import math
from dataclasses import dataclass

from processors.monitoring.insulation.admittance import Admittance, Point
from processors.monitoring.insulation.fault_fit import FITS, PHASE_VOLTAGES_PU, fit_fault
from processors.site import Earthing

_NOISE_VARIANCE = 1.5e-6**2
_COLLAPSED_PU = 0.25


@dataclass(frozen=True, slots=True)
class Diagnosis:
    feeder: str
    surprise: float
    phase: int
    resistance_ohm: float | None
    current_s: float
    resistive: bool
    """False if the current is too far out of phase for a fault's: then line was switched."""
    rough: bool
    """Too little is known of the feeder's admittance to quote the resistance or the current."""


def likeliest_fault(
    points: dict[str, Point],
    healthy: dict[str, tuple[Admittance, Point]],
    suspected: dict[str, int],
) -> Diagnosis | None:
    """The feeder that looks least like a healthy one; None if no feeder is measured.

    `suspected` holds phases known to be leaking, which were easier to tell while U0 was small.
    """
    residuals = {
        feeder: healthy[feeder][0].residual(healthy[feeder][1], point, recent=True)
        for feeder, point in points.items()
    }
    if not residuals:
        return None
    feeder = max(residuals, key=lambda name: residuals[name].surprise(_NOISE_VARIANCE))
    residual, u0_pu = residuals[feeder], points[feeder].u0_pu
    surprise, current_s = residual.surprise(_NOISE_VARIANCE), abs(residual.current_s)
    rough = residual.reactive_variance > current_s**2 / 2 and not healthy[feeder][0].known
    lowest = _lowest_phase(u0_pu)
    voltage_pu = abs(PHASE_VOLTAGES_PU[lowest] + u0_pu)
    if voltage_pu < _COLLAPSED_PU and current_s:  # The angle of so small a voltage says little.
        return Diagnosis(feeder, surprise, lowest, voltage_pu / current_s, current_s, True, rough)
    fit = fit_fault(residual, u0_pu, _NOISE_VARIANCE)
    if feeder in suspected:
        known = fit_fault(residual, u0_pu, _NOISE_VARIANCE, phases=[suspected[feeder]])
        fit = known if known.conductance_s and known.misfit <= fit.misfit + FITS else fit
    resistance_ohm = 1 / fit.conductance_s if fit.conductance_s else None
    return Diagnosis(
        feeder, surprise, fit.phase, resistance_ohm, current_s, fit.misfit <= FITS, rough
    )


def phase_from_u0(u0_pu: complex, earthing: Earthing | None) -> int | None:
    """Without currents. In an isolated network U0 lies on a half circle (Nikander, section 5)."""
    if earthing is Earthing.ISOLATED:
        return _lowest_phase(u0_pu * cmath.exp(1j * math.acos(min(abs(u0_pu), 1.0))))
    return _lowest_phase(u0_pu) if abs(u0_pu) > 0.6 or earthing is Earthing.RESISTOR else None


def _lowest_phase(u0_pu: complex) -> int:
    return min(range(3), key=lambda phase: abs(PHASE_VOLTAGES_PU[phase] + u0_pu))
