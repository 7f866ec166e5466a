"""What can happen over hours: faults that develop, and what imitates them.

Times count from the history's start. Each change is its own truth.
"""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from processors.arrays import Reals
from processors.events import PHASES, Phase
from streams.simulator.histories.conditions import Conditions, wander
from streams.simulator.histories.troubles import LoadChange, StrayCurrent
from streams.simulator.network import PerPhase


@dataclass(frozen=True, kw_only=True)
class SlowFault:
    """Falls from `initial_ohm` to `final_ohm` at a steady relative pace, then breaks down."""

    start_s: float
    feeder: str
    phase: Phase
    initial_ohm: float
    final_ohm: float = 15e3
    breakdown_s: float = math.inf
    """If never, it stays at `initial_ohm`."""
    breakdown_ohm: float = 300.0
    repaired_s: float = math.inf
    flutter: float = 0.03
    """The share by which the resistance moves over minutes."""

    def resistance_ohm(self, times_s: Reals | float) -> Reals:
        """Infinite while there is no contact."""
        times_s = np.asarray(times_s, float)
        progress = np.clip((times_s - self.start_s) / (self.breakdown_s - self.start_s), 0, 1)
        ohms = self.initial_ohm * (self.final_ohm / self.initial_ohm) ** progress
        ohms = ohms * self._unrest(times_s, progress)
        ohms = np.where(times_s < self.breakdown_s, ohms, self.breakdown_ohm)
        return np.where((self.start_s <= times_s) & (times_s < self.repaired_s), ohms, np.inf)

    def apply(self, now: Conditions) -> None:
        if now.touches(self.start_s, self.repaired_s):
            conductance_siemens = 1 / self.resistance_ohm(now.times_s)
            now.conductance_siemens[now.index(self.feeder), PHASES.index(self.phase)] += (
                conductance_siemens
            )

    def _unrest(self, times_s: Reals, progress: Reals) -> Reals:
        slow, fast = wander(_seed(self), times_s, 1800), wander(_seed(self) + 1, times_s, 400)
        factor: Reals = np.exp(0.04 * slow + self.flutter * fast)
        return factor


@dataclass(frozen=True, kw_only=True)
class CreepingFault(SlowFault):
    """A cracked insulator, or a cable joint taking in water."""

    initial_ohm: float = 5e6


@dataclass(frozen=True, kw_only=True)
class StandingFault(SlowFault):
    """A conductor lying on dry ground or on a crossarm."""

    initial_ohm: float = 150e3


@dataclass(frozen=True, kw_only=True)
class TreeContact(SlowFault):
    """A branch in the wind: touching a quarter of the time at first, and nearly always at last."""

    initial_ohm: float = 200e3

    def _unrest(self, times_s: Reals, progress: Reals) -> Reals:
        touching = wander(_seed(self), times_s, 240) < 2.5 * progress - 0.7
        return np.where(touching, np.exp(0.15 * wander(_seed(self) + 1, times_s, 60)), np.inf)


@dataclass(frozen=True, kw_only=True)
class SectionMove:
    """A line section leaves one feeder, joins one, or both, and goes back after `duration_s`."""

    start_s: float
    capacitive_a: float
    from_feeder: str | None = None
    to_feeder: str | None = None
    asymmetry: PerPhase = (0.02, -0.02, 0.0)
    """Relative excess of each phase's capacitance."""
    duration_s: float = math.inf
    load_a: float = 0.0
    """The rated load that goes with it."""

    def apply(self, now: Conditions) -> None:
        during = now.between(self.start_s, self.start_s + self.duration_s)
        mean_siemens = self.capacitive_a / now.network.nominal_v / 3
        susceptance_siemens = mean_siemens * (1 + np.array(self.asymmetry))[:, None]
        for feeder, sign in ((self.from_feeder, -1), (self.to_feeder, 1)):
            if feeder:
                n = now.index(feeder)
                now.susceptance_siemens[n, :, during] += sign * susceptance_siemens
                now.conductance_siemens[n, :, during] += (
                    sign * susceptance_siemens * now.loss_factor[n]
                )
                now.moved_load_a[n, during] += sign * self.load_a


@dataclass(frozen=True, kw_only=True)
class CoilRetuning:
    """The plunger moves by `change_a`, swinging out by `sweep_a` on the way to find resonance."""

    start_s: float
    change_a: float
    sweep_a: float = 0.0
    duration_s: float = 180.0

    def apply(self, now: Conditions) -> None:
        progress = np.clip((now.times_s - self.start_s) / self.duration_s, 0, 1)
        now.inductive_a += self.change_a * progress + self.sweep_a * (1 - abs(2 * progress - 1))


@dataclass(frozen=True, kw_only=True)
class Weather:
    """Rain wets the insulators of every overhead feeder, unevenly; wet snow also sags the wires.

    At its height the feeders' added asymmetries sum to that of a fault of `apparent_ohm`.
    """

    start_s: float
    duration_s: float = 4 * 3600.0
    apparent_ohm: float = 200e3
    snow: bool = False
    feeders: tuple[str, ...] = ()
    """Those that a local shower reaches; by default all."""

    def apply(self, now: Conditions) -> None:
        lines = now.network.lines
        exposure = np.array([0 if line.cable else line.length_km for line in lines])
        exposure = exposure * [line.id in (self.feeders or now.network.feeders) for line in lines]
        if not (exposure.any() and now.touches(self.start_s, self.start_s + self.duration_s)):
            return
        rng = np.random.default_rng(_seed(self))
        exposure = exposure * rng.uniform(0.5, 1.5, len(lines))
        # The wind favours the same side of every line, more or less.
        windward = rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.5, (len(lines), 1))
        uneven = np.cos(windward - 2 * np.pi / 3 * np.arange(3))
        added_siemens = (
            (exposure / exposure.sum())[:, None] * (2 + uneven) / 1.5 / self.apparent_ohm
        )
        arrival = rng.uniform(0, 0.05, (len(lines), 1))
        progress = ((now.times_s - self.start_s) / self.duration_s - arrival) / 0.95
        depth = np.sin(np.pi / 2 * np.clip(3 * np.minimum(progress, 1 - progress), 0, 1)) ** 2
        added_siemens = added_siemens[:, :, None] * depth[:, None, :]
        now.conductance_siemens += added_siemens * (0.6 if self.snow else 1.0)
        now.susceptance_siemens += added_siemens * (0.8 if self.snow else 0.0)


@dataclass(frozen=True, kw_only=True)
class DataGap:
    """No frames at all; or, with a feeder, NaN for its currents."""

    start_s: float
    duration_s: float
    feeder: str | None = None

    def apply(self, now: Conditions) -> None:
        during = now.between(self.start_s, self.start_s + self.duration_s)
        if self.feeder:
            now.silent[now.index(self.feeder), during] = True
        else:
            now.delivered[during] = False


Change = SlowFault | SectionMove | CoilRetuning | Weather | DataGap | LoadChange | StrayCurrent


def _seed(change: SlowFault | Weather) -> int:
    """By its start alone, so that a fault that is repaired sooner flutters as before."""
    return zlib.crc32(f"{change.start_s:.3f}".encode())
