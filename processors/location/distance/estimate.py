"""How far along the faulty feeder: runs each distance method inside its limits (Hänninen §5)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from processors.events import Finding
from processors.location.abstention import NotApplicableError, abstention
from processors.location.changes import Changes
from processors.location.distance.charge_transient import charge_transient_hz, transient
from processors.location.distance.line_equation import LineData, LineFit, feeder_line, fit_line
from processors.location.distance.networks import NETWORKS, neural_distance
from processors.location.distance.wavelet import wavelet_inductance_h
from processors.location.feeder.fusion import Fused
from processors.physics.earthed_neutral import is_earthed
from processors.physics.errors import LINE_DATA_ERROR
from processors.site import BUS, Earthing

METHODS = ("differential_equation", "wavelet", *NETWORKS)
"""The most accurate first."""
LEAST_RATE_HZ = 3700.0
"""That of the thesis's slowest recorder: over four samples to a swing at 800 Hz."""
MOST_RESISTANCE_OHM = 60.0
"""The thesis's 50 Ω, with room for the error of our estimate of it."""
CHANNEL_SKEW_S = 30e-6
"""Half a degree at mains frequency, between a CT and the voltage transformers."""
LEFT_OUT_ERROR = 0.05
"""Of the distance, for each of the line's capacitance and the phase currents that is not known."""
LEAST_ERROR_KM = 0.1
WAVELET_ERROR = (0.5, 0.2)
"""In km, and as a share: it leaves out the capacitance, and takes phase current for the fault's."""


@dataclass(frozen=True)
class Distance:
    km: float
    range_km: tuple[float, float]


def fault_distance(changes: Changes, fused: Fused) -> tuple[Distance | None, list[Finding]]:
    """The answer of the best method that has one, and what each said."""
    try:
        feeder = _radial_feeder(fused)
        changes.need_rate(LEAST_RATE_HZ)
        line = feeder_line(changes, feeder)
        _need_phase_currents_if_earthed(changes, feeder)
        fit = fit_line(changes, feeder, line)
        if fit.resistance_ohm > MOST_RESISTANCE_OHM:
            raise NotApplicableError("above about 50 Ω the fault damps the charge transient")
    except NotApplicableError as reason:
        return None, [abstention("distance", method, reason) for method in METHODS]

    estimators: list[Callable[[], tuple[float, float]]] = [
        partial(_by_equation, changes, feeder, line, fit),
        partial(_by_wavelet, changes, feeder, line),
        *(partial(_by_network, changes, feeder, network) for network in NETWORKS),
    ]
    length_km = changes.record.substation.feeder(feeder).length_km or math.inf
    distances, findings = [], []
    for method, estimate in zip(METHODS, estimators, strict=True):
        try:
            distance = _on_the_line(*estimate(), length_km)
        except NotApplicableError as reason:
            findings.append(abstention("distance", method, reason))
            continue
        distances.append(distance)
        spread = "between {:.1f} and {:.1f} km".format(*distance.range_km)
        findings.append(
            Finding(question="distance", method=method, answer=distance.km, reason=spread)
        )
    return next(iter(distances), None), findings


def _radial_feeder(fused: Fused) -> str:
    feeder = fused.finding.answer
    if not isinstance(feeder, str) or feeder == BUS:
        raise NotApplicableError("the fault is not known to be on a measured feeder")
    if fused.shared_with:
        raise NotApplicableError("a loop feeds the fault from both ends")
    return feeder


def _need_phase_currents_if_earthed(changes: Changes, feeder: str) -> None:
    """There the fault sags the load's voltage, and no charge transient outweighs its current."""
    record = changes.record
    currents, cycle = (
        record.feeders[feeder],
        slice(record.onset, record.onset + changes.cycles.length),
    )
    if currents.phases is not None:
        return
    residual_a, u0_v = float(np.std(currents.residual[cycle])), float(np.std(record.u0[cycle]))
    if changes.earthing is Earthing.SOLID or is_earthed(residual_a, u0_v / changes.phase_voltage_v):
        raise NotApplicableError(f"with an earthed neutral, needs the phase currents of {feeder}")


def _by_equation(
    changes: Changes, feeder: str, line: LineData, fit: LineFit
) -> tuple[float, float]:
    share = LINE_DATA_ERROR + fit.misfit
    if not line.c0_f_per_km:
        share += LEFT_OUT_ERROR
    if changes.record.feeders[feeder].phases is None:
        share += LEFT_OUT_ERROR
    # A current read early or late turns some of the fault's resistance into inductance.
    skew_km = abs(fit.resistance_ohm) * CHANNEL_SKEW_S / line.loop_h_per_km
    return fit.distance_km, LEAST_ERROR_KM + skew_km + share * abs(fit.distance_km)


def _by_wavelet(changes: Changes, feeder: str, line: LineData) -> tuple[float, float]:
    record, phase = changes.record, changes.faulty_phase
    currents = record.feeders[feeder].phases
    if currents is None:
        raise NotApplicableError(f"needs the phase currents of {feeder}")
    inductance_h = wavelet_inductance_h(
        transient(changes, record.voltages[phase]),
        transient(changes, currents[phase]),
        charge_transient_hz(changes),
        record.rate_hz,
    )
    km = inductance_h / line.loop_h_per_km
    return km, WAVELET_ERROR[0] + WAVELET_ERROR[1] * abs(km)


def _by_network(changes: Changes, feeder: str, network: str) -> tuple[float, float]:
    km, error_km = neural_distance(changes, feeder, network)
    return km, error_km + LINE_DATA_ERROR * abs(km)


def _on_the_line(km: float, error_km: float, length_km: float) -> Distance:
    if not -error_km <= km <= length_km + error_km or not math.isfinite(km):
        raise NotApplicableError("its result is not on the line")

    def clipped(value: float) -> float:
        return round(float(min(max(value, 0.0), length_km)), 2)

    return Distance(clipped(km), (clipped(km - error_km), clipped(km + error_km)))
