"""A feeder's risk and a busbar's state, and the readings that carry them."""

import math

import numpy as np

from processors.alerts import Alert, Rule, Status
from processors.arrays import Flags, Reals
from processors.events import PHASES, Event
from processors.floor_wording import GOOD_FLOOR_OHM
from processors.monitoring.insulation.memory import Memory
from processors.monitoring.insulation.rules.incipient import Leak
from processors.monitoring.insulation.state import InsulationState, Look
from processors.readings import COLUMNS, STATES, Table
from processors.thresholds import Thresholds

SECURE, ALERT, INCIPIENT, FAULT = map(STATES.index, ("secure", "alert", "incipient", "fault"))
COLUMN = {name: index for index, name in enumerate(COLUMNS[Table.INSULATION])}

_RISK_AND_STATE = {
    Rule.COIL_OFF_TUNE: (0.0, ALERT),
    Rule.STREAM_QUALITY: (0.0, ALERT),
    Rule.RISING_DISTORTION: (30.0, SECURE),
    Rule.RECURRING_FAULTS: (50.0, INCIPIENT),
    Rule.INCIPIENT_FAULT: (50.0, INCIPIENT),
    Rule.RISING_ARCING: (60.0, INCIPIENT),
    Rule.FALLING_RESISTANCE: (60.0, INCIPIENT),
    Rule.SUSTAINED_FAULT: (100.0, FAULT),
    Rule.BROKEN_CONDUCTOR: (100.0, FAULT),
    Rule.FERRORESONANCE: (100.0, FAULT),
}
_ESCALATION_RISK = 20.0
_WATCHED_RISK = 45.0
"""The most for what has raised no alert: less than any that asks for a patrol."""


def risk(fault_siemens: float, alerts: list[Alert], thresholds: Thresholds) -> float:
    """A rank from 0 to 100, not a probability: the worst that the resistance or any alert says.

    Resistance counts 50 at 300 kΩ and 95 at breakdown, on a log scale between.
    """
    level = fault_siemens * GOOD_FLOOR_OHM
    worst = 50 * level
    if level > 1:
        way = GOOD_FLOOR_OHM / thresholds.breakdown_resistance_ohm
        worst = 50 + 45 * min(math.log(level) / math.log(max(way, 2)), 1)
    for alert in alerts:
        if least := _RISK_AND_STATE[alert.rule][0]:
            worst = max(worst, least + _ESCALATION_RISK * (alert.status is Status.ESCALATED))
    return min(worst, 100.0)


def state_by_alerts(alerts: list[Alert]) -> int:
    return max((_RISK_AND_STATE[alert.rule][1] for alert in alerts), default=SECURE)


def state_by_readings(
    u0_percent: Reals, dissipation: Reals, current_a: Reals, faulted: bool, thresholds: Thresholds
) -> Reals:
    """Zeng, Wang and Xu, section 4.1; but a U0 that only resonance has raised is no fault."""
    if faulted:
        return np.where(u0_percent >= thresholds.fault_u0_percent, FAULT, INCIPIENT)
    hazard = u0_percent > thresholds.incipient_u0_percent
    hazard |= current_a > thresholds.prospective_current_a
    return np.where(dissipation > thresholds.dissipation_percent, INCIPIENT, ALERT * hazard)


def insulation_rows(known: InsulationState, look: Look | None, voltage_v: Reals) -> Reals:
    """[feeder, minute, column], as far as no alert has a say. With no `look`, little is known."""
    memory = known.memory
    rows = np.full((len(COLUMN), len(memory.started), len(voltage_v)), np.nan)
    susceptance = np.where(memory.admittance_known, memory.admittance_siemens.imag, np.nan)
    rows[COLUMN["capacitive_a"]] = susceptance[:, None] * voltage_v
    if look is not None:
        leaks, floors = look.leaks, look.floors
        floored = look.measured & ~np.isnan(floors.published_siemens)
        shown = np.where(floors.shows, leaks.conductance_siemens, 0)
        for name, values, where in (
            ("conductance_s", np.maximum(leaks.conductance_siemens, 0), floored),
            ("conductance_sigma_s", leaks.sigma_siemens, floored),
            ("resistance_ohm", 1 / np.where(floors.shows, shown, 1), floors.shows),
            ("phase", np.take([*map(PHASES.index, known.letters)], leaks.phase), floors.shows),
            ("risk", np.minimum(50 * GOOD_FLOOR_OHM * shown, _WATCHED_RISK), floored),
            ("floor_ohm", 1 / floors.published_siemens, floored),
            ("floor_limit", floors.limit, look.measured),
            ("watched", floors.shows, floored),
        ):
            np.copyto(rows[COLUMN[name]], values, where=where)
    return rows.transpose(1, 2, 0)


def add_fault(row: Reals, fault: Event, thresholds: Thresholds) -> None:
    """A heavy fault speaks for a minute that it kept from being measured."""
    if fault.resistance_ohm and fault.phase:
        row[COLUMN["conductance_s"]] = 1 / fault.resistance_ohm
        row[COLUMN["resistance_ohm"]] = fault.resistance_ohm
        row[COLUMN["phase"]] = PHASES.index(fault.phase)
        row[COLUMN["risk"]] = risk(1 / fault.resistance_ohm, [], thresholds)


def add_alerts(rows: Reals, alerts: list[Alert], leak: Leak | None, thresholds: Thresholds) -> None:
    """The alerts that stand on one feeder, into some minutes of its rows."""
    if worst := risk(leak.conductance_siemens if leak and leak.recent else 0, alerts, thresholds):
        rows[:, COLUMN["risk"]] = np.fmax(rows[:, COLUMN["risk"]], worst)
    if leak and any(alert.rule is Rule.INCIPIENT_FAULT for alert in alerts):
        rows[:, COLUMN["watched"]] *= 0
        rows[:, COLUMN["time_left_s"]] = leak.forecast.time_left_s if leak.forecast else math.nan


def add_dissipation(rows: Reals, memory: Memory, in_service: Flags) -> Reals:
    """tan δ in per cent: each feeder's into its rows, and the busbar's by minute.

    Healthy losses count only where they were measured. NaN if there is nothing to count.
    """
    admittance, measured = memory.admittance_siemens[:, None], memory.admittance_measured[:, None]
    leak = np.fmax(1 / rows[:, :, COLUMN["resistance_ohm"]], 0)
    active = leak + np.maximum(admittance.real, 0) * measured
    known = in_service & memory.admittance_known[:, None]
    counted = known & (measured | (leak > 0))
    rows[:, :, COLUMN["dissipation_percent"]] = np.where(
        counted, 100 * active / admittance.imag, np.nan
    )
    reactive = np.where(counted.any(axis=0), (known * admittance.imag).sum(axis=0), np.nan)
    return np.asarray(100 * (known * active).sum(axis=0) / reactive)
