"""A scene as one phasor a cycle, against a healthy cycle. Most rules need no more than this."""

from functools import cached_property

import numpy as np

from processors.arrays import Flags, Phasors, Reals
from processors.episodes.capture.change import FAULT_LEVEL
from processors.episodes.capture.scene import Scene
from processors.episodes.capture.trigger import FAULTED_UNBALANCE
from processors.physics.earthed_neutral import EARTHED_RATIO, is_earthed
from processors.signal.sequence import POSITIVE_ORDER, cycle_phasors, line_to_line

OPEN = 0.1
"""A pole that carries less than this share of its load is open."""

DEAD_PU = 0.3
"""A phase that is switched off keeps less than this, by induction from the others."""

CLEAR_OF_NOISE = 8.0
"""A change counts from this many times the usual change from one cycle to the next."""

_TRUSTED_ANGLE_PU = 0.3
"""Below this positive-sequence voltage, its angle is the fault's and not the source's."""

_HEALTHY_LINE = 0.9
"""EN 50160 counts a dip from 90 %."""

_COLLAPSED_PU = 0.5
"""Two phases this low, with the current returning through the earth, are a fault however weak."""

FAULTED_SPREAD = 2.5
"""The largest phase current against the smallest, beyond any unbalance of load."""

_LEAST_LOAD = 0.04
"""Of the largest current in a scene. Fault currents are seldom over 25 times the load."""

_FLOATING_PU = 0.08
"""A neutral that moves this far with the line voltages intact is not earthed."""

_LIFT = 0.6
"""Of a phase against the sag of another. Effective earthing allows 0.4, and none gives 0.5 up."""

_MOST_U0_NOISE = 0.001
"""Of the phase voltage. A neutral that changes more from cycle to cycle is ringing."""

_TYPICAL_LOAD_A = 100.0
_TYPICAL_PHASE_V = 10e3
"""What the largest load and the phase voltage are taken for, if not in primary values."""


