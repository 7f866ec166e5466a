"""The cheap test that every window passes through: has anything changed?

It errs towards yes. Whether the change is a fault is for the diagnosis to say.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from processors.arrays import Phasors, Reals
from processors.episodes.capture.movements import Movement, movements
from processors.episodes.capture.neutral_trigger import NeutralTrigger
from processors.signal.batches import Batch
from processors.signal.layout import ABSENT, Layout
from processors.site import LOWEST_PRIMARY_V

DISPLACED = 0.15
"""Neutral voltage, against the phase voltage, that natural asymmetry does not reach."""

FAULTED_UNBALANCE = 0.025
"""U2/U1. EN 50160 allows a healthy network 0.02."""

_VOLTAGE_JUMP = 0.03
"""Of the peak, from one cycle to the next at any sample: more than a tap change."""

_MOST_NOISE = 0.05
"""Of the peak. A window whose every cycle differs by more is disturbed throughout, not noisy."""

_NEUTRAL_SWING = 0.01
"""Of the phase voltage, from one cycle to the next."""

FAINTEST_NEUTRAL_STEP = 5e-5
"""From one window to the next. 5 kΩ behind a source of 1 Ω moves an earthed neutral by 7e-5."""

FAINTEST_UNBALANCE_STEP = 2e-4
"""Of U2/U1. A phase that loses 4 A, behind 1 Ω at 10 kV, makes 3e-4."""

_FAINTEST_RESIDUAL_STEP_A = 0.25
"""On an earthed network: a third of what 12 kΩ draws, as the step may part a window."""

_RESIDUAL_STEP = 0.03
"""Of the standing residual current, which on a four-wire feeder follows the load."""

_CLEAR_OF_NOISE = 5.0
_CLEAR_OF_USUAL = 4.0
"""A step, against the noise and against the usual step. Plain noise all but never passes."""

_USUAL_WEIGHT = 0.02
"""Of each window in the usual step, which so follows the last ten seconds."""

_ALIVE = 0.2
"""Of the phase voltage when last alive."""

_LEVEL_MEMORY = 0.999
"""For each window, so that a lasting lower voltage is accepted within minutes."""

_FROM_NOTHING = 100.0
"""A current against its least in the window, on a busbar never seen alive: noise varies less."""

_SMALLEST_LOAD_JUMP_A = 2.0
"""From one cycle to the next, on top of a share of the load: more than one customer's load."""


