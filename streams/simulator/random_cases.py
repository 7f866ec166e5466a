"""Recordings drawn at random, by name."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from processors.events import PHASES
from processors.site import BUS, Earthing
from streams.simulator.builders import log_uniform, random_network
from streams.simulator.incidents import (
    BlownFuse,
    CapacitorSwitching,
    CoilStep,
    EarthFault,
    EmanuelArc,
    Incident,
    LineSwitching,
    LoadSwitching,
    Restrikes,
    ShortCircuit,
    Trip,
)
from streams.simulator.network import Network, ScenarioError, per_phase
from streams.simulator.recording import Recording

_TRIP_DELAY_S = 0.4
_HIGH_SPEED_DEAD_S = 0.3
_DELAYED_DEAD_S = 30.0


class _Dice:
    """One place and moment on a network, and the incidents that could happen there."""

    def __init__(self, network: Network, seed: int, after_s: float, ohms: float | None) -> None:
        self.network, self._ohms = network, ohms
        self.rng = rng = np.random.default_rng([seed, 8])
        self.feeder = str(rng.choice(network.loop or network.feeders))
        self.phase, self.next_phase, _ = np.roll(PHASES, rng.integers(3)).tolist()
        self.km = rng.uniform(0.05, 0.95) * network.line(self.feeder).length_km
        # Insulation gives way within about 50° of a voltage peak, of either sign.
        cycles = rng.uniform(-0.14, 0.14) + int(rng.integers(2)) / 2
        self.start_s = network.peak_s(self.phase, after_s + 0.004) + cycles / network.frequency_hz
        self.where: dict[str, Any] = {"start_s": self.start_s, "feeder": self.feeder}

    def fault(self, low_ohm: float, high_ohm: float, **more: Any) -> EarthFault:
        ohms = log_uniform(self.rng, low_ohm, high_ohm)
        fault = EarthFault(
            **self.where, phase=self.phase, resistance_ohm=self._ohms or ohms, distance_km=self.km
        )
        return replace(fault, **more)

    def restriking(self) -> list[Incident]:
        arc = Restrikes(strike_pu=self.rng.uniform(0.55, 0.9), burn_s=self.rng.uniform(2e-4, 3e-3))
        return [self.fault(5, 100, arc=arc)]

    def emanuel(self) -> list[Incident]:
        positive_pu = self.rng.uniform(0.2, 0.5)
        negative_pu = positive_pu + self.rng.uniform(0.03, 0.15)
        arc = EmanuelArc(positive_pu=positive_pu, negative_pu=negative_pu)
        return [self.fault(1e3, 10e3, arc=arc)]

    def short_circuit(self, delay_s: float = 0.0) -> list[Incident]:
        start_s, lasts_s = self.start_s + delay_s, self.rng.uniform(0.08, 0.2)
        three = not delay_s and self.rng.random() < 0.3
        fault = ShortCircuit(
            start_s=start_s,
            feeder=self.feeder,
            phases="ABC" if three else self.phase + self.next_phase,
            resistance_ohm=self.rng.uniform(0.5, 5),
            distance_km=self.km,
        )
        return [fault, Trip(start_s=start_s + lasts_s, feeder=self.feeder)]

    def double_earth_fault(self) -> list[Incident]:
        others = [feeder for feeder in self.network.feeders if feeder != self.feeder]
        second = EarthFault(
            start_s=self.start_s + self.rng.uniform(0.1, 0.25),
            feeder=str(self.rng.choice(others or [self.feeder])),
            phase=self.next_phase,
            resistance_ohm=log_uniform(self.rng, 2, 30),
        )
        trips = [
            Trip(start_s=second.start_s + 0.12, feeder=f)
            for f in {self.feeder: 0, second.feeder: 0}
        ]
        return [self.fault(2, 30), second, *trips]

    def reclosing(self, dead_s: list[float]) -> list[Incident]:
        """The fault is gone in the last dead time, unless that is a lockout."""
        trips, closed_s = [], self.start_s
        for dead in dead_s:
            trips.append(Trip(start_s=closed_s + _TRIP_DELAY_S, feeder=self.feeder, dead_s=dead))
            closed_s += _TRIP_DELAY_S + dead
        return [self.fault(10, 500, duration_s=closed_s - 0.15 - self.start_s), *trips]

    def line_switching(self) -> list[Incident]:
        section = LineSwitching(
            **self.where,
            capacitive_a=self.rng.uniform(0.03, 0.15) * self.network.capacitive_a,
            asymmetry=per_phase(self.rng.normal(0, 0.02, 3)),
            pole_scatter_s=self.rng.uniform(0, 0.001),
            on=self.switched_on(),
        )
        return [section]

    def load(self, phases: str) -> list[Incident]:
        current_a = self.rng.uniform(8, 40)
        return [
            LoadSwitching(**self.where, current_a=current_a, phases=phases, on=self.switched_on())
        ]

    def capacitor(self) -> list[Incident]:
        feeder = self.feeder if self.rng.random() < 0.5 else BUS
        current_a = self.rng.uniform(10, 50)
        return [CapacitorSwitching(start_s=self.start_s, feeder=feeder, current_a=current_a)]

    def coil_step(self) -> list[Incident]:
        share = self.rng.uniform(0.03, 0.1) * self.rng.choice([-1, 1])
        return [CoilStep(start_s=self.start_s, change_a=share * self.network.inductive_a)]

    def switched_on(self) -> bool:
        return bool(self.rng.random() < 0.7)


_CASES: dict[str, tuple[Callable[[_Dice], list[Incident]], float]] = {
    "healthy": (lambda d: [], 0.6),
    "low_resistance": (lambda d: [d.fault(1, 50)], 0.25),
    "resistive": (lambda d: [d.fault(100, 10e3)], 0.6),
    "high_resistance": (lambda d: [d.fault(10e3, 500e3)], 1.0),
    "bus": (lambda d: [d.fault(50, 5e3, feeder=BUS, distance_km=None)], 0.6),
    "self_extinguishing": (lambda d: [d.fault(5, 300, duration_s=d.rng.uniform(0.02, 0.2))], 1.0),
    "restriking": (_Dice.restriking, 1.0),
    "emanuel": (_Dice.emanuel, 0.8),
    "short_circuit": (_Dice.short_circuit, 0.5),
    "double_earth_fault": (_Dice.double_earth_fault, 0.7),
    "evolving": (lambda d: [d.fault(5, 300), *d.short_circuit(d.rng.uniform(0.1, 0.3))], 0.8),
    "high_speed_reclosure": (lambda d: d.reclosing([_HIGH_SPEED_DEAD_S]), 1.6),
    "delayed_reclosure": (lambda d: d.reclosing([_HIGH_SPEED_DEAD_S, _DELAYED_DEAD_S]), 32.0),
    "lockout": (lambda d: d.reclosing([_HIGH_SPEED_DEAD_S, _DELAYED_DEAD_S, math.inf]), 32.5),
    "blown_fuse": (lambda d: [BlownFuse(start_s=d.start_s, phase=d.phase)], 0.6),
    "load": (lambda d: d.load("ABC"), 0.6),
    "two_phase_load": (lambda d: d.load(d.phase + d.next_phase), 0.6),
    "capacitor": (_Dice.capacitor, 0.6),
    "line": (_Dice.line_switching, 0.6),
    "coil_step": (_Dice.coil_step, 0.6),
}
"""With the seconds recorded after each one starts."""

CASES = tuple(_CASES)


def random_case(
    seed: int,
    what: str = "resistive",
    *,
    network: Network | None = None,
    before_s: float = 0.4,
    resistance_ohm: float | None = None,
    **options: Any,
) -> Recording:
    """One of `CASES`, starting about `before_s` in. `options` go to `Recording`."""
    if what not in _CASES:
        raise ScenarioError(f"no case is called {what!r}; there are {', '.join(CASES)}")
    earthing = Earthing.COMPENSATED if what == "coil_step" else None
    network = network or random_network(seed, earthing=earthing)
    if earthing and network.earthing is not earthing:
        raise ScenarioError(f"{network.id} has no coil to step")
    draw, after_s = _CASES[what]
    incidents = draw(_Dice(network, seed, before_s, resistance_ohm))
    options = {"duration_s": before_s + after_s, "seed": seed, **options}
    return Recording(network, incidents, **options)