class Trace:
    """Voltages are per unit, [cycle, phase]; currents are [cycle, feeder, phase].

    Phasors are turned to the positive-sequence voltage, so that a drifting angle changes nothing.
    A feeder with no phase currents has zeros for them.
    """

    def __init__(self, scene: Scene) -> None:
        self.scene, self.feeders = scene, tuple(scene.feeders)
        per_cycle, volts = scene.per_cycle, scene.phase_phasors
        self.has_phases = np.array([c.phases is not None for c in scene.feeders.values()], bool)
        currents = np.zeros((scene.cycles, len(self.feeders), 4), complex)
        for n, circuit in enumerate(scene.feeders.values()):
            currents[:, n, 3] = cycle_phasors(circuit.residual, per_cycle)
            if circuit.phases is not None:
                currents[:, n, :3] = cycle_phasors(circuit.phases.T, per_cycle)
        self.order: Phasors = max(
            POSITIVE_ORDER, POSITIVE_ORDER.conj(), key=lambda o: np.abs(volts @ o.conj()).sum()
        )
        turn = _turn(np.asarray(volts @ self.order.conj() / 3, complex), scene.level_v)
        volts, currents = volts * turn[:, None], currents * turn[:, None, None]
        self.currents, self.residuals = currents[..., :3], currents[..., 3]

        self.reference = cycle = _healthiest_cycle(scene, self.order)
        self.referenced = not self._is_faulted(volts[cycle], self.currents[cycle])
        before_v, u0_before_v = volts[cycle], scene.u0_phasors[cycle] * turn[cycle]
        before_a = currents[cycle]
        self.load_a: Reals = np.abs(before_a[:, :3]).mean(axis=1)
        if not self.referenced:  # the soundest phase has to stand for all three
            self.load_a = np.abs(before_a[:, :3]).min(axis=1)
            before_v, u0_before_v, before_a = np.abs(before_v).max() * self.order, 0j, 0 * before_a
        self.level_v = float(abs(before_v @ self.order.conj()) / 3) or scene.level_v or 1.0
        self.voltages, self.voltages_before = volts / self.level_v, before_v / self.level_v
        self.u0, self.u0_before = scene.u0_phasors * turn / self.level_v, u0_before_v / self.level_v
        self.currents_before, self.residuals_before = before_a[:, :3], before_a[:, 3]
        self.added = self.currents - self.currents_before
        self.added_residuals = self.residuals - self.residuals_before

    def has_phases_of(self, feeder: str | None) -> bool:
        return feeder in self.feeders and bool(self.has_phases[self.feeders.index(feeder)])

    @cached_property
    def added_a(self) -> Reals:
        """The largest change of a phase current, [cycle, feeder]."""
        return np.asarray(np.abs(self.added).max(axis=2))

    @cached_property
    def scale_a(self) -> Reals:
        """The load; or for a feeder that had next to none, what it may have picked up since."""
        largest_a = np.abs(self.currents).max(axis=(0, 2), initial=0)
        return np.asarray(np.maximum(self.load_a, _LEAST_LOAD * largest_a))

    @cached_property
    def amperes(self) -> float:
        """Primary amperes in a unit of current, roughly if need be; 0 if there is no telling."""
        load_a, as_recorded = self.load_a.max(initial=0), not self.scene.has_phases
        return (
            1.0
            if self.scene.is_primary or as_recorded
            else float(load_a and _TYPICAL_LOAD_A / load_a)
        )

    @property
    def primary_v(self) -> float:
        """The phase voltage to go with `amperes`."""
        return self.level_v if self.scene.is_primary else _TYPICAL_PHASE_V

    @cached_property
    def line_dips(self) -> Reals:
        """By what share the line voltages AB, BC and CA are down, [cycle, line]."""
        before = np.abs(line_to_line(self.voltages_before))
        return np.asarray((before - np.abs(line_to_line(self.voltages, axis=1))) / np.sqrt(3))

    @cached_property
    def dip(self) -> Reals:
        return np.asarray(self.line_dips.max(axis=1))

    @cached_property
    def sags(self) -> Reals:
        """By how much each voltage to earth is down, [cycle, phase]."""
        return np.asarray(np.abs(self.voltages_before) - np.abs(self.voltages))

    @cached_property
    def added_u2(self) -> Phasors:
        """Of phase A."""
        return np.asarray((self.voltages - self.voltages_before) @ self.order / 3)

    @cached_property
    def u0_moved(self) -> Reals:
        """In this cycle or the next, with any trapped charge: a strike may end a cycle."""
        means = self.scene.voltages.reshape(3, self.scene.cycles, -1).mean(axis=2)
        # The median, since an offset on one channel is no charge.
        charge = np.median(means - means[:, self.reference, None], axis=0) / self.level_v
        return _with_next(np.hypot(np.abs(self.u0 - self.u0_before), charge))

    @cached_property
    def stiff(self) -> Flags:
        """Where a feeder's residual current moved the neutral only as on an earthed network."""
        moved = np.maximum(self.u0_moved - 2 * min(float(wander(self.u0)), _MOST_U0_NOISE), 0)
        added_a = np.abs(self.added_residuals) * self.amperes
        if self.scene.is_primary or self.scene.has_phases:
            return is_earthed(added_a, moved[:, None])
        # So low a U0 is secondary volts, which every feeder answers, or that of an earthed network.
        others_a = added_a.sum(axis=1, keepdims=True) - added_a
        alone = (others_a < OPEN * added_a) & (len(self.feeders) > 1)
        return np.asarray(
            alone & is_earthed(added_a, moved[:, None] * self.level_v / self.primary_v)
        )

    @cached_property
    def neutral_floats(self) -> bool:
        """Whether the neutral was at any time seen to move as an earthed one cannot."""
        unbalance = _with_next(np.abs(self.added_u2))
        # Unmatched sensors let U0 into U2, but still show that a phase was lifted.
        lifted = -self.sags.min(axis=1) > np.maximum(_FLOATING_PU, _LIFT * self.sags.max(axis=1))
        free = (self.u0_moved > _FLOATING_PU) & (
            lifted | (self.u0_moved > EARTHED_RATIO * unbalance)
        )
        intact = _with_next(self.dip) < 1 - _HEALTHY_LINE
        # Not beside a heavy current either: its first and last cycles hold only part of it.
        free &= intact & (np.convolve(self.stiff.sum(axis=1), np.ones(5))[2:-2] == 0)
        # Or it stood far off from the start, with no current to account for that.
        u0, u2 = abs(self.u0_before), abs(self.voltages_before @ self.order) / 3
        loaded = is_earthed(np.abs(self.residuals_before) * self.amperes, u0).any()
        return bool(free.any() or (u0 > max(FAULT_LEVEL, EARTHED_RATIO * u2) and not loaded))

    @cached_property
    def open_poles(self) -> Flags:
        """[cycle, feeder, phase]."""
        return np.asarray(np.abs(self.currents) < OPEN * self.scale_a[:, None])

    def _is_faulted(self, volts: Phasors, currents: Phasors) -> bool:
        """Unbalanced, with the large currents in the phases whose voltage is low."""
        size_v, size_a = np.abs(volts), np.abs(currents).sum(axis=0)
        unbalanced = abs(volts @ self.order) > FAULTED_UNBALANCE * abs(volts @ self.order.conj())
        loaded = size_a.argmax() == size_v.argmin() or size_a.argmin() == size_v.argmax()
        spread = size_a.max() > FAULTED_SPREAD * size_a.min()
        collapsed = np.median(size_v) < _COLLAPSED_PU * size_v.max()
        weak_infeed = collapsed and abs(currents.sum()) > size_a.max() > 0 and not spread
        return bool(unbalanced and ((loaded and spread) or weak_infeed))


