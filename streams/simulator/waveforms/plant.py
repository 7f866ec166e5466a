"""A network as a three-phase circuit.

A line is a ladder: its capacitance is gathered at nodes, joined by coupled inductances. Every
fault has a node at its exact distance. The source and three-wire loads have no path to earth, so
they are wired in the two Clarke components, and the neutral is a zero-sequence branch at the
busbar. A four-wire feeder's neutral conductor is taken as earth.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from processors.arrays import Integers, Reals
from processors.site import BUS, Earthing
from streams.simulator.network import BUSBAR_CAPACITANCE_F, ROTATION, Line, Network
from streams.simulator.waveforms.circuit import Circuit

CLARKE = np.array([[2, 0], [-1, 3**0.5], [-1, -(3**0.5)]]) / 6**0.5
"""[phase, component], orthonormal."""
NEUTRAL = np.full((3, 1), 1 / 3)
_UNEARTHED = CLARKE @ CLARKE.T
_THROUGH = np.vstack([np.eye(3, 4), -np.eye(3, 4)])

_CELL_KM = 20.0
_FAULTY_CELL_KM = 8.0
_EDDY_HZ = 1500.0
_SOURCE_X_OVER_R = 10.0
_GRID_SHARE = 0.3
"""Of the source's impedance, what lies upstream of the transformer."""
_GRID_F, _GRID_SIEMENS = 100e-9, 5e-3
_STATION_LOAD_A = 5.0
_OVERHEAD_INTERPHASE = 0.8
"""(C1 − C0)/C0 of an overhead line; a screened cable has none."""
_RESISTIVE_LOAD = 0.15
"""The share of a load that damps transients, the rest being behind an inductance."""


@dataclass(frozen=True)
class Needs:
    """What must be built into a plant from the start."""

    sites_km: Mapping[str, Collection[float]]
    """Where each feeder needs a node."""
    taps: Mapping[str, tuple[float, float]]
    """The site at which a share of a feeder's load leaves it. The rest is at its far end."""
    inductive_a: float
    grid: bool
    """A node upstream of the transformer."""


