"""The trigger for data with U0 and no phase voltages, and so no scale but each signal's own."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Phasors, Reals
from processors.signal.layout import ABSENT, Layout
from processors.site import LOWEST_PRIMARY_V

_JUMP = 0.1
"""Of a signal's own size, from one cycle to the next."""

_CLEAR_OF_NOISE = 10.0
"""Against the lowest third of the window's steps, which is few to judge the noise by."""

_CLEAR_OF_WINDOW_NOISE = 100.0
"""Of U0. A cycle has three times a window's noise, and its largest step three times that."""

_GROWN = 3.0
"""Its mean size, from one window to the next. This catches an arc, whose flicker hides a jump."""


@dataclass
class NeutralTrigger:
    """Watches U0, then each residual current."""

    last_cycle: Phasors | None = None
    last_sizes: Reals | None = None

    def fires(self, layout: Layout, phasors: Phasors, u0_noise_v: float) -> bool:
        """`u0_noise_v` is the noise on the window's mean phasor."""
        cycles = phasors[:, [layout.u0, *layout.residuals[layout.residuals != ABSENT]]]
        sizes = np.abs(cycles)
        last_cycle, last_sizes = self.last_cycle, self.last_sizes
        self.last_cycle, self.last_sizes = cycles[-1:], sizes.mean(axis=0)
        if last_cycle is not None:
            cycles = np.concatenate([last_cycle, cycles])
        if len(cycles) < 2:
            return False
        steps = np.sort(np.abs(np.diff(cycles, axis=0)), axis=0)
        jumped = steps[-1] > _JUMP * sizes.min(axis=0) + _CLEAR_OF_NOISE * steps[len(steps) // 3]
        grown = last_sizes is not None and (self.last_sizes > _GROWN * last_sizes).any()
        # A neutral that is far off may stand from the start, or swing too evenly to jump.
        u0_v = sizes[:, 0].max()
        far_off, clear = u0_v > LOWEST_PRIMARY_V, u0_v > _CLEAR_OF_WINDOW_NOISE * u0_noise_v
        restless = (far_off or clear) and steps[-1, 0] > _JUMP * u0_v
        return bool(jumped.any() or grown or restless or (far_off and last_cycle is None))
