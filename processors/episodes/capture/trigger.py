"""The cheap test that every window passes through: has anything changed?

It errs towards yes. Whether the change is a fault is for the diagnosis to say.
"""

from dataclasses import dataclass, field

import numpy as np

from processors.arrays import Phasors, Reals
from processors.signal.framing import Window
from processors.signal.layout import ABSENT, Layout
from processors.signal.sequence import line_to_line, sequence_components
from processors.site import LOWEST_PRIMARY_V

DISPLACED = 0.15
"""Neutral voltage, against the phase voltage, that natural asymmetry does not reach."""

_VOLTAGE_JUMP = 0.03
_NEUTRAL_SWING = 0.01
_FAINTEST_NEUTRAL_STEP = 1e-4
_MAINS_SHARE = 0.8
_LEVEL_MEMORY = 0.999
_LOAD_JUMP = 0.1
_SMALLEST_LOAD_JUMP_A = 2.0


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

    def fires(self, layout: Layout, window: Window, phasors: Phasors, u0_noise_v: float) -> bool:
        """`phasors` is [cycle, column]; `u0_noise_v` is the noise on the window's mean phasor."""
        if ABSENT in layout.voltages:
            return False
        first = self.last_samples is None
        voltages = window.samples.T[[*layout.voltages, layout.u0]].reshape(4, window.cycles, -1)
        samples, cycles = voltages, phasors
        if self.last_samples is not None and self.last_phasors is not None:
            samples = np.concatenate([self.last_samples, voltages], axis=1)
            cycles = np.concatenate([self.last_phasors, phasors])
        self.last_samples = voltages[:, -1:].copy()
        self.last_phasors = phasors[-1:].copy()

        u1 = sequence_components(phasors[:, layout.voltages])[0]
        if _is_mains(u1, voltages):
            self.level_v = max(float(np.fmax.reduce(np.abs(u1))), _LEVEL_MEMORY * self.level_v)
        alive = abs(u1.mean()) > 0.2 * self.level_v > 0
        neutral = complex(phasors[:, layout.u0].sum()) / complex(u1.sum()) if alive else 0j
        self.displaced_windows = self.displaced_windows + 1 if abs(neutral) > DISPLACED else 0
        if not self.level_v or len(cycles) < 2:
            return False
        self.neutral_pu = float(np.sqrt((voltages[3] ** 2).mean(axis=1).max())) / self.level_v
        stepped = self._neutral_stepped(neutral, u0_noise_v / self.level_v)
        return (
            stepped
            or (first and self.displaced_windows > 0)
            or bool(np.abs(np.diff(cycles[:, layout.u0])).max() > _NEUTRAL_SWING * self.level_v)
            or self._voltage_jumped(samples)
            or self._load_jumped(layout, cycles)
        )

    def _neutral_stepped(self, neutral: complex, noise: float) -> bool:
        """A step too faint to see within a window. Every earth fault moves the neutral."""
        step = max((abs(neutral - earlier) for earlier in self.neutrals), default=0.0)
        self.neutrals = [*self.neutrals[-1:], neutral]
        limit = max(_FAINTEST_NEUTRAL_STEP, 5 * noise, 4 * self.usual_step)
        if not np.isnan(step):
            self.usual_step += 0.02 * (min(step, limit) - self.usual_step)
        return step > limit

    def _voltage_jumped(self, samples: Reals) -> bool:
        """`samples` is [channel, cycle, sample]."""
        peaks = np.abs(samples[:, 1:] - samples[:, :-1]).max(axis=0).max(axis=1)
        peak_v = np.sqrt(2) * self.level_v
        noise_v = min(np.fmin.reduce(peaks), 0.05 * peak_v)
        return bool(np.fmax.reduce(peaks) > _VOLTAGE_JUMP * peak_v + 2 * noise_v)

    def _load_jumped(self, layout: Layout, cycles: Phasors) -> bool:
        currents = cycles[:, layout.phase_currents[layout.phase_currents != ABSENT]]
        jump_a = np.abs(currents[1:] - currents[:-1])
        floor_a = _SMALLEST_LOAD_JUMP_A * min(1.0, self.level_v / LOWEST_PRIMARY_V)
        return bool((jump_a > _LOAD_JUMP * np.abs(currents[:-1]) + floor_a).any())


def _is_mains(u1: Phasors, voltages: Reals) -> bool:
    """Whether, in some cycle, the line voltages are mostly a three-phase sine and not noise."""
    lines = line_to_line(voltages[:3])
    power = np.einsum("pcs,pcs->c", lines, lines) / (3 * lines.shape[2])
    return bool((3 * np.abs(u1) ** 2 > _MAINS_SHARE * power).any())