def wander(phasors: Phasors | Reals) -> Reals:
    """The usual change from one cycle to the next, along the first axis."""
    steps = np.sort(np.abs(np.diff(phasors, axis=0)), axis=0)
    return np.asarray(steps[len(steps) // 3])


def runs(flags: Flags, longest_gap: int = 0) -> list[range]:
    """The stretches of true flags, joined across short gaps."""
    true = np.flatnonzero(flags)
    breaks = np.flatnonzero(np.diff(true) > longest_gap + 1) + 1
    return [range(part[0], part[-1] + 1) for part in np.split(true, breaks) if len(part)]


def _with_next(values: Reals) -> Reals:
    return np.asarray(np.maximum(values, np.append(values[1:], 0)))


def _turn(u1: Phasors, level_v: float) -> Phasors:
    trusted = np.abs(u1) > _TRUSTED_ANGLE_PU * level_v
    last_trusted = np.maximum.accumulate(np.arange(len(u1)) * trusted)
    return np.asarray(np.exp(-1j * np.angle(u1[last_trusted])))


def _healthiest_cycle(scene: Scene, order: Phasors) -> int:
    """The first, unless the scene opens dead or faulted: then one amid the best."""
    lowest_v = np.abs(line_to_line(scene.phase_phasors, axis=1)).min(axis=1) / np.sqrt(3)
    health_v = lowest_v - np.abs(scene.phase_phasors @ order) / 3
    best_v = np.sort(health_v)[-2]  # one cycle may be a surge
    best = np.flatnonzero(health_v >= best_v - FAULTED_UNBALANCE * scene.level_v)
    # A history has been seen to be quiet, and the load may since have lifted the voltage.
    quiet = scene.history and health_v[0] >= _HEALTHY_LINE * best_v
    unbalanced = lowest_v[0] - health_v[0] > FAULTED_UNBALANCE * scene.level_v
    sound = health_v[0] >= _HEALTHY_LINE * best_v and not unbalanced
    return 0 if quiet or sound or best[0] == 0 else int(best[len(best) // 2])
