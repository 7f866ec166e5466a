"""A linear circuit with switches, and its exact solution for any one position of them.

The state x holds node voltages and inductor currents, and obeys M·dx/dt = K·x + sources.
Between switchings x is a sum of exponentials: the circuit's own modes, and the sources'.
"""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Integers, Phasors, Reals

_VANISHED = -60.0
"""Exponents stop here, clear of the slow arithmetic of subnormal numbers."""


@dataclass(frozen=True, eq=False)
class Gauge:
    """A weighted sum of states: a voltage between nodes, or a current."""

    states: Integers
    weights: Reals

    def of(self, values: Phasors) -> Phasors:
        return self.weights @ values[self.states]


@dataclass(frozen=True, eq=False)
class Gap:
    """A conductance that a fault puts across a voltage, in series with its arc voltage."""

    voltage: Gauge
    conductance_siemens: float


@dataclass(frozen=True, eq=False)
class Modes:
    """x(t) = Re(shapes @ (amplitudes · exp(rates·t))).

    The columns are the natural modes, then each source frequency, then each closed gap's arc.
    """

    rates: Phasors
    shapes: Phasors
    projection: Phasors
    """From a state to the amplitudes of the natural modes."""
    source_rates: Phasors

    def amplitudes(self, time_s: float, arcs_v: list[float], state: Reals | None) -> Phasors:
        """Those that start from `state`; from the steady state if that is None."""
        natural = len(self.projection)
        forced = np.concatenate([np.exp(self.source_rates * time_s), arcs_v])
        if state is None:
            return np.concatenate([np.zeros(natural), forced])
        free = state - (self.shapes[:, natural:] @ forced).real
        return np.concatenate([self.projection @ free, forced])


def evolution(rates: Phasors, times_s: Reals | float) -> Phasors:
    """exp(rate·t), as [time, rate]."""
    exponents = np.multiply.outer(times_s, rates)
    np.maximum(exponents.real, _VANISHED, out=exponents.real)
    result: Phasors = np.exp(exponents)
    return result


class Circuit:
    def __init__(self) -> None:
        self.size = 0
        self._storage: list[tuple[Integers, Integers, Reals]] = []
        self._coupling: list[tuple[Integers, Integers, Reals]] = []
        self._sources: list[tuple[float, Integers, Phasors]] = []
        self._modes: dict[tuple[frozenset[int], tuple[Gap, ...]], Modes] = {}

    def nodes(self, capacitance_f: Reals, conductance_siemens: Reals) -> Integers:
        """New nodes, from their matrices of capacitance and conductance."""
        nodes = self._states(capacitance_f)
        self.conductance(nodes, conductance_siemens)
        return nodes

    def conductance(self, nodes: Integers, conductance_siemens: Reals) -> None:
        self._coupling.append((nodes, nodes, -conductance_siemens))

    def branches(
        self, nodes: Integers, incidence: Reals, inductance_h: Reals, resistance_ohm: Reals
    ) -> Integers:
        """New inductive branches. `incidence` is [node, branch]: the current drawn from each."""
        branches = self._states(inductance_h)
        self._coupling += [
            (branches, branches, -resistance_ohm),
            (branches, nodes, incidence.T),
            (nodes, branches, -incidence),
        ]
        return branches

    def source(self, frequency_hz: float, states: Integers, peaks: Phasors) -> None:
        """Voltage in series with branches, or current into nodes."""
        self._sources.append((frequency_hz, states, peaks))

    def modes(self, opened: frozenset[int], gaps: tuple[Gap, ...]) -> Modes:
        """With those branches open and those gaps conducting."""
        if (opened, gaps) not in self._modes:
            self._modes[opened, gaps] = self._decompose(opened, gaps)
        return self._modes[opened, gaps]

    def _states(self, storage: Reals) -> Integers:
        states = np.arange(self.size, self.size + len(storage))
        self.size += len(storage)
        self._storage.append((states, states, storage))
        return states

    def _matrix(self, stamps: list[tuple[Integers, Integers, Reals]]) -> Reals:
        matrix = np.zeros((self.size, self.size))
        for rows, columns, values in stamps:
            matrix[rows[:, None], columns] += values
        return matrix

    def _decompose(self, opened: frozenset[int], gaps: tuple[Gap, ...]) -> Modes:
        coupling = self._matrix(self._coupling)
        drives = np.zeros((self.size, len(self._sources) + len(gaps)), complex)
        for column, (_, states, peaks) in enumerate(self._sources):
            drives[states, column] = peaks
        for column, gap in enumerate(gaps, len(self._sources)):
            nodes, weights = gap.voltage.states, gap.voltage.weights
            coupling[nodes[:, None], nodes] -= gap.conductance_siemens * np.outer(weights, weights)
            drives[nodes, column] = gap.conductance_siemens * weights
        source_rates = np.array([2j * np.pi * hz for hz, _, _ in self._sources])
        forced_rates = np.concatenate([source_rates, np.zeros(len(gaps))])

        live = np.array([state for state in range(self.size) if state not in opened])
        inverse = np.linalg.inv(self._matrix(self._storage)[live[:, None], live])
        rates, vectors = np.linalg.eig(inverse @ coupling[live[:, None], live])
        duals = np.linalg.inv(vectors)
        forced = vectors @ (duals @ (inverse @ drives[live]) / (forced_rates - rates[:, None]))

        # Oscillations come in conjugate pairs: keep one of each, twice as large.
        kept = rates.imag >= 0
        shapes = np.zeros((self.size, kept.sum() + len(forced_rates)), complex)
        shapes[live] = np.hstack([vectors[:, kept] * np.where(rates[kept].imag, 2, 1), forced])
        projection = np.zeros((kept.sum(), self.size), complex)
        projection[:, live] = duals[kept]
        return Modes(np.concatenate([rates[kept], forced_rates]), shapes, projection, source_rates)
