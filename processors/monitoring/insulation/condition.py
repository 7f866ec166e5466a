"""A feeder's risk and a busbar's state, and the readings that carry them."""

import math

import numpy as np

from processors.alerts import Alert, Rule, Status
from processors.events import PHASES, Event
from processors.monitoring.insulation.admittance import Admittance
from processors.monitoring.insulation.feeder import FeederInsulation
from processors.monitoring.insulation.incipient import Suspicion
from processors.readings import STATES, Readings, Table
from processors.thresholds import Thresholds

SECURE, ALERT, INCIPIENT, FAULT = map(STATES.index, ("secure", "alert", "incipient", "fault"))

_ALERT_RISKS = {
    Rule.RISING_DISTORTION: 30.0,
    Rule.RECURRING_FAULTS: 50.0,
    Rule.INCIPIENT_FAULT: 50.0,
    Rule.RISING_ARCING: 60.0,
    Rule.FALLING_RESISTANCE: 60.0,
    Rule.SUSTAINED_FAULT: 100.0,
}
_ESCALATION_RISK = 20.0
_DEVELOPING = frozenset(_ALERT_RISKS) - {Rule.RISING_DISTORTION, Rule.SUSTAINED_FAULT}


def risk(fault_s: float, alerts: list[Alert], thresholds: Thresholds) -> float:
    """A rank from 0 to 100, not a probability: the worst that the resistance or any alert says.

    Resistance counts 50 at the incipient threshold and 95 at breakdown, on a log scale between.
    """
    level = fault_s * thresholds.incipient_resistance_ohm
    worst = 50 * level
    if level > 1:
        way = thresholds.incipient_resistance_ohm / thresholds.breakdown_resistance_ohm
        worst = 50 + 45 * min(math.log(level) / math.log(max(way, 2)), 1)
    for alert in alerts:
        escalation = _ESCALATION_RISK if alert.status is Status.ESCALATED else 0.0
        worst = max(worst, _ALERT_RISKS[alert.rule] + escalation)
    return min(worst, 100.0)


def zeng_state(
    alerts: list[Alert],
    fault: Event | None,
    u0_percent: float,
    dissipation_percent: float,
    prospective_current_a: float,
    thresholds: Thresholds,
) -> int:
    """Zeng, Wang and Xu, section 4.1; but a U0 that only resonance has raised is no fault."""
    rules = {alert.rule for alert in alerts}
    if Rule.SUSTAINED_FAULT in rules or (fault and u0_percent >= thresholds.fault_u0_percent):
        return FAULT
    if fault or rules & _DEVELOPING or dissipation_percent > thresholds.dissipation_percent:
        return INCIPIENT
    hazard = (
        Rule.COIL_OFF_TUNE in rules
        or u0_percent > thresholds.incipient_u0_percent
        or prospective_current_a > thresholds.prospective_current_a
    )
    return ALERT if hazard else SECURE


def fault_conductance_s(feeder: FeederInsulation) -> float:
    return feeder.fit.conductance_s if feeder.fit and feeder.clear else 0.0


def dissipation_percent(feeders: list[tuple[Admittance | None, float]]) -> float:
    """tan δ of feeders together, from each one's admittance and fault conductance.

    Healthy losses count only where they were measured. NaN if there is nothing to count.
    """
    active_s = reactive_s = 0.0
    counted = False
    for admittance, fault_s in feeders:
        if admittance and admittance.known:
            counted = counted or admittance.measured or fault_s > 0
            active_s += fault_s + (max(admittance.conductance_s, 0) if admittance.measured else 0)
            reactive_s += admittance.susceptance_s
    return 100 * active_s / reactive_s if counted else math.nan


def insulation_row(
    feeder: FeederInsulation | None,
    admittance: Admittance | None,
    suspicion: Suspicion | None,
    voltage_v: float,
    strikes: float,
    fault: Event | None,
    alerts: list[Alert],
    thresholds: Thresholds,
) -> list[float]:
    """In the order of the table's columns.

    `feeder` is None if this minute did not measure it; a heavy `fault` on it then speaks instead.
    """
    nan = math.nan
    conductance_s = sigma_s = phase = time_left_s = nan
    fault_s = 0.0
    if feeder and feeder.fit:
        fit = feeder.fit
        conductance_s, sigma_s, phase = fit.conductance_s, fit.sigma_s, fit.phase
        fault_s = fault_conductance_s(feeder)
        time_left_s = suspicion.forecast.time_left_s if suspicion and suspicion.forecast else nan
    elif fault and fault.resistance_ohm and fault.phase:
        conductance_s = fault_s = 1 / fault.resistance_ohm
        phase = PHASES.index(fault.phase)
    alerts = [alert for alert in alerts if alert.rule in _ALERT_RISKS]
    lasting_s = fault_s
    if suspicion and suspicion.recent and alerts:
        lasting_s = max(suspicion.conductance_s, fault_s)
    return [
        conductance_s,
        sigma_s,
        1 / fault_s if fault_s else nan,
        phase if fault_s else nan,
        admittance.susceptance_s * voltage_v if admittance and admittance.known else nan,
        dissipation_percent([(admittance, fault_s)]),
        time_left_s,
        strikes,
        risk(lasting_s, alerts, thresholds) if feeder or fault_s or alerts else nan,
        nan,
        nan,
        nan,
    ]


class Rows:
    """Collects rows, so that a long call gives a few tables rather than one for each minute."""

    def __init__(self, substation: str, table: Table) -> None:
        self._substation = substation
        self._table = table
        self._runs: list[tuple[tuple[str, ...], list[int], list[list[list[float]]]]] = []

    def add(self, feeders: tuple[str, ...], time_us: int, values: list[list[float]]) -> None:
        if not self._runs or self._runs[-1][0] != feeders:
            self._runs.append((feeders, [], []))
        self._runs[-1][1].append(time_us)
        self._runs[-1][2].append(values)

    def take(self) -> list[Readings]:
        runs, self._runs = self._runs, []
        return [
            Readings(self._substation, self._table, feeders, np.array(times), np.array(rows, float))
            for feeders, times, rows in runs
        ]
