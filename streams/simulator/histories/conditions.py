"""A network's admittances, voltage, frequency and load over time, as on an ordinary day."""

import math
import zlib
from dataclasses import replace

import numpy as np

from processors.arrays import Reals
from processors.units import DAY_S
from streams.simulator.network import Network, per_phase

_FREQUENCY_SWING_HZ = 0.015
_FREQUENCY_PERIODS_S = np.array([[173.0], [911.0], [5003.0]])
_DRIFT_PERIODS_S = np.array([DAY_S, DAY_S / 2, 3.7e5, 2.3e4, 7100, 2300, 1100, 610, 370, 190])
_DRIFT = np.array([12, 3, 3, 1.5, 1, 1, 1, 1, 1, 1]) * 1e-4
"""Of each conductor's capacitance, at those periods: it sags with heat and swings in the wind."""
_CABLE_DRIFT = 0.15


class Conditions:
    """Admittances are [feeder, phase, time], at nominal frequency. Changes add to them."""

    def __init__(self, network: Network, times_s: Reals) -> None:
        self.network = network
        self.times_s = times_s
        lines = network.lines
        susceptance_siemens = (
            2 * np.pi * network.nominal_hz * np.array([x.capacitance_f for x in lines])
        )
        leakage_siemens = np.array([line.leakage_siemens for line in lines])
        self.loss_factor = leakage_siemens.sum(axis=1) / susceptance_siemens.sum(axis=1)

        rng = np.random.default_rng([network.seed, 5])
        waves = _waves(times_s, _DRIFT_PERIODS_S, rng.random(len(_DRIFT)))
        drift = _DRIFT * rng.normal(size=(len(lines), 3, len(_DRIFT)))
        drift[[line.cable for line in lines]] *= _CABLE_DRIFT
        self.susceptance_siemens = (drift * susceptance_siemens[:, :, None]).astype(
            np.float32
        ) @ waves
        self.susceptance_siemens += susceptance_siemens[:, :, None].astype(np.float32)
        self.conductance_siemens = np.repeat(
            leakage_siemens[:, :, None].astype(np.float32), len(times_s), 2
        )
        self.inductive_a = np.full(len(times_s), network.inductive_a)

        own = np.random.default_rng([network.seed, 8]).normal(0, 0.015, (len(lines), 4))
        self.demand = 0.8 + 0.2 * waves[0] + 0.05 * waves[1] + own @ waves[3:7]
        """[feeder, time], as a share of the rated load."""
        self.moved_load_a = np.zeros(self.demand.shape)
        self.stray_a = np.zeros(self.demand.shape, np.complex64)
        """What each residual sensor reads, and does not flow to earth."""
        regulation = 1 - 0.012 * waves[0] + 0.005 * waves[4:8].sum(0) / 2
        self.voltage_pu = network.voltage_pu * regulation
        swing = 2 * np.pi * (times_s / _FREQUENCY_PERIODS_S % 1)
        self.frequency_hz = network.frequency_hz + _FREQUENCY_SWING_HZ * np.cos(swing).sum(axis=0)
        self.angle_rad = 2 * np.pi * ((network.frequency_hz - network.nominal_hz) * times_s % 1)
        self.angle_rad += _FREQUENCY_SWING_HZ * (_FREQUENCY_PERIODS_S * np.sin(swing)).sum(axis=0)

        self.delivered = np.ones(len(times_s), bool)
        self.silent = np.zeros((len(lines), len(times_s)), bool)

    def index(self, feeder: str) -> int:
        return self.network.lines.index(self.network.line(feeder))

    def between(self, start_s: float, end_s: float) -> slice:
        return slice(*np.searchsorted(self.times_s, [start_s, end_s]))

    def touches(self, start_s: float, end_s: float) -> bool:
        return bool(start_s <= self.times_s[-1] and self.times_s[0] < end_s)

    def load_a(self) -> Reals:
        """[feeder, time]; negative while the power flows back."""
        rated_a = np.array([line.load_a for line in self.network.lines])[:, None]
        load_a: Reals = np.maximum(rated_a + self.moved_load_a, 0) * self.demand
        return load_a

    def frozen(self) -> Network:
        """The network as it stands at the first time."""
        network, load_a = self.network, self.load_a()
        omega = 2 * math.pi * network.nominal_hz
        lines = tuple(
            replace(
                line,
                capacitance_f=per_phase(self.susceptance_siemens[n, :, 0] / omega),
                leakage_siemens=per_phase(self.conductance_siemens[n, :, 0]),
                load_a=abs(float(load_a[n, 0])),
            )
            for n, line in enumerate(network.lines)
        )
        return replace(
            network,
            lines=lines,
            inductive_a=float(self.inductive_a[0]),
            voltage_pu=float(self.voltage_pu[0]),
            frequency_hz=float(self.frequency_hz[0]),
        )


def seed_of(change: object) -> int:
    return zlib.crc32(repr(change).encode())


def wander(seed: int, times_s: Reals, period_s: float) -> Reals:
    """A smooth random signal of unit variance: a function of time alone, so it has no state."""
    rng, count = np.random.default_rng(seed), 8
    waves = _waves(times_s, period_s * 4 ** rng.uniform(-1, 1, count), rng.random(count))
    signal: Reals = waves.sum(axis=0) * math.sqrt(2 / count)
    return signal


def _waves(times_s: Reals, periods_s: Reals, turns: Reals) -> Reals:
    """Cosines, [period, time]. Whole turns go first, so that float32 is enough for the rest."""
    cycles = np.multiply.outer(times_s, 1 / periods_s) + turns
    cycles -= np.floor(cycles)
    waves: Reals = np.cos(2 * np.pi * cycles.astype(np.float32)).T
    return waves
