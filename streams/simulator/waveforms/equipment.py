"""What an incident adds to a plant. Each function gives the branches that its switch works."""

import math
from dataclasses import dataclass

import numpy as np

from processors.arrays import Integers, Reals
from processors.site import Earthing
from streams.simulator.network import ScenarioError
from streams.simulator.waveforms.incidents import (
    CapacitorSwitching,
    Inrush,
    LineSwitching,
    LoadSwitching,
    MotorStart,
    Sag,
    SaturableTransformers,
)
from streams.simulator.waveforms.plant import CLARKE, Plant

_SWITCHED_SECTION_KM = 3.0
_STEPS = 6
"""A load that ramps, and a motor's starting current, move in this many."""
_LOAD_POWER_FACTOR, _STARTING_POWER_FACTOR = 0.9, 0.25

_IRON_LOSS = 1e-4
"""Without it, current could circulate between a core's two branches for ever."""
_MAGNETISING_PU, _SATURATED_PU, _WINDING_PU, _KNEE_PU = 100.0, 0.2, 0.01, 1.2
"""Of a distribution transformer, against its rating."""


@dataclass(frozen=True)
class Core:
    """Iron with two slopes. The current of `linear` is its flux; `saturated` adds the rest."""

    linear: int
    saturated: int
    knees_a: tuple[float, float]


def path(phases: str) -> Reals:
    """From one phase to earth, or from the first of two to the second."""
    first, *second = (np.eye(3)["ABC".index(phase)] for phase in phases)
    return np.asarray(first - sum(second))


def load(plant: Plant, switched: LoadSwitching) -> list[Integers]:
    """Its equal parts: several if it ramps."""
    parts = _STEPS if switched.ramp_s else 1
    incidence, ohms = CLARKE, parts * plant.network.nominal_v / switched.current_a
    if len(switched.phases) < 3:
        incidence = path(switched.phases)[:, None]
        ohms *= math.sqrt(3) if len(switched.phases) == 2 else 1
    if len(switched.phases) == 1:
        _need_neutral(plant, "a single-phase load")
    far_end = plant.far_end(switched.feeder)
    return [plant.load(far_end, incidence, ohms, _LOAD_POWER_FACTOR) for _ in range(parts)]


def motor(plant: Plant, start: MotorStart) -> tuple[Integers, list[Integers]]:
    """What it draws when running, and the parts of the rest, which fall away as it runs up."""
    nodes, running_ohm = plant.near_end(start.feeder), plant.network.nominal_v / start.current_a
    part_ohm = _STEPS * running_ohm / (start.starting_ratio - 1)
    parts = [plant.load(nodes, CLARKE, part_ohm, _STARTING_POWER_FACTOR) for _ in range(_STEPS)]
    return plant.load(nodes, CLARKE, running_ohm, _LOAD_POWER_FACTOR), parts


def capacitor(plant: Plant, bank: CapacitorSwitching) -> Integers:
    circuit, each = plant.circuit, np.eye(2)
    farads = bank.current_a / plant.network.amperes_per_farad
    plates = circuit.nodes(farads * each, farads / 50 * each)  # discharges in 50 s
    nodes = np.concatenate([plant.far_end(bank.feeder), plates])
    inrush_h, inrush_ohm = 0.3e-3, 1.0
    return circuit.branches(nodes, np.vstack([CLARKE, -each]), inrush_h * each, inrush_ohm * each)


def section(plant: Plant, switched: LineSwitching) -> Integers:
    line = plant.network.line(switched.feeder)
    mean_f = switched.capacitive_a / plant.network.amperes_per_farad / 3
    farads = mean_f * (1 + np.array(switched.asymmetry))
    cell = plant.cell(line, farads, farads * sum(line.leakage_siemens) / sum(line.capacitance_f))
    return plant.span(line, plant.far_end(line.id), cell, _SWITCHED_SECTION_KM)


def upstream_fault(plant: Plant, sag: Sag) -> Integers:
    """With the grid's impedance it divides the voltage. The transformer passes no zero sequence."""
    if not 0 < sag.remaining_pu < 1:
        raise ScenarioError(f"a sag leaves between 0 and 1 of the voltage, not {sag.remaining_pu}")
    directions = np.eye(2)
    if len(sag.phases) < 3:
        direction = CLARKE.T @ path(sag.phases)
        directions = (direction / np.linalg.norm(direction))[:, None]
    return plant.grid_branches(directions, sag.remaining_pu / (1 - sag.remaining_pu))


def power_transformer(plant: Plant, inrush: Inrush) -> list[Core]:
    winding_v, winding_a = plant.network.nominal_v, inrush.rated_a
    windings = ("A", "B", "C")
    if inrush.earthed:
        _need_neutral(plant, "an earthed winding")
    else:
        windings = ("AB", "BC", "CA")
        winding_v, winding_a = winding_v * math.sqrt(3), winding_a / math.sqrt(3)
    ohms = winding_v / winding_a * np.array([_MAGNETISING_PU, _SATURATED_PU, _WINDING_PU])
    nodes = plant.near_end(inrush.feeder)
    return [
        _core(plant, nodes, winding, ohms, winding_v * (_KNEE_PU * np.array([-1, 1]) - remanence))
        for winding, remanence in zip(windings, inrush.remanence_pu, strict=True)
    ]


def voltage_transformers(plant: Plant, iron: SaturableTransformers) -> list[Core]:
    network = plant.network
    capacitive_ohm = 3 * network.nominal_v / network.capacitive_a
    ohms = capacitive_ohm * np.array([1000, iron.saturated_pu, iron.winding_pu])
    knees_v = network.nominal_v * iron.knee_pu * np.array([-1, 1])
    return [_core(plant, plant.bus, phase, ohms, knees_v) for phase in "ABC"]


def _core(plant: Plant, nodes: Integers, winding: str, ohms: Reals, knees_v: Reals) -> Core:
    """`ohms` has the two reactances and the winding's resistance, which both currents cross."""
    linear, saturated = plant.circuit.branches(
        nodes,
        np.column_stack([path(winding)] * 2),
        np.diag(ohms[:2]) / plant.omega,
        ohms[2] * (1 + _IRON_LOSS * np.eye(2)),
    ).tolist()
    low_a, high_a = (math.sqrt(2) * knees_v / ohms[0]).tolist()
    return Core(linear, saturated, (low_a, high_a))


def _need_neutral(plant: Plant, what: str) -> None:
    if plant.network.earthing is not Earthing.SOLID:
        raise ScenarioError(f"{what} needs solid earthing, which {plant.network.id} does not have")
