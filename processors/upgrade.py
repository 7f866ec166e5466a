"""Brings a busbar's state, as an earlier release saved it, to today's format."""

import numpy as np
from msgspec import convert

from processors.alerts import Rule
from processors.blocks import Channel
from processors.monitoring.faults.upgrade import upgrade_faults
from processors.monitoring.insulation.fit import CAUTION_SIEMENS
from processors.monitoring.insulation.leaks.evidence import FoundLeak, Sign
from processors.monitoring.insulation.learning import capacitance
from processors.monitoring.insulation.memory import Memory
from processors.monitoring.insulation.minutes import RESIDUAL, U0
from processors.monitoring.insulation.rules.forecast import Trend
from processors.monitoring.insulation.rules.incipient import Leak
from processors.monitoring.insulation.state import InsulationState
from processors.physics.fault_current import fault_current
from processors.readings import COLUMNS, Table
from processors.signal.batches import Spectra
from processors.signal.layout import layout_of, padded
from processors.state import Tree, Upgrades

STATE_VERSION = 2


def _from_version_1(state: Tree) -> None:
    """Fields that version 2 added take their defaults."""
    for table, period in state["periods"].items():
        _add_columns(period, len(COLUMNS[Table(table)]))
    if (run := state["samples"]) and (windows := run.pop("second")):
        run["spectra"] = _spectra(windows, convert(run["framing"]["channels"], tuple[Channel, ...]))
    monitor = state["monitor"]
    upgrade_faults(monitor)
    monitor["pending"] = [monitor["pending"]] if monitor["pending"] else []
    monitor["insulation"] = _insulation(monitor)


def _spectra(windows: list[tuple[int, float, Tree]], channels: tuple[Channel, ...]) -> Spectra:
    starts_us, frequencies_hz, harmonics = zip(*windows, strict=True)
    stacked = {name: np.array([each[name] for each in harmonics]) for name in harmonics[0]}
    below_mains = padded(stacked.pop("below_mains"))[:, :, layout_of(channels).u0]
    return Spectra(
        np.array(starts_us), np.array(frequencies_hz), **stacked, u0_below_mains=below_mains
    )


def _insulation(monitor: Tree) -> InsulationState:
    """Baselines, admittances and leaks carry over. Floors are learned from here on."""
    feeders, suspicions = monitor["insulation"]["feeders"], monitor.pop("suspicions")
    state = InsulationState(feeders=list(feeders), memory=Memory.blank(len(feeders)))
    state.usual_u1_v = monitor.pop("usual_u1_v")
    if (spell := monitor["insulation"]["imitators"]["weather"]) and spell["reported"]:
        state.imitators.weather_us = spell["start_us"], spell["last_us"]
    for column, (name, feeder) in enumerate(feeders.items()):
        baseline = feeder["baseline"]
        _carry_admittance(state.memory, column, (baseline or feeder)["admittance"])
        if feeder["inherited_fault"] and not baseline:
            state.inherited[name] = feeder["inherited_fault"]
        if baseline and (name in suspicions or not _had_strayed(baseline)):
            healthy = baseline["healthy"]
            state.memory.baseline[column, [RESIDUAL, U0]] = healthy["current_s"], healthy["u0_pu"]
    for name in monitor["alerts"].get(Rule.INCIPIENT_FAULT, {}).keys() & suspicions.keys():
        old = suspicions[name]
        sign = Sign.COMES_AND_GOES if old["contacts"] > 1 else Sign.GROWN
        leak = state.leaks[name] = Leak.of(FoundLeak(old["phase"], old["conductance_s"], sign))
        leak.absent_minutes = round(old["absent_s"] / 60)
        # A trend now counts from the leak's own beginning.
        leak.trend, now_s = Trend(**old["trend"]), (monitor["last_us"] or 0) / 1e6
        leak.trend.times_s = [time_s - now_s for time_s in leak.trend.times_s]
        leak.trend.open_weight = 0.0
    return state


def _carry_admittance(memory: Memory, column: int, old: Tree | None) -> None:
    capacitance.assume(memory, column, None)
    if old:
        memory.admittance_siemens[column] = complex(old["conductance_s"], old["susceptance_s"])
        memory.admittance_variance[column] = (
            old["conductance_variance"],
            old["susceptance_variance"],
        )
        memory.admittance_rated[column] = old["known"]
        memory.admittance_measured[column] = old["measured"]


def _had_strayed(baseline: Tree) -> bool:
    """Far from it with no leak suspected, as load in a sensor did. That would now pass for one."""
    healthy, last, old = baseline["healthy"], baseline["last"]["point"], baseline["admittance"]
    left = fault_current(
        last["current_s"] - healthy["current_s"],
        last["u0_pu"] - healthy["u0_pu"],
        complex(old["conductance_s"], old["susceptance_s"]),
    )
    return bool(abs(left) > CAUTION_SIEMENS)


def _add_columns(period: Tree, columns: int) -> None:
    for name, empty in (("total", 0), ("count", 0), ("worst", np.nan), ("latest", np.nan)):
        added = (0, columns - period[name].shape[1])
        period[name] = np.pad(period[name], ((0, 0), added), constant_values=empty)


UPGRADES: Upgrades = {1: _from_version_1}
