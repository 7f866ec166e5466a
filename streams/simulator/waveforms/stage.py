"""A plant with the equipment that its incidents need, ready to be run."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np
from numpy.random import Generator

from processors.arrays import Integers
from processors.events import PHASES
from processors.site import BUS
from streams.simulator.network import Network, ScenarioError
from streams.simulator.waveforms import equipment, scripts
from streams.simulator.waveforms.circuit import Gap, Gauge
from streams.simulator.waveforms.incidents import (
    BlownFuse,
    BrokenConductor,
    CapacitorSwitching,
    ChannelOffset,
    CoilStep,
    EarthFault,
    Incident,
    Inrush,
    LineSwitching,
    LoadSwitching,
    MotorStart,
    Restrikes,
    Sag,
    SaturableTransformers,
    ShortCircuit,
    Trip,
)
from streams.simulator.waveforms.plant import Needs, Plant
from streams.simulator.waveforms.solver import Script, Segment, Switches, solve

_Cue = Callable[[Switches, Generator], list[Script]]
"""Starts an incident's scripts afresh, for each run."""
FaultIncident = EarthFault | ShortCircuit | BrokenConductor
_Apparatus = (
    LoadSwitching
    | CapacitorSwitching
    | LineSwitching
    | CoilStep
    | MotorStart
    | Sag
    | Inrush
    | SaturableTransformers
)

_MOST_STATES = 1500
"""The time to solve a circuit grows as the cube of this."""
_NEAREST_FAULT_KM = 0.02
_SPAN_KM = 0.05
"""Between the two ends of a broken conductor."""
_RUNS_UP_FROM = 0.7
"""A motor's starting current holds for this share of its run-up."""


class Stage:
    """`line_side` is a feeder that needs a node just beyond its breaker."""

    def __init__(
        self, network: Network, incidents: Sequence[Incident], line_side: str | None = None
    ) -> None:
        self._network = network
        self.plant = Plant(network, _needs(network, incidents, line_side))
        if self.plant.circuit.size > _MOST_STATES:
            raise ScenarioError(f"{network.id} is too large for waveforms: over 100 feeders or so")
        self.gaps: dict[FaultIncident, list[Gap]] = {}
        self._cues = [self._equip(incident) for incident in incidents]

    def run(self, duration_s: float, seed: int) -> Iterator[Segment]:
        switches, rng = Switches(), np.random.default_rng([seed, 3])
        started = [script for cue in self._cues for script in cue(switches, rng)]
        return solve(self.plant.circuit, switches, started, duration_s)

    def _equip(self, incident: Incident) -> _Cue:
        match incident:
            case EarthFault():
                return self._earth_fault(incident)
            case ShortCircuit():
                return self._short_circuit(incident)
            case BrokenConductor():
                return self._broken_conductor(incident)
            case Trip():
                return self._trip(incident)
            case BlownFuse() | ChannelOffset():
                return _together()  # These act on the measurements, not on the circuit.
            case _:
                return self._apparatus(incident)

    def _apparatus(self, incident: _Apparatus) -> _Cue:
        plant, start_s = self.plant, incident.start_s
        match incident:
            case LoadSwitching(on=on, ramp_s=ramp_s):
                parts = equipment.load(plant, incident)
                times_s = np.linspace(start_s, start_s + ramp_s, len(parts)).tolist()
                return _together(*map(_switching, parts, times_s, [on] * len(parts)))
            case CapacitorSwitching(on=on):
                return _switching(equipment.capacitor(plant, incident), start_s, on)
            case LineSwitching(on=on, pole_scatter_s=scatter_s):
                return _switching(equipment.section(plant, incident), start_s, on, scatter_s)
            case CoilStep(change_a=change_a):
                return _switching(plant.coil(abs(change_a)), start_s, change_a > 0)
            case MotorStart(run_up_s=run_up_s):
                running, parts = equipment.motor(plant, incident)
                ends_s = start_s + run_up_s * np.linspace(_RUNS_UP_FROM, 1, len(parts))
                starting = map(_for_a_while, parts, [start_s] * len(parts), ends_s.tolist())
                return _together(_switching(running, start_s, on=True), *starting)
            case Sag(duration_s=duration_s):
                poles = equipment.upstream_fault(plant, incident)
                return _for_a_while(poles, start_s, start_s + duration_s)
            case Inrush():
                cores = equipment.power_transformer(plant, incident)
                poles = np.array([core.linear for core in cores])
                return _together(_switching(poles, start_s, on=True), _saturating(cores, start_s))
            case SaturableTransformers():
                return _saturating(equipment.voltage_transformers(plant, incident), start_s)

    def _gaps(self, fault: FaultIncident, km: float, paths: Sequence[str]) -> list[Gap]:
        if not fault.resistance_ohm > 0:
            raise ScenarioError(f"a fault's resistance must be above 0, not {fault.resistance_ohm}")
        nodes, siemens = self.plant.nodes[fault.feeder][km], 1 / fault.resistance_ohm
        self.gaps[fault] = [Gap(Gauge(nodes, equipment.path(p)), siemens) for p in paths]
        return self.gaps[fault]

    def _earth_fault(self, fault: EarthFault) -> _Cue:
        (gap,) = self._gaps(fault, fault_km(self._network, fault), [fault.phase])
        span_s, arc = (fault.start_s, fault.start_s + fault.duration_s), fault.arc
        peak_v = math.sqrt(2) * self._network.nominal_v
        if arc is None:
            return lambda s, _: [scripts.steady_fault(s, gap, *span_s)]
        if isinstance(arc, Restrikes):
            return lambda s, rng: [scripts.restriking_fault(s, gap, span_s, arc, peak_v, rng)]
        return lambda s, rng: [scripts.emanuel_fault(s, gap, span_s, arc, peak_v, rng)]

    def _short_circuit(self, fault: ShortCircuit) -> _Cue:
        paths = [a + b for a, b in combinations(fault.phases, 2)]
        gaps = self._gaps(fault, fault_km(self._network, fault), paths)
        end_s = fault.start_s + fault.duration_s
        return lambda s, _: [scripts.steady_fault(s, gap, fault.start_s, end_s) for gap in gaps]

    def _broken_conductor(self, fault: BrokenConductor) -> _Cue:
        near_km, far_km = _ends_km(self._network, fault)
        conductor = self.plant.spans[fault.feeder, far_km][[PHASES.index(fault.phase)]]
        parting = _switching(conductor, fault.start_s, on=False)
        if fault.down is None:
            return parting
        (gap,) = self._gaps(fault, near_km if fault.down == "source" else far_km, [fault.phase])
        lands_s = fault.start_s + fault.falls_s
        return _together(parting, lambda s, _: [scripts.steady_fault(s, gap, lands_s, math.inf)])

    def _trip(self, trip: Trip) -> _Cue:
        poles = self.plant.incomer
        if trip.feeder != BUS:
            poles = self.plant.currents[trip.feeder, None][["ABC".index(p) for p in trip.phases]]
        return lambda s, _: [scripts.opening(s, int(p), trip.start_s, trip.dead_s) for p in poles]