@dataclass
class Trigger:
    level_v: float = 0.0
    """The phase voltage when last alive."""
    displaced_windows: int = 0
    """For how many windows in a row the neutral has been displaced."""
    neutral_pu: float = 0.0
    """The largest RMS of u0, at any frequency, in a cycle of the last window."""
    last_samples: Reals | None = None
    last_phasors: Phasors | None = None
    neutrals: list[complex] = field(default_factory=list)
    """U0/U1 of the last two windows."""
    usual_step: float = 0.0
    last_residuals: Phasors | None = None
    """Of the last window, against U1."""
    usual_residual_step_a: float = 0.0
    without_phases: NeutralTrigger = field(default_factory=NeutralTrigger)
    unbalances: list[complex] = field(default_factory=list)
    """U2/U1 of the last two windows."""
    usual_unbalance_step: float = 0.0

    def fires(self, layout: Layout, batch: Batch) -> Iterator[bool]:
        """For each window in turn. Until the next, the fields describe that window."""
        voltages, phasors, cycles = batch.voltages, batch.phasors, batch.cycles
        if ABSENT in layout.voltages:
            for n, window in enumerate(np.split(phasors, len(batch.windows))):
                yield layout.u0_is_measured and self.without_phases.fires(
                    layout, window, _u0_noise_v(layout, batch, n)
                )
            return
        first = self.last_samples is None
        if self.last_samples is None or self.last_phasors is None:
            self.last_samples, self.last_phasors = voltages[:, :1] * np.nan, phasors[:1]
        voltages = np.concatenate([self.last_samples, voltages], axis=1)
        phasors = np.concatenate([self.last_phasors, phasors])
        self.last_samples, self.last_phasors = voltages[:, -1:].copy(), phasors[-1:].copy()

        for n, moved in enumerate(movements(layout, voltages, phasors, cycles)):
            if moved.is_mains:
                self.level_v = max(moved.highest_u1_v, _LEVEL_MEMORY * self.level_v)
            if not self.level_v:
                yield _closed_onto_fault(layout, phasors[n * cycles :][: cycles + 1])
            else:
                changed = self._has_changed(moved, _u0_noise_v(layout, batch, n))
                yield changed or (first and cycles > 1 and self._opens_faulted(moved))
            first = False

    def _has_changed(self, moved: Movement, u0_noise_v: float) -> bool:
        """`u0_noise_v` is the noise on the window's mean phasor."""
        level_v = self.level_v
        per_u1 = 1 / moved.u1_v if abs(moved.u1_v) > _ALIVE * level_v else 0
        means = moved.means * per_u1
        neutral = complex(means[0])
        self.displaced_windows = self.displaced_windows + 1 if abs(neutral) > DISPLACED else 0
        self.neutral_pu = moved.u0_rms_v / level_v
        stepped = self._neutral_stepped(neutral, u0_noise_v / level_v)
        stepped |= self._unbalance_stepped(moved.u2_v * per_u1)
        stepped |= self._residual_stepped(means[1:])
        peak_v = math.sqrt(2) * level_v
        noise_v = min(moved.least_jump_v, _MOST_NOISE * peak_v)
        return (
            stepped
            or moved.u0_swing_v > _NEUTRAL_SWING * level_v
            or moved.most_jump_v > _VOLTAGE_JUMP * peak_v + 2 * noise_v
            or moved.load_jump_a > _SMALLEST_LOAD_JUMP_A * min(1.0, level_v / LOWEST_PRIMARY_V)
        )

    def _opens_faulted(self, moved: Movement) -> bool:
        return self.displaced_windows > 0 or moved.first_u2_v > FAULTED_UNBALANCE * self.level_v

    def _neutral_stepped(self, neutral: complex, noise: float) -> bool:
        """A step too faint to see within a window. Every earth fault moves the neutral."""
        floor = max(FAINTEST_NEUTRAL_STEP, _CLEAR_OF_NOISE * noise)
        stepped, self.usual_step = _judged(_step(self.neutrals, neutral), floor, self.usual_step)
        return stepped

    def _unbalance_stepped(self, unbalance: complex) -> bool:
        """A conductor that breaks on an unmeasured feeder may move nothing else."""
        stepped, self.usual_unbalance_step = _judged(
            _step(self.unbalances, unbalance), FAINTEST_UNBALANCE_STEP, self.usual_unbalance_step
        )
        return stepped

    def _residual_stepped(self, residuals_siemens: Phasors) -> bool:
        """Where the neutral is earthed, a resistive fault moves nothing else."""
        last, self.last_residuals = self.last_residuals, residuals_siemens
        if last is None or not len(last):
            return False
        steps = np.abs(residuals_siemens - last) - _RESIDUAL_STEP * np.abs(last)
        step_a = float(np.fmax.reduce(steps, initial=0)) * self.level_v
        floor_a = _FAINTEST_RESIDUAL_STEP_A * min(1.0, self.level_v / LOWEST_PRIMARY_V)
        stepped, self.usual_residual_step_a = _judged(step_a, floor_a, self.usual_residual_step_a)
        return stepped


def _u0_noise_v(layout: Layout, batch: Batch, window: int) -> float:
    return math.sqrt(batch.spectra.noise_power[window, layout.u0]) if batch.spectra else math.inf


def _step(last_two: list[complex], value: complex) -> float:
    """From either, since a step may part a window. `value` then joins them."""
    step = max([abs(value - earlier) for earlier in last_two], default=0.0)
    last_two[:] = [*last_two[-1:], value]
    return step


def _judged(step: float, floor: float, usual: float) -> tuple[bool, float]:
    """Whether the step stands out, and the usual step from now on."""
    if math.isnan(step):
        return False, usual
    limit = max(floor, _CLEAR_OF_USUAL * usual)
    return step > limit, usual + _USUAL_WEIGHT * (min(step, limit) - usual)


def _closed_onto_fault(layout: Layout, cycles: Phasors) -> bool:
    """A line that is switched onto a close fault never has three healthy voltages."""
    sizes_a = np.abs(cycles[:, layout.phase_currents[layout.phase_currents != ABSENT]])
    least_a = _SMALLEST_LOAD_JUMP_A + _FROM_NOTHING * sizes_a.min(axis=0)
    return bool((sizes_a > least_a).any())
