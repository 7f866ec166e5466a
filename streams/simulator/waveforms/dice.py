"""Incidents drawn at random."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from processors.blocks import PHASE_CURRENTS, Role
from processors.events import PHASES
from processors.site import BUS, Earthing
from streams.simulator.builders import log_uniform
from streams.simulator.network import Network, per_phase
from streams.simulator.waveforms.incidents import (
    BrokenConductor,
    CapacitorSwitching,
    ChannelOffset,
    CoilStep,
    EarthFault,
    EmanuelArc,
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

_TRIP_DELAY_S = 0.4


class Dice:
    """One place and moment on a network, and the incidents that could happen there."""

    def __init__(self, network: Network, seed: int, after_s: float, ohms: float | None) -> None:
        self.network, self._ohms = network, ohms
        self.rng = rng = np.random.default_rng([seed, 8])
        self.feeder = str(rng.choice(network.loop or network.feeders))
        others = [feeder for feeder in network.feeders if feeder != self.feeder]
        self._others = others or [self.feeder]
        self.other_feeder = self._others[seed % len(self._others)]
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
        second = EarthFault(
            start_s=self.start_s + self.rng.uniform(0.1, 0.25),
            feeder=str(self.rng.choice(self._others)),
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

    def section(self) -> LineSwitching:
        return LineSwitching(
            **self.where,
            capacitive_a=self.rng.uniform(0.03, 0.15) * self.network.capacitive_a,
            asymmetry=per_phase(self.rng.normal(0, 0.02, 3)),
            pole_scatter_s=self.rng.uniform(0, 0.001),
            on=self.switched_on(),
        )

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

    def cross_country(self) -> list[Incident]:
        """Two faults that no relay has yet seen."""
        second = EarthFault(
            start_s=self.start_s + self.rng.uniform(0.1, 0.25),
            feeder=self.other_feeder,
            phase=self.next_phase,
            resistance_ohm=log_uniform(self.rng, 10, 200),
        )
        return [self.fault(10, 200), second]

    def two_phases_to_earth(self) -> list[Incident]:
        first = self.fault(1, 10)
        return [first, replace(first, phase=self.next_phase), self.trip(0.08, 0.2)]

    def trip(self, soonest_s: float, latest_s: float, **more: Any) -> Trip:
        start_s = self.start_s + self.rng.uniform(soonest_s, latest_s)
        return Trip(start_s=start_s, feeder=self.feeder, **more)

    def single_pole_trip(self) -> list[Incident]:
        trip = self.trip(0.05, 0.15, phases=self.phase, dead_s=0.5)
        return [self.fault(1, 20, duration_s=0.3), trip]

    def dc_tail(self) -> list[Incident]:
        """The two faulty phases' current transformers give up their flux after the trip."""
        trip, decay_s = self.trip(0.06, 0.12), self.rng.uniform(0.05, 0.3)
        fault = ShortCircuit(**self.where, phases=self.phase + self.next_phase, distance_km=self.km)
        tails_a = self.rng.uniform(10, 40, 2) * (1, -1)
        roles = [PHASE_CURRENTS[PHASES.index(p)] for p in (self.phase, self.next_phase)]
        tail = ChannelOffset(
            start_s=trip.start_s,
            feeder=self.feeder,
            role=Role.IR,
            size=tails_a.sum(),
            decay_s=decay_s,
        )
        tails = [replace(tail, role=r, size=a) for r, a in zip(roles, tails_a, strict=True)]
        return [fault, trip, tail, *tails]

    def broken(self, down: Literal["source", "load"] | None) -> list[Incident]:
        conductor = BrokenConductor(
            **self.where,
            phase=self.phase,
            distance_km=self.km,
            load_beyond=min(self.rng.uniform(0.4, 1.6), 1.0),
            down=down,
            resistance_ohm=self._ohms or log_uniform(self.rng, 200, 20e3),
            falls_s=self.rng.uniform(0, 0.3),
        )
        return [conductor]

    def ferroresonance(self) -> list[Incident]:
        fault = self.fault(5, 50, duration_s=self.rng.uniform(0.06, 0.15))
        iron = SaturableTransformers(
            start_s=fault.start_s + fault.duration_s,
            knee_pu=self.rng.uniform(1.25, 1.4),
            saturated_pu=self.rng.uniform(0.6, 0.9),
        )
        return [fault, iron]

    def single_pole_switching(self) -> list[Incident]:
        """A section is switched with fuses or hook sticks, one pole after another."""
        return [replace(self.section(), pole_scatter_s=self.rng.uniform(0.02, 0.1))]

    def load_ramp(self) -> list[Incident]:
        current_a, ramp_s = self.rng.uniform(20, 80), self.rng.uniform(0.1, 0.5)
        return [LoadSwitching(**self.where, current_a=current_a, ramp_s=ramp_s)]

    def motor_start(self) -> list[Incident]:
        current_a, run_up_s = self.rng.uniform(10, 50), self.rng.uniform(0.4, 1)
        return [MotorStart(**self.where, current_a=current_a, run_up_s=run_up_s)]

    def inrush(self) -> list[Incident]:
        remanence_pu = self.rng.uniform(0.2, 0.7) * self.rng.permutation([1, -1, 0])
        earthed = self.network.earthing is Earthing.SOLID and self.rng.random() < 0.5
        rated_a = self.rng.uniform(15, 90)
        transformer = Inrush(
            **self.where, rated_a=rated_a, remanence_pu=per_phase(remanence_pu), earthed=earthed
        )
        return [transformer]

    def sag(self) -> list[Incident]:
        sag = Sag(
            start_s=self.start_s,
            duration_s=self.rng.uniform(0.07, 0.4),
            remaining_pu=self.rng.uniform(0.3, 0.8),
            phases=str(self.rng.choice([self.phase, self.phase + self.next_phase, "ABC"])),
        )
        return [sag]

    def offset(self) -> list[Incident]:
        """On a residual current or on U0, from before the recording or from within it."""
        start_s = float(self.rng.choice([0, self.start_s]))
        if self.rng.random() < 0.5:
            size_v = self.rng.uniform(0.02, 0.1) * self.network.nominal_v
            return [ChannelOffset(start_s=start_s, role=Role.U0, size=size_v)]
        size_a = self.rng.uniform(0.5, 10)
        return [ChannelOffset(start_s=start_s, feeder=self.feeder, role=Role.IR, size=size_a)]

    def switched_on(self) -> bool:
        return bool(self.rng.random() < 0.7)
