"""Networks drawn at random, or filled in around what a site file says."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from processors.site import Earthing, Feeder, MeasuringPoint, Substation
from streams.simulator.network import Line, Network, ScenarioError, per_phase

NAMEPLATE_ERROR = 0.08


class _Construction(NamedTuple):
    length_km: tuple[float, float]
    earth_nf_per_km: tuple[float, float]
    asymmetry: float
    loss_factor: tuple[float, float]
    l1_mh_per_km: float
    l0_mh_per_km: float
    r1_ohm_per_km: float
    r0_ohm_per_km: float


_OVERHEAD = _Construction((10, 40), (6, 13), 0.015, (0.005, 0.02), 1.2, 5.5, 0.35, 0.5)
_CABLE = _Construction((1.5, 6), (200, 300), 0.002, (0.002, 0.006), 0.39, 1.7, 0.2, 0.9)
_LEAST_CABLE_NF_PER_KM = 60
_SHORTEST_SPAN_KM = 0.05
_SINGLE_PHASE_SHARE = 0.7


def random_network(
    seed: int,
    *,
    earthing: Earthing | str | None = None,
    nominal_kv: float | None = None,
    nominal_hz: float | None = None,
    feeders: int | Sequence[str] | None = None,
    points: int = 0,
    loop: bool = False,
    injected_hz: float | None = None,
    id: str | None = None,
    four_wire: bool = False,
) -> Network:
    """A plausible network, with a nameplate up to 8 % off. What is not given is drawn.

    Feeders are F1, F2, ... unless named. The first two are overhead lines, and `loop` ties them.
    Each feeder gets `points` measuring points P1, P2, ..., evenly spaced. Solid earthing is
    never drawn: ask for it, or for `four_wire`.
    """
    rng = np.random.default_rng([seed, 1])
    count = int(rng.integers(3, 9))
    names = feeders or count
    if isinstance(names, int):
        names = [f"F{n + 1}" for n in range(names)]
    wanted = Substation(
        id=id or f"sim-{seed}",
        nominal_kv=nominal_kv,
        frequency_hz=nominal_hz,
        earthing=Earthing(earthing) if earthing else Earthing.SOLID if four_wire else None,
        injected_hz=injected_hz,
        feeders=tuple(Feeder(id=name) for name in names),
    )
    network = network_of(wanted, seed)
    lines = [replace(line, points=_evenly(points, line.length_km)) for line in network.lines]
    if loop:
        lines[:2] = [
            replace(line, series_asymmetry=per_phase(rng.normal(0, 0.04, 3))) for line in lines[:2]
        ]
    network = replace(network, lines=tuple(lines), loop=(names[0], names[1]) if loop else None)
    network = replace(network, nameplate=_nameplate(network, rng))
    return with_four_wires(network) if four_wire else network


def with_four_wires(network: Network) -> Network:
    """With most of each feeder's load moved to its neutral, and shared unevenly by the phases."""
    if network.earthing is not Earthing.SOLID:
        raise ScenarioError(f"four wires need solid earthing, which {network.id} does not have")
    rng = np.random.default_rng([network.seed, 11])
    lines = tuple(
        replace(
            line,
            load_a=line.load_a * (1 - _SINGLE_PHASE_SHARE),
            earthed_load_a=per_phase(line.load_a * _SINGLE_PHASE_SHARE * rng.uniform(0.7, 1.3, 3)),
        )
        for line in network.lines
    )
    return replace(network, lines=lines)