class Plant:
    def __init__(self, network: Network, needs: Needs) -> None:
        self.network = network
        self.circuit = Circuit()
        self.omega = 2 * math.pi * network.nominal_hz
        solid = network.earthing is Earthing.SOLID
        parallel_a = 0.0 if solid else network.resistive_a
        self.bus = self.circuit.nodes(
            BUSBAR_CAPACITANCE_F * np.eye(3),
            (_STATION_LOAD_A * _UNEARTHED + parallel_a * NEUTRAL @ NEUTRAL.T) / network.nominal_v,
        )
        self.nodes: dict[str, dict[float, Integers]] = {BUS: {0.0: self.bus}}
        self.currents: dict[tuple[str, str | None], Integers] = {}
        """The three branches at each feeder's head (point None) and measuring points."""
        self.spans: dict[tuple[str, float], Integers] = {}
        """The three branches that lead to each node of a feeder."""
        self.incomer = self._supply(needs.grid)
        if solid:
            ohms = np.array([[network.nominal_v / network.resistive_a]])
            self.circuit.branches(self.bus, NEUTRAL, np.array([[1e-3 * network.neutral_mh]]), ohms)
        if needs.inductive_a:
            self.coil(needs.inductive_a)
        for line in network.lines:
            self._ladder(line, needs.sites_km.get(line.id, ()))
            km, share = needs.taps.get(line.id, (0.0, 0.0))
            self._customers(line, self.far_end(line.id), 1 - share)
            if share:
                self._customers(line, self.nodes[line.id][km], share)
        if network.loop:
            first, second = network.loop
            self.span(network.line(first), self.far_end(first), self.far_end(second), 2.0)

    def near_end(self, feeder: str) -> Integers:
        return self.nodes[feeder][min(self.nodes[feeder])]

    def far_end(self, feeder: str) -> Integers:
        return self.nodes[feeder][max(self.nodes[feeder])]

    def coil(self, current_a: float) -> Integers:
        henries = np.array([[self.network.nominal_v / current_a / self.omega]])
        ohms = 2 * henries / self.network.winding_decay_s
        return self.circuit.branches(self.bus, NEUTRAL, henries, ohms)

    def load(
        self, nodes: Integers, incidence: Reals, impedance_ohm: float, power_factor: float
    ) -> Integers:
        each = impedance_ohm * np.eye(incidence.shape[1])
        henries = each * math.sqrt(1 - power_factor**2) / self.omega
        return self.circuit.branches(nodes, incidence, henries, each * power_factor)

    def cell(self, line: Line, capacitance_f: Reals, leakage_siemens: Reals) -> Integers:
        interphase_f = 0 if line.cable else _OVERHEAD_INTERPHASE * capacitance_f.mean()
        return self.circuit.nodes(
            np.diag(capacitance_f) + interphase_f * _UNEARTHED, np.diag(leakage_siemens)
        )

    def span(self, line: Line, near: Integers, far: Integers, length_km: float) -> Integers:
        """Three conductors, and a shorted loop for the eddy currents that they induce in earth."""

        def coupled(positive: float, zero: float) -> Reals:
            matrix = np.zeros((4, 4))
            matrix[:3, :3] = positive * np.diag(1 + np.array(line.series_asymmetry))
            matrix[:3, :3] += (zero - positive) / 3
            return length_km * matrix

        henries = 1e-3 * coupled(line.l1_mh_per_km, line.l0_mh_per_km)
        ohms = coupled(line.r1_ohm_per_km, line.r0_ohm_per_km)
        henries[3, 3] = earth_h = 1e-3 * line.l0_mh_per_km * length_km / 3
        henries[3, :3] = henries[:3, 3] = math.sqrt(line.eddy_share) * earth_h
        ohms[3, 3] = 2 * math.pi * _EDDY_HZ * earth_h
        return self.circuit.branches(np.concatenate([near, far]), _THROUGH, henries, ohms)[:3]

    def grid_branches(self, incidence: Reals, ratio: float) -> Integers:
        """At the upstream node, with `ratio` times the grid's impedance."""
        return self._like_source(self._grid, incidence, ratio * _GRID_SHARE)

    def _like_source(self, nodes: Integers, incidence: Reals, share: float) -> Integers:
        henries = share * 1e-3 * self.network.source_mh * np.eye(incidence.shape[1])
        ohms = henries * self.omega / _SOURCE_X_OVER_R
        return self.circuit.branches(nodes, incidence, henries, ohms)

    def _supply(self, grid: bool) -> Integers:
        """Gives the branches that feed the busbar."""
        network, each = self.network, np.eye(2)
        if grid:
            self._grid = self.circuit.nodes(_GRID_F * each, _GRID_SIEMENS * each)
            winding = self.grid_branches(-each, 1.0)
            ends = np.concatenate([self._grid, self.bus])
            incomer = self._like_source(ends, np.vstack([each, -CLARKE]), 1 - _GRID_SHARE)
        else:
            winding = incomer = self._like_source(self.bus, -CLARKE, 1.0)
        peak_v = math.sqrt(2) * network.nominal_v * network.voltage_pu
        for order, size in ((1, 1.0), *network.harmonics):
            peaks = size * peak_v * CLARKE.T @ ROTATION**order
            self.circuit.source(order * network.frequency_hz, winding, peaks)
        if network.injected_hz:
            peaks = np.full(3, math.sqrt(2) * network.injected_a / 3, complex)
            self.circuit.source(network.injected_hz, self.bus, peaks)
        return incomer

    def _ladder(self, line: Line, fault_sites: Collection[float]) -> None:
        self.nodes[line.id] = {}
        near_km, near = 0.0, self.bus
        stops = [(None, 0.0), *line.points, (None, line.length_km)]
        for (point, from_km), (_, to_km) in pairwise(stops):
            places = _node_places(from_km, to_km, fault_sites)
            edges = [from_km, *((a + b) / 2 for a, b in pairwise(places)), to_km]
            for km, share in zip(places, np.diff(edges) / line.length_km, strict=True):
                far = self.cell(
                    line,
                    share * np.array(line.capacitance_f),
                    share * np.array(line.leakage_siemens),
                )
                self.spans[line.id, km] = self.span(line, near, far, km - near_km)
                self.currents.setdefault((line.id, point), self.spans[line.id, km])
                self.nodes[line.id][km] = near = far
                near_km = km

    def _customers(self, line: Line, nodes: Integers, share: float) -> None:
        earthed = zip(np.eye(3)[:, :, None], line.earthed_load_a, strict=True)
        for incidence, current_a in ((CLARKE, line.load_a), *earthed):
            if share * current_a:
                ohms = self.network.nominal_v / (share * current_a)
                self.load(nodes, incidence, ohms / (1 - _RESISTIVE_LOAD), line.power_factor)
                self.circuit.conductance(nodes, _RESISTIVE_LOAD / ohms * (incidence @ incidence.T))


def _node_places(from_km: float, to_km: float, fault_sites: Collection[float]) -> list[float]:
    """Evenly spread over a stretch of line, each fault taking the place of the nearest."""
    count = math.ceil((to_km - from_km) / (_FAULTY_CELL_KM if fault_sites else _CELL_KM))
    cell_km = (to_km - from_km) / count
    faults = {km for km in fault_sites if from_km < km <= to_km}
    centres = (from_km + (n + 0.5) * cell_km for n in range(count))
    return sorted(faults | {c for c in centres if all(abs(c - km) > cell_km / 2 for km in faults)})
