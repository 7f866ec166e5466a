"""Histories drawn at random, by name."""

import cmath
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from processors.events import PHASES
from processors.site import Earthing
from processors.units import DAY_S, HOUR_S
from streams.simulator.builders import log_uniform, random_network
from streams.simulator.histories import troubles
from streams.simulator.histories.changes import (
    Change,
    CoilRetuning,
    CreepingFault,
    DataGap,
    SectionMove,
    SlowFault,
    StandingFault,
    TreeContact,
    Weather,
)
from streams.simulator.histories.conditions import seed_of
from streams.simulator.histories.history import History
from streams.simulator.network import Network, ScenarioError, per_phase

_Draw = Callable[[Network, Generator, float], list[Change]]
"""From the network and a start time."""

_SEVERE_SHARE = 0.25
"""Of switchings and storms, those as large as in Hänninen's paper C, table 6."""
SETTLING_S = 3600.0
"""Nothing happens in the first hour, or the first tenth if that is shorter."""


def _switching(network: Network, rng: Generator, start_s: float) -> list[Change]:
    first, second = (network.lines[n] for n in rng.permutation(len(network.lines))[[0, -1]])
    capacitive_a = rng.uniform(0.08, 0.3) * sum(first.capacitance_f) * network.amperes_per_farad
    unevenness = abs(rng.normal(0, 0.005 if first.cable else 0.04))
    ends = [(first.id, None), (None, first.id), (first.id, second.id)][rng.integers(3)]
    if rng.random() < _SEVERE_SHARE:
        # An untransposed stretch or, at the extreme, a spur with fewer than three wires.
        skew_a = network.nominal_v / log_uniform(rng, 10e3, 220e3)
        capacitive_a, ends = max(capacitive_a, 2 * skew_a), (None, first.id)
        unevenness = 2 * skew_a / capacitive_a
    asymmetry = unevenness * np.cos(rng.uniform(0, 2 * np.pi) - 2 * np.pi / 3 * np.arange(3))
    move = SectionMove(
        start_s=start_s,
        capacitive_a=capacitive_a,
        from_feeder=ends[0],
        to_feeder=ends[1],
        asymmetry=per_phase(asymmetry),
        duration_s=rng.uniform(1, 10) * HOUR_S,
    )
    # Customers are not spread as line is, and a quarter of the sections have none.
    share = max(np.random.default_rng(seed_of(move)).uniform(-0.15, 0.45), 0)
    return [replace(move, load_a=share * first.load_a)]


def _retuning(network: Network, rng: Generator, start_s: float) -> list[Change]:
    """There and, hours later, back, so that the coil stays near tune over any length of time."""
    if network.earthing is not Earthing.COMPENSATED:
        return []
    change_a = rng.uniform(-0.06, 0.06) * network.inductive_a
    sweep_a = rng.uniform(0, 2) * (network.capacitive_a - network.inductive_a)
    return [
        CoilRetuning(start_s=start_s, change_a=change_a, sweep_a=sweep_a),
        CoilRetuning(start_s=start_s + rng.uniform(1, 8) * HOUR_S, change_a=-change_a),
    ]


def _weather(network: Network, rng: Generator, start_s: float) -> list[Change]:
    ohms = (46e3, 320e3) if rng.random() < _SEVERE_SHARE else (200e3, 800e3)
    storm = Weather(
        start_s=start_s,
        duration_s=rng.uniform(2, 8) * HOUR_S,
        apparent_ohm=log_uniform(rng, *ohms),
        snow=bool(rng.random() < 0.5),
    )
    return [storm]


def _gap(network: Network, rng: Generator, start_s: float) -> list[Change]:
    feeder = str(rng.choice(network.feeders)) if rng.random() < 0.3 else None
    return [DataGap(start_s=start_s, duration_s=log_uniform(rng, 30, 2400), feeder=feeder)]


_IMITATORS: dict[str, tuple[_Draw, float]] = {
    "switching": (_switching, 1.0),
    "retuning": (_retuning, 1.0),
    "weather": (_weather, 0.4),
    "gaps": (_gap, 0.5),
}
"""With how many times a day each happens in a mixture."""

FAULTS: dict[str, tuple[type[SlowFault], tuple[float, float]]] = {
    "creeping": (CreepingFault, (3e6, 8e6)),
    "standing": (StandingFault, (50e3, 220e3)),
    "tree": (TreeContact, (150e3, 250e3)),
}

HISTORIES = ("quiet", *_IMITATORS, "imitators", *FAULTS, "troubles")