def network_of(substation: Substation, seed: int = 0, *, error: float = 0.0) -> Network:
    """A network that fits a substation, which stays its nameplate. The rest is drawn.

    The real capacitive and neutral currents differ from the nameplate's by up to `error`.
    """
    rng = np.random.default_rng([seed, 2])
    drawn_kv = float(rng.choice([10, 13.8, 20], p=[0.25, 0.15, 0.6]))
    drawn_earthing = list(Earthing)[rng.choice(3, p=[0.4, 0.45, 0.15])]
    nominal_kv = substation.nominal_kv or drawn_kv
    nominal_hz = substation.frequency_hz or (60.0 if nominal_kv == 13.8 else 50.0)
    network = Network(
        nameplate=substation,
        seed=seed,
        nominal_v=nominal_kv * 1e3 / math.sqrt(3),
        nominal_hz=nominal_hz,
        earthing=substation.earthing or _implied_earthing(substation) or drawn_earthing,
        lines=(),
        # Short-circuit currents of 4 to 9 kA at the busbar.
        source_mh=nominal_kv / math.sqrt(3) / rng.uniform(4, 9) / (2e-3 * math.pi * nominal_hz),
        inductive_a=0.0,
        winding_decay_s=0.6,
        resistive_a=0.0,
        frequency_hz=nominal_hz + rng.uniform(-0.1, 0.1),
        voltage_pu=rng.uniform(0.99, 1.03),
        harmonics=((5, rng.uniform(0.005, 0.02)), (7, rng.uniform(0.003, 0.01))),
        injected_hz=substation.injected_hz,
    )
    feeders = substation.feeders or tuple(Feeder(id=f"F{n + 1}") for n in range(4))
    lines = tuple(
        _line(network, feeder, rng, error, cable=n >= 2 and rng.random() < 0.35)
        for n, feeder in enumerate(feeders)
    )
    return _earthed(replace(network, lines=lines), rng, error)


def _implied_earthing(substation: Substation) -> Earthing | None:
    if substation.neutral_inductive_a:
        return Earthing.COMPENSATED
    return Earthing.RESISTOR if substation.neutral_resistive_a else None


def _line(network: Network, feeder: Feeder, rng: Generator, error: float, *, cable: bool) -> Line:
    amperes_per_nf = 3e-9 * network.amperes_per_farad
    earth_nf = (feeder.capacitive_a or 0) * _off(rng, error) / amperes_per_nf
    if feeder.l1_mh_per_km:
        cable = feeder.l1_mh_per_km < 0.7
    elif earth_nf:
        cable = earth_nf / (feeder.length_km or 20) > _LEAST_CABLE_NF_PER_KM
    kind = _CABLE if cable else _OVERHEAD
    nf_per_km = rng.uniform(*kind.earth_nf_per_km)
    points = _spaced(feeder.points)
    length_km = feeder.length_km or earth_nf / nf_per_km or round(rng.uniform(*kind.length_km), 1)
    if points and length_km <= points[-1][1]:
        length_km = 1.2 * points[-1][1]
    capacitance_f = 1e-9 * (earth_nf or nf_per_km * length_km) * rng.normal(1, kind.asymmetry, 3)
    susceptance_siemens = 2 * math.pi * network.nominal_hz * capacitance_f
    # Planners keep the voltage drop along a line to about 3 %.
    most_load_a = 0.03 * network.nominal_v / (1.3 * kind.r1_ohm_per_km * length_km)
    return Line(
        id=feeder.id,
        length_km=length_km,
        cable=cable,
        capacitance_f=per_phase(capacitance_f),
        leakage_siemens=per_phase(
            susceptance_siemens * rng.uniform(*kind.loss_factor) * rng.normal(1, 0.05, 3)
        ),
        l1_mh_per_km=feeder.l1_mh_per_km or kind.l1_mh_per_km,
        l0_mh_per_km=feeder.l0_mh_per_km or kind.l0_mh_per_km,
        r1_ohm_per_km=kind.r1_ohm_per_km,
        r0_ohm_per_km=kind.r0_ohm_per_km,
        load_a=min(rng.uniform(15, 80), most_load_a * rng.uniform(0.7, 1.3)),
        power_factor=rng.uniform(0.9, 0.98),
        points=tuple(points),
    )


