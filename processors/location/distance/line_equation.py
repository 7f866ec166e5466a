"""Distance from the line's differential equation (Hänninen §5.3, paper E §5).

The thesis solves u = R·i + L·di/dt on triples of samples. Here it is one least-squares fit over a
cycle, with the earth return apart from the phases and with the line's own capacitance, without
which a fault 25 km out reads a kilometre too far.
"""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Reals
from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes
from processors.location.distance.charge_transient import strike
from processors.physics.waves import smoothed

# Typical values, for terms that move the distance by under one percent.
R1_OHM_PER_KM, R0_OHM_PER_KM = 0.3, 0.5
C1_PER_C0 = 1.6

SMOOTHING_S = 0.0006
"""Half the filter's width: it passes the charge transient and damps the discharge."""
WINDOWS_S = (0.02, 0.01, 0.005, 0.0025)
"""Tried in turn: an arc may go out at any zero of its current."""
GOOD_MISFIT, WORST_MISFIT = 0.04, 0.15
"""What the sensors' errors leave; and beyond what the distance is off by more than its range."""
FEWEST_SAMPLES = 8
"""Twice the unknowns."""
LONGEST_LINE_KM = 200.0


@dataclass(frozen=True)
class LineData:
    """A feeder's constants; those for each kilometre are of one sequence."""

    l1_h_per_km: float
    l0_h_per_km: float
    c0_f_per_km: float
    capacitance_f: float
    """The whole feeder's, all three phases to earth."""

    @property
    def loop_h_per_km(self) -> float:
        """Of one phase and the earth return (eq. 28)."""
        return (2 * self.l1_h_per_km + self.l0_h_per_km) / 3


@dataclass(frozen=True)
class LineFit:
    distance_km: float
    resistance_ohm: float
    misfit: float
    """The part of the voltage, in RMS, that the equation leaves unexplained."""


def feeder_line(changes: Changes, feeder_id: str) -> LineData:
    """From the site file. A capacitance that is not known counts as none."""
    record = changes.record
    feeder = record.substation.feeder(feeder_id)
    if not (feeder.l1_mh_per_km and feeder.l0_mh_per_km):
        raise NotApplicableError(f"the inductances of {feeder_id} are not known")
    changes.need_primary_values()
    susceptance_siemens = max(record.admittances_siemens.get(feeder_id, 0j).imag, 0.0)
    capacitance_f = susceptance_siemens / (2 * np.pi * record.frequency_hz)
    c0_f_per_km = capacitance_f / 3 / feeder.length_km if feeder.length_km else 0.0
    return LineData(
        feeder.l1_mh_per_km / 1e3, feeder.l0_mh_per_km / 1e3, c0_f_per_km, capacitance_f
    )


def fit_line(changes: Changes, feeder_id: str, line: LineData) -> LineFit:
    """Fits the longest window from the strike through which the fault conducts."""
    record = changes.record
    half_width = max(round(SMOOTHING_S * record.rate_hz), 2)
    # The equation holds only after the strike, and the filters look this far to either side.
    reach = half_width + 2
    first = strike(changes) + reach
    last = min(record.end, len(record.u0)) - reach
    margin = half_width + 6
    span = slice(max(first - margin, 0), first + round(WINDOWS_S[0] * record.rate_hz) + margin)
    modes = _modes(changes, feeder_id, line, span, half_width)

    fits = []
    for window_s in WINDOWS_S:
        count = min(round(window_s * record.rate_hz), last - first)
        if count < max(FEWEST_SAMPLES, int(WINDOWS_S[-1] * record.rate_hz) - 1):
            continue
        window = slice(first - span.start, first - span.start + count)
        fits.append(_solve(modes[..., window], line, record.samples_per_cycle))
        if fits[-1].misfit < GOOD_MISFIT:
            break
    if not fits:
        raise NotApplicableError("the fault did not conduct for long enough")
    best = min(fits, key=lambda fit: fit.misfit)
    if not best.misfit < WORST_MISFIT:
        raise NotApplicableError("the transient does not fit a line with a steady fault on it")
    return best


def _modes(changes: Changes, feeder_id: str, line: LineData, span: slice, half_width: int) -> Reals:
    """The faulty phase's earth and aerial modes: u0, i0, u1 and i1, by derivative and time."""
    record, phase = changes.record, changes.faulty_phase
    currents = record.feeders[feeder_id]
    u0, i0 = record.voltages[:, span].mean(axis=0), currents.residual[span] / 3
    u1 = record.voltages[phase, span] - u0
    if currents.phases is not None:
        i1 = currents.phases[phase, span] - currents.phases[:, span].mean(axis=0)
    else:  # Two thirds of the fault current, and the line's own; the load's share is lost.
        charging = line.capacitance_f / 3 * (C1_PER_C0 * u1 - 2 * u0)
        i1 = 2 * i0 + _derivative(charging, record.rate_hz)
    orders = [[smoothed(signal, half_width)] for signal in (u0, i0, u1, i1)]
    for derivatives in orders:
        for _ in range(3):
            derivatives.append(_derivative(derivatives[-1], record.rate_hz))
    return np.array(orders)


def _derivative(signal: Reals, rate_hz: float) -> Reals:
    """Five-point difference: 0.5 % low at a tenth of the sampling rate."""
    return np.convolve(signal, np.array([-1, 8, 0, -8, 1]) * rate_hz / 12)[2:-2]


def _solve(modes: Reals, line: LineData, samples_per_cycle: int) -> LineFit:
    u0, i0, u1, i1 = modes
    voltage = u0[0] + u1[0]
    fault_current = 3 * i0[0] - line.capacitance_f * u0[1]
    # Loads along the line leave a voltage at mains frequency, which a long window can set aside.
    angle = 2 * np.pi * np.arange(len(voltage)) / samples_per_cycle
    mains = [np.cos(angle), np.sin(angle)] if len(voltage) > samples_per_cycle / 3 else []

    distance_km = 0.0
    for _ in range(4):
        earth = _drop_per_km(u0, i0, R0_OHM_PER_KM, line.l0_h_per_km, line.c0_f_per_km, distance_km)
        c1_f_per_km = C1_PER_C0 * line.c0_f_per_km
        aerial = _drop_per_km(u1, i1, R1_OHM_PER_KM, line.l1_h_per_km, c1_f_per_km, distance_km)
        terms = np.array([earth + aerial, fault_current, *mains]).T
        solution = np.linalg.lstsq(terms, voltage)[0]
        distance_km = float(np.clip(solution[0], 0, LONGEST_LINE_KM))
    explained = np.linalg.norm(terms[:, :2] @ solution[:2]) or 1e-12
    misfit = float(np.linalg.norm(voltage - terms @ solution) / explained)
    return LineFit(float(solution[0]), float(solution[1]), misfit)


def _drop_per_km(u: Reals, i: Reals, r: float, h: float, c: float, km: float) -> Reals:
    """The telegraph equations to third order in the distance; u and i are indexed by derivative."""
    series = r * i[0] + h * i[1]
    shunt = c * (r * u[1] + h * u[2])
    return np.asarray(series - shunt * km / 2 + h * h * c * i[3] * km**2 / 6)