def fault_km(network: Network, fault: FaultIncident) -> float:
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


def _ends_km(network: Network, fault: BrokenConductor) -> tuple[float, float]:
    far_km = min(fault_km(network, fault) + _SPAN_KM, network.line(fault.feeder).length_km)
    return far_km - _SPAN_KM, far_km


def _needs(network: Network, incidents: Sequence[Incident], line_side: str | None) -> Needs:
    sites: dict[str, set[float]] = defaultdict(set)
    taps = {}
    for incident in incidents:
        if isinstance(incident, BrokenConductor):
            ends_km = _ends_km(network, incident)
            sites[incident.feeder].update(ends_km)
            taps[incident.feeder] = ends_km[0], 1 - incident.load_beyond
        elif isinstance(incident, EarthFault | ShortCircuit):
            sites[incident.feeder].add(fault_km(network, incident))
        elif (feeder := getattr(incident, "feeder", BUS)) != BUS:
            network.line(feeder)
    if line_side:
        sites[network.line(line_side).id].add(_NEAREST_FAULT_KM)
    # A step down takes out a coil that was in parallel with what remains.
    taken_out_a = -sum(min(i.change_a, 0) for i in incidents if isinstance(i, CoilStep))
    if taken_out_a > network.inductive_a:
        raise ScenarioError(f"{network.id} has only {network.inductive_a:.1f} A of coil")
    grid = any(isinstance(incident, Sag) for incident in incidents)
    return Needs(sites, taps, network.inductive_a - taken_out_a, grid)


def _together(*cues: _Cue) -> _Cue:
    return lambda switches, rng: [script for cue in cues for script in cue(switches, rng)]


def _switching(poles: Integers, time_s: float, on: bool, scatter_s: float = 0.0) -> _Cue:
    work = scripts.closing if on else scripts.opening
    return lambda s, _: [work(s, int(p), time_s + n * scatter_s) for n, p in enumerate(poles)]


def _for_a_while(poles: Integers, start_s: float, end_s: float) -> _Cue:
    return _together(_switching(poles, start_s, on=True), _switching(poles, end_s, on=False))


def _saturating(cores: Sequence[equipment.Core], start_s: float) -> _Cue:
    return lambda switches, _: [scripts.saturating(switches, core, start_s) for core in cores]
