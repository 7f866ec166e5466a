"""The cheap test that every window passes through: has anything changed?

It errs towards yes. Whether the change is a fault is for the diagnosis to say.
"""

from dataclasses import dataclass, field

import numpy as np

from processors.arrays import Phasors, Reals
from processors.episodes.capture.neutral_trigger import NeutralTrigger
from processors.signal.framing import Window
from processors.signal.layout import ABSENT, Layout
from processors.signal.sequence import line_to_line, sequence_components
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

_FAINTEST_NEUTRAL_STEP = 1e-4
"""From one window to the next: 1 MΩ in a network of 100 A."""

_FAINTEST_RESIDUAL_STEP_A = 0.25
"""The same, for an earthed network: a third of what 12 kΩ draws, as the step may part a window."""

_RESIDUAL_STEP = 0.03
"""Of the standing residual current, which on a four-wire feeder follows the load."""

_CLEAR_OF_NOISE = 5.0
_CLEAR_OF_USUAL = 4.0
"""A step, against the noise and against the usual step. Plain noise all but never passes."""

_USUAL_WEIGHT = 0.02
"""Of each window in the usual step, which so follows the last ten seconds."""

_MAINS_SHARE = 0.8
"""Of the line voltages' power that must be positive sequence, for the busbar to count as live."""

_ALIVE = 0.2
"""Of the phase voltage when last alive."""

_LEVEL_MEMORY = 0.999
"""For each window, so that a lasting lower voltage is accepted within minutes."""

_FROM_NOTHING = 100.0
"""A current against its least in the window, on a busbar never seen alive: noise varies less."""

_LOAD_JUMP = 0.1
_SMALLEST_LOAD_JUMP_A = 2.0
"""From one cycle to the next, both together: more than one customer's load."""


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

    def fires(self, layout: Layout, window: Window, phasors: Phasors, u0_noise_v: float) -> bool:
        """`phasors` is [cycle, column]; `u0_noise_v` is the noise on the window's mean phasor."""
        if ABSENT in layout.voltages:
            return layout.u0_is_measured and self.without_phases.fires(layout, phasors)
        first = self.last_samples is None
        voltages = window.samples.T[[*layout.voltages, layout.u0]].reshape(4, window.cycles, -1)
        samples, cycles = voltages, phasors
        if self.last_samples is not None and self.last_phasors is not None:
            samples = np.concatenate([self.last_samples, voltages], axis=1)
            cycles = np.concatenate([self.last_phasors, phasors])
        self.last_samples = voltages[:, -1:].copy()
        self.last_phasors = phasors[-1:].copy()

        u1, u2 = sequence_components(phasors[:, layout.voltages])
        if is_mains(u1_sizes_v := np.abs(u1), voltages):
            self.level_v = max(float(np.fmax.reduce(u1_sizes_v)), _LEVEL_MEMORY * self.level_v)
        u1_v = complex(u1.sum()) / window.cycles
        alive = abs(u1_v) > _ALIVE * self.level_v > 0
        means = phasors.sum(axis=0) * (1 / (window.cycles * u1_v) if alive else 0)
        neutral = complex(means[layout.u0])
        self.displaced_windows = self.displaced_windows + 1 if abs(neutral) > DISPLACED else 0
        if len(cycles) < 2:
            return False
        if not self.level_v:
            return _closed_onto_fault(layout, cycles)
        self.neutral_pu = float(np.sqrt((voltages[3] ** 2).mean(axis=1).max())) / self.level_v
        stepped = self._neutral_stepped(neutral, u0_noise_v / self.level_v)
        stepped |= self._residual_stepped(means[layout.residuals[layout.residuals != ABSENT]])
        return (
            stepped
            or (first and self._opens_faulted(complex(u2[0])))
            or bool(np.abs(np.diff(cycles[:, layout.u0])).max() > _NEUTRAL_SWING * self.level_v)
            or self._voltage_jumped(samples)
            or self._load_jumped(layout, cycles)
        )

    def _opens_faulted(self, u2_v: complex) -> bool:
        return self.displaced_windows > 0 or abs(u2_v) > FAULTED_UNBALANCE * self.level_v

    def _neutral_stepped(self, neutral: complex, noise: float) -> bool:
        """A step too faint to see within a window. Every earth fault moves the neutral."""
        step = max((abs(neutral - earlier) for earlier in self.neutrals), default=0.0)
        self.neutrals = [*self.neutrals[-1:], neutral]
        limit = max(
            _FAINTEST_NEUTRAL_STEP, _CLEAR_OF_NOISE * noise, _CLEAR_OF_USUAL * self.usual_step
        )
        if not np.isnan(step):
            self.usual_step += _USUAL_WEIGHT * (min(step, limit) - self.usual_step)
        return step > limit

    def _residual_stepped(self, residuals_siemens: Phasors) -> bool:
        """Where the neutral is earthed, a resistive fault moves nothing else."""
        last, self.last_residuals = self.last_residuals, residuals_siemens
        if last is None or not len(last):
            return False
        steps = np.abs(residuals_siemens - last) - _RESIDUAL_STEP * np.abs(last)
        step_a = float(np.fmax.reduce(steps, initial=0)) * self.level_v
        floor_a = _FAINTEST_RESIDUAL_STEP_A * min(1.0, self.level_v / LOWEST_PRIMARY_V)
        limit_a = max(floor_a, _CLEAR_OF_USUAL * self.usual_residual_step_a)
        self.usual_residual_step_a += _USUAL_WEIGHT * (
            min(step_a, limit_a) - self.usual_residual_step_a
        )
        return step_a > limit_a

    def _voltage_jumped(self, samples: Reals) -> bool:
        """`samples` is [channel, cycle, sample]."""
        peaks = np.abs(samples[:, 1:] - samples[:, :-1]).max(axis=0).max(axis=1)
        peak_v = np.sqrt(2) * self.level_v
        noise_v = min(np.fmin.reduce(peaks), _MOST_NOISE * peak_v)
        return bool(np.fmax.reduce(peaks) > _VOLTAGE_JUMP * peak_v + 2 * noise_v)

    def _load_jumped(self, layout: Layout, cycles: Phasors) -> bool:
        currents = cycles[:, layout.phase_currents[layout.phase_currents != ABSENT]]
        jump_a = np.abs(currents[1:] - currents[:-1])
        floor_a = _SMALLEST_LOAD_JUMP_A * min(1.0, self.level_v / LOWEST_PRIMARY_V)
        return bool((jump_a > _LOAD_JUMP * np.abs(currents[:-1]) + floor_a).any())


def _closed_onto_fault(layout: Layout, cycles: Phasors) -> bool:
    """A line that is switched onto a close fault never has three healthy voltages."""
    sizes_a = np.abs(cycles[:, layout.phase_currents[layout.phase_currents != ABSENT]])
    least_a = _SMALLEST_LOAD_JUMP_A + _FROM_NOTHING * sizes_a.min(axis=0)
    return bool((sizes_a > least_a).any())


def is_mains(u1_v: Reals, voltages: Reals) -> bool:
    """Whether, in some cycle, the line voltages are mostly a three-phase sine and not noise.

    `voltages` is [channel, cycle, sample], with the phases first.
    """
    lines = line_to_line(voltages[:3])
    power = np.einsum("pcs,pcs->c", lines, lines) / (3 * lines.shape[2])
    return bool((3 * u1_v**2 > _MAINS_SHARE * power).any())