def _earthed(network: Network, rng: Generator, error: float) -> Network:
    capacitive_a = network.capacitive_a
    inductive_a = (network.nameplate.neutral_inductive_a or 0) * _off(rng, error)
    resistive_a = (network.nameplate.neutral_resistive_a or 0) * _off(rng, error)
    if network.earthing is Earthing.COMPENSATED:
        detuning = rng.uniform(0.04, 0.15) * rng.choice([1, -1], p=[0.75, 0.25])
        inductive_a = inductive_a or capacitive_a * (1 + detuning)
        resistive_a = resistive_a or inductive_a * rng.uniform(0.03, 0.06)
        parallel_a = max(resistive_a - inductive_a * _winding_loss(network), 0.0)
        return replace(network, inductive_a=inductive_a, resistive_a=parallel_a)
    if network.earthing is Earthing.RESISTOR:
        resistive_a = resistive_a or capacitive_a * rng.uniform(1, 3)
        return replace(network, inductive_a=inductive_a, resistive_a=resistive_a)
    if network.earthing is Earthing.SOLID:
        # Straight to the station's earth, or through a resistor or reactor for 1 to 2 kA.
        limiter_ohm = network.nominal_v / rng.uniform(1000, 2000)
        ohms = complex(rng.choice([0, limiter_ohm, 1j * limiter_ohm], p=[0.6, 0.2, 0.2]))
        ohms += rng.uniform(0.1, 0.5)
        reactor_mh = 1e3 * ohms.imag / (2 * math.pi * network.nominal_hz)
        return replace(
            network,
            resistive_a=resistive_a or network.nominal_v / ohms.real,
            neutral_mh=reactor_mh + rng.uniform(0.7, 1) * network.source_mh / 3,
        )
    ringing_hz = rng.uniform(7, 15)
    return replace(
        network,
        inductive_a=capacitive_a * (ringing_hz / network.nominal_hz) ** 2,
        winding_decay_s=rng.uniform(0.12, 0.3),
    )


def _winding_loss(network: Network) -> float:
    """R/ωL of the neutral's winding."""
    return 1 / (math.pi * network.nominal_hz * network.winding_decay_s)


def _spaced(points: Sequence[MeasuringPoint]) -> list[tuple[str, float]]:
    """Nearest first, with some line before each: the circuit has no branch of zero length."""
    spaced, km = [], 0.0
    for point in sorted(points, key=lambda point: point.distance_km):
        km = max(point.distance_km, km + _SHORTEST_SPAN_KM)
        spaced.append((point.id, km))
    return spaced


def _evenly(count: int, length_km: float) -> tuple[tuple[str, float], ...]:
    return tuple((f"P{n}", round(length_km * n / (count + 1), 2)) for n in range(1, count + 1))


def _off(rng: Generator, error: float) -> float:
    return 1 + rng.uniform(-error, error)


def _nameplate(network: Network, rng: Generator) -> Substation:
    def rated(amperes: float) -> float:
        return round(amperes * _off(rng, NAMEPLATE_ERROR), 3)

    def feeder(line: Line) -> Feeder:
        amperes = sum(line.capacitance_f) * network.amperes_per_farad
        return Feeder(
            id=line.id,
            capacitive_a=rated(amperes),
            length_km=line.length_km,
            l1_mh_per_km=line.l1_mh_per_km,
            l0_mh_per_km=line.l0_mh_per_km,
            points=tuple(
                MeasuringPoint(
                    id=name, distance_km=km, capacitive_a=rated(amperes * (1 - km / line.length_km))
                )
                for name, km in line.points
            ),
        )

    compensated = network.earthing is Earthing.COMPENSATED
    has_rating = compensated or network.earthing is Earthing.RESISTOR
    losses_a = network.resistive_a + network.inductive_a * _winding_loss(network)
    return replace(
        network.nameplate,
        nominal_kv=round(network.nominal_v * math.sqrt(3) / 1e3, 3),
        frequency_hz=network.nominal_hz,
        earthing=network.earthing,
        neutral_inductive_a=rated(network.inductive_a) if compensated else None,
        neutral_resistive_a=rated(losses_a) if has_rating else None,
        feeders=tuple(feeder(line) for line in network.lines),
    )


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))
