"""Recordings drawn at random, by name."""

import math
from collections.abc import Callable
from typing import Any

from processors.site import BUS, Earthing
from streams.simulator.builders import random_network, with_four_wires
from streams.simulator.network import Network, ScenarioError
from streams.simulator.waveforms.dice import Dice
from streams.simulator.waveforms.incidents import BlownFuse, Incident, Trip
from streams.simulator.waveforms.recording import Recording
from streams.simulator.waveforms.views import VIEWS

_HIGH_SPEED_DEAD_S = 0.3
_DELAYED_DEAD_S = 30.0

_Case = tuple[Callable[[Dice], list[Incident]], float]
"""With the seconds recorded after it starts."""

_FAULTS: dict[str, _Case] = {
    "low_resistance": (lambda d: [d.fault(1, 50)], 0.25),
    "resistive": (lambda d: [d.fault(100, 10e3)], 0.6),
    "high_resistance": (lambda d: [d.fault(10e3, 500e3)], 1.0),
    "bus": (lambda d: [d.fault(50, 5e3, feeder=BUS, distance_km=None)], 0.6),
    "self_extinguishing": (lambda d: [d.fault(5, 300, duration_s=d.rng.uniform(0.02, 0.2))], 1.0),
    "restriking": (Dice.restriking, 1.0),
    "emanuel": (Dice.emanuel, 0.8),
    "short_circuit": (Dice.short_circuit, 0.5),
    "double_earth_fault": (Dice.double_earth_fault, 0.7),
    "evolving": (lambda d: [d.fault(5, 300), *d.short_circuit(d.rng.uniform(0.1, 0.3))], 0.8),
    "high_speed_reclosure": (lambda d: d.reclosing([_HIGH_SPEED_DEAD_S]), 1.6),
    "delayed_reclosure": (lambda d: d.reclosing([_HIGH_SPEED_DEAD_S, _DELAYED_DEAD_S]), 32.0),
    "lockout": (lambda d: d.reclosing([_HIGH_SPEED_DEAD_S, _DELAYED_DEAD_S, math.inf]), 32.5),
    "fast_trip": (lambda d: [d.fault(0.5, 10), d.trip(0.04, 0.06)], 0.5),
    "single_pole_trip": (Dice.single_pole_trip, 1.0),
    "two_phases_to_earth": (Dice.two_phases_to_earth, 0.5),
    "cross_country": (Dice.cross_country, 0.7),
    "dc_tail": (Dice.dc_tail, 0.8),
    "broken_hanging": (lambda d: d.broken(None), 1.0),
    "broken_source_side": (lambda d: d.broken("source"), 1.0),
    "broken_load_side": (lambda d: d.broken("load"), 1.0),
    "ferroresonance": (Dice.ferroresonance, 2.0),
}
_HARMLESS: dict[str, _Case] = {
    "healthy": (lambda d: [], 0.6),
    "blown_fuse": (lambda d: [BlownFuse(start_s=d.start_s, phase=d.phase)], 0.6),
    "load": (lambda d: d.load("ABC"), 0.6),
    "two_phase_load": (lambda d: d.load(d.phase + d.next_phase), 0.6),
    "capacitor": (Dice.capacitor, 0.6),
    "line": (lambda d: [d.section()], 0.6),
    "coil_step": (Dice.coil_step, 0.6),
    "single_phase_load": (lambda d: d.load(d.phase), 0.6),
    "single_pole_switching": (Dice.single_pole_switching, 1.0),
    "load_ramp": (Dice.load_ramp, 0.8),
    "motor_start": (Dice.motor_start, 1.3),
    "inrush": (Dice.inrush, 0.8),
    "sag": (Dice.sag, 0.8),
    "offset": (Dice.offset, 0.6),
}
_CASES: dict[str, _Case] = {
    **_FAULTS,
    **_HARMLESS,
    "interruption": (lambda d: [Trip(start_s=d.start_s, feeder=BUS)], 0.6),
}
_ONLY_ON = {
    "coil_step": Earthing.COMPENSATED,
    "ferroresonance": Earthing.ISOLATED,
    "single_pole_trip": Earthing.SOLID,
    "single_phase_load": Earthing.SOLID,
}

CASES, FAULT_CASES, HARMLESS_CASES = tuple(_CASES), tuple(_FAULTS), tuple(_HARMLESS)


def earthings_of(what: str) -> tuple[Earthing, ...]:
    """Those on which that case can happen."""
    return (_ONLY_ON[what],) if what in _ONLY_ON else tuple(Earthing)


def random_case(
    seed: int,
    what: str = "resistive",
    *,
    network: Network | None = None,
    before_s: float = 0.4,
    resistance_ohm: float | None = None,
    view: str = "whole",
    **options: Any,
) -> Recording:
    """One of `CASES`, from about `before_s` in, in one of `VIEWS`. `options` go to `Recording`."""
    for kind, name, known in (("case", what, CASES), ("view", view, tuple(VIEWS))):
        if name not in known:
            raise ScenarioError(f"no {kind} is called {name!r}; there are {', '.join(known)}")
    network = network or random_network(seed, earthing=_ONLY_ON.get(what))
    if network.earthing not in earthings_of(what):
        raise ScenarioError(
            f"{what} needs {_ONLY_ON[what]} earthing; {network.id} is {network.earthing}"
        )
    if what == "single_phase_load" and not any(network.lines[0].earthed_load_a):
        network = with_four_wires(network)
    draw, after_s = _CASES[what]
    dice = Dice(network, seed, before_s, resistance_ohm)
    options = {"duration_s": before_s + after_s, "seed": seed, **options}
    seen = VIEWS[view](dice.feeder, dice.other_feeder)
    return Recording(network, draw(dice), view=seen, **options)