def random_history(
    seed: int,
    what: str = "imitators",
    *,
    network: Network | None = None,
    duration_s: float = DAY_S,
    imitators: bool = False,
    troubled: bool = False,
    **options: Any,
) -> History:
    """One of `HISTORIES`. `options` go to `History`.

    `imitators` adds their mixture to it, and `troubled` the troubles of load and sensors.
    A fault starts after about a third of the time and breaks down near the end.
    """
    if what not in HISTORIES:
        raise ScenarioError(f"no history is called {what!r}; there are {', '.join(HISTORIES)}")
    earthing = Earthing.COMPENSATED if what == "retuning" else None
    network = network or random_network(seed, earthing=earthing)
    rng = np.random.default_rng([seed, 7])
    changes: list[Change] = []
    if what in FAULTS:
        start_s, breakdown_s = rng.uniform(0.25, 0.4), rng.uniform(0.93, 0.98)
        changes.append(
            random_fault(what, network, rng, start_s * duration_s, breakdown_s * duration_s)
        )
    span_s = (min(SETTLING_S, duration_s / 10), 0.95 * duration_s)
    if imitators or what == "imitators":
        changes += random_imitators(network, rng, span_s)
    if what in _IMITATORS:
        draw, daily = _IMITATORS[what]
        for start_s in rng.uniform(*span_s, math.ceil(3 * daily * duration_s / DAY_S)).tolist():
            changes += draw(network, rng, start_s)
    if troubled or what == "troubles":
        changes += random_troubles(network, np.random.default_rng([seed, 9]), duration_s)
    changes.sort(key=lambda change: change.start_s)
    return History(network, changes, duration_s=duration_s, seed=seed, **options)


def random_imitators(network: Network, rng: Generator, span_s: tuple[float, float]) -> list[Change]:
    """The everyday mixture. Each starts within the span, and is over ten hours later."""
    days = (span_s[1] - span_s[0]) / DAY_S
    return [
        change
        for draw, daily in _IMITATORS.values()
        for start_s in rng.uniform(*span_s, rng.poisson(daily * days)).tolist()
        for change in draw(network, rng, start_s)
    ]


def random_troubles(network: Network, rng: Generator, duration_s: float) -> list[Change]:
    """Every sensor passes on some load. The rest befall a feeder or two each."""

    def sized(least: float, most: float) -> complex:
        return cmath.rect(log_uniform(rng, least, most), rng.uniform(0, 2 * math.pi))

    def moments(per_day: float) -> list[float]:
        return list(rng.uniform(0, duration_s, rng.poisson(per_day * duration_s / DAY_S)))

    changes: list[Change] = []
    for name in network.feeders:
        changes.append(troubles.LoadInSensor(feeder=name, gain=sized(5e-5, 3e-4)))
        some: list[Change] = [
            troubles.WorkingDay(feeder=name),
            troubles.SolarPlant(feeder=name),
            troubles.LoadInSensor(feeder=name, gain=sized(5e-5, 5e-4), power=3),
            troubles.SensorOffset(feeder=name, drift_a_per_day=sized(1e-3, 1e-2)),
            troubles.SensorNoise(feeder=name, frame_a=log_uniform(rng, 0.005, 0.04)),
            troubles.WildFrames(feeder=name),
        ]
        changes += [change for change in some if rng.random() < 0.2]
        for start_s in moments(0.05):
            changes.append(
                troubles.SensorOffset(feeder=name, start_s=start_s, step_a=sized(0.005, 0.3))
            )
        for start_s in moments(0.05):
            ohms = log_uniform(rng, 400e3, 2e6)
            changes.append(Weather(start_s=start_s, apparent_ohm=ohms, feeders=(name,)))
    for start_s in moments(0.15 * (len(network.feeders) > 1)):
        one, other = map(str, rng.choice(network.feeders, 2, replace=False))
        lasts_s, gain = rng.uniform(0.3, 12) * HOUR_S, sized(5e-4, 1e-2)
        changes.append(
            troubles.ClosedLoop(
                feeder=one, other=other, start_s=start_s, duration_s=lasts_s, gain=gain
            )
        )
    return changes


def random_fault(
    what: str, network: Network, rng: Generator, start_s: float, breakdown_s: float
) -> SlowFault:
    kind, initial_ohm = FAULTS[what]
    feeders = [line.id for line in network.lines if what != "tree" or not line.cable]
    ohms = log_uniform(rng, *initial_ohm)
    return kind(
        start_s=start_s,
        feeder=str(rng.choice(feeders or network.feeders)),
        phase=PHASES[rng.integers(3)],
        initial_ohm=ohms,
        final_ohm=ohms if what == "standing" else rng.uniform(10e3, 25e3),
        breakdown_s=breakdown_s,
    )
