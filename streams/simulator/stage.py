"""A plant with the equipment that its incidents need, ready to be run."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np
from numpy.random import Generator

from processors.arrays import Integers, Reals
from processors.site import BUS
from streams.simulator import scripts
from streams.simulator.circuit import Gap, Probe
from streams.simulator.incidents import (
    BlownFuse,
    CapacitorSwitching,
    CoilStep,
    EarthFault,
    Incident,
    LineSwitching,
    LoadSwitching,
    Restrikes,
    ShortCircuit,
    Trip,
)
from streams.simulator.network import Network, ScenarioError
from streams.simulator.plant import CLARKE, Plant
from streams.simulator.solver import Script, Segment, Switches, solve

_Cue = Callable[[Switches, Generator], list[Script]]
"""Starts an incident's scripts afresh, for each run."""

_MOST_STATES = 1500
"""The time to solve a circuit grows as the cube of this."""
_NEAREST_FAULT_KM = 0.02
_SWITCHED_SECTION_KM = 3.0


class Stage:
    def __init__(self, network: Network, incidents: Sequence[Incident]) -> None:
        self._network = network
        sites = defaultdict(set)
        for incident in incidents:
            if isinstance(incident, EarthFault | ShortCircuit):
                sites[incident.feeder].add(fault_km(network, incident))
            elif (feeder := getattr(incident, "feeder", BUS)) != BUS or isinstance(incident, Trip):
                network.line(feeder)
        # A step down takes out a coil that was in parallel with what remains.
        taken_out_a = -sum(min(i.change_a, 0) for i in incidents if isinstance(i, CoilStep))
        if taken_out_a > network.inductive_a:
            raise ScenarioError(f"{network.id} has only {network.inductive_a:.1f} A of coil")
        self.plant = Plant(network, sites, network.inductive_a - taken_out_a)
        if self.plant.circuit.size > _MOST_STATES:
            raise ScenarioError(f"{network.id} is too large for waveforms: over 100 feeders or so")
        self.gaps: dict[EarthFault | ShortCircuit, list[Gap]] = {}
        self._cues = [self._equip(i) for i in incidents if not isinstance(i, BlownFuse)]

    def run(self, duration_s: float, seed: int) -> Iterator[Segment]:
        switches, rng = Switches(), np.random.default_rng([seed, 3])
        started = [script for cue in self._cues for script in cue(switches, rng)]
        return solve(self.plant.circuit, switches, started, duration_s)

    def _equip(self, incident: Incident) -> _Cue:
        start_s = incident.start_s
        match incident:
            case EarthFault():
                return self._earth_fault(incident)
            case ShortCircuit():
                return self._short_circuit(incident)
            case Trip(feeder=feeder, dead_s=dead_s):
                breaker = self.plant.currents[feeder, None].tolist()
                return lambda s, _: [scripts.opening(s, p, start_s, dead_s) for p in breaker]
            case LoadSwitching(on=on):
                poles = self._load(incident)
            case CapacitorSwitching(on=on):
                poles = self._capacitor(incident)
            case LineSwitching(on=on):
                poles = self._section(incident)
            case CoilStep(change_a=change_a):
                poles, on = self.plant.coil(abs(change_a)), change_a > 0
        scatter_s = getattr(incident, "pole_scatter_s", 0.0)
        return lambda switches, _: scripts.switching(switches, poles, start_s, on, scatter_s)

    def _gaps(self, fault: EarthFault | ShortCircuit, paths: Sequence[Reals]) -> list[Gap]:
        if not fault.resistance_ohm > 0:
            raise ScenarioError(f"a fault's resistance must be above 0, not {fault.resistance_ohm}")
        nodes = self.plant.nodes[fault.feeder][fault_km(self._network, fault)]
        self.gaps[fault] = [Gap(Probe(nodes, path), 1 / fault.resistance_ohm) for path in paths]
        return self.gaps[fault]

    def _earth_fault(self, fault: EarthFault) -> _Cue:
        (gap,) = self._gaps(fault, [_conductor(fault.phase)])
        span_s, arc = (fault.start_s, fault.start_s + fault.duration_s), fault.arc
        peak_v = math.sqrt(2) * self._network.nominal_v
        if arc is None:
            return lambda s, _: [scripts.steady_fault(s, gap, *span_s)]
        if isinstance(arc, Restrikes):
            return lambda s, rng: [scripts.restriking_fault(s, gap, span_s, arc, peak_v, rng)]
        return lambda s, rng: [scripts.emanuel_fault(s, gap, span_s, arc, peak_v, rng)]

    def _short_circuit(self, fault: ShortCircuit) -> _Cue:
        paths = [_conductor(a) - _conductor(b) for a, b in combinations(fault.phases, 2)]
        gaps, end_s = self._gaps(fault, paths), fault.start_s + fault.duration_s
        return lambda s, _: [scripts.steady_fault(s, gap, fault.start_s, end_s) for gap in gaps]

    def _load(self, load: LoadSwitching) -> Integers:
        incidence, ohms = CLARKE, self._network.nominal_v / load.current_a
        if len(load.phases) == 2:
            incidence = (_conductor(load.phases[0]) - _conductor(load.phases[1]))[:, None]
            ohms *= math.sqrt(3)
        return self.plant.load(self.plant.far_end(load.feeder), incidence, ohms, 0.9)

    def _capacitor(self, bank: CapacitorSwitching) -> Integers:
        circuit, each = self.plant.circuit, np.eye(2)
        farads = bank.current_a / self._network.amperes_per_farad
        plates = circuit.nodes(farads * each, farads / 50 * each)  # discharges in 50 s
        nodes = np.concatenate([self.plant.far_end(bank.feeder), plates])
        inrush_h, inrush_ohm = 0.3e-3, 1.0
        return circuit.branches(
            nodes, np.vstack([CLARKE, -each]), inrush_h * each, inrush_ohm * each
        )

    def _section(self, section: LineSwitching) -> Integers:
        line = self._network.line(section.feeder)
        mean_f = section.capacitive_a / self._network.amperes_per_farad / 3
        farads = mean_f * (1 + np.array(section.asymmetry))
        cell = self.plant.cell(line, farads, farads * sum(line.leakage_s) / sum(line.capacitance_f))
        return self.plant.span(line, self.plant.far_end(line.id), cell, _SWITCHED_SECTION_KM)


def fault_km(network: Network, fault: EarthFault | ShortCircuit) -> float:
    if fault.feeder == BUS:
        return 0.0
    length_km = network.line(fault.feeder).length_km
    if fault.distance_km is None:
        return length_km / 2
    if not 0 <= fault.distance_km <= length_km:
        raise ScenarioError(
            f"{fault.feeder} is {length_km:g} km long: no fault can be at {fault.distance_km:g} km"
        )
    return min(max(fault.distance_km, _NEAREST_FAULT_KM), length_km)


def _conductor(phase: str) -> Reals:
    path: Reals = np.eye(3)["ABC".index(phase)]
    return path
