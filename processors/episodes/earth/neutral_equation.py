"""A fault's phase and strength from the voltages alone, by how the neutral swings to its new place.

The currents to earth sum to zero: `C·du0/dt + G·u0 + ∫u0/L + u_phase/R = 0`. In the steady state
any phase fits it. The swing at the start fits only the faulty one, whatever the earthing.
"""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Reals
from processors.episodes.capture.change import NeutralChange
from processors.episodes.capture.scene import Scene
from processors.physics.waves import running_integral

_CYCLES = 6
"""The swing is mostly over by then, but for a coil at resonance."""

_GOOD_MISFIT = 0.25
"""An arc's flicker leaves less than this, and restrikes far more."""


@dataclass(frozen=True)
class NeutralFit:
    phase: int
    strength: float
    """1/(ωCR): the fault's conductance against the whole network's susceptance."""
    misfit: float
    """RMS, against that of the change in neutral voltage."""

    @property
    def is_good(self) -> bool:
        return self.misfit < _GOOD_MISFIT


def fit_neutral(scene: Scene, change: NeutralChange, end: int) -> list[NeutralFit]:
    """A fit for each phase that a passive network allows, the best first."""
    span = slice(change.onset, min(end, change.onset + _CYCLES * scene.per_cycle))
    u0 = change.u0[span]
    if len(u0) < scene.per_cycle or not change.referenced:
        return []

    def integral(signal: Reals) -> Reals:
        return running_integral(signal) * (2 * np.pi / scene.per_cycle)

    losses, coil = -integral(u0), -integral(integral(u0))
    offsets = [np.ones(len(u0)), np.linspace(0, 1, len(u0))]
    fits = []
    for phase in range(3):
        fault = -integral(scene.voltages[phase, span])
        for network in ([losses, coil], [losses], [coil], []):
            design = np.array([*offsets, fault, *network]).T
            fitted = np.linalg.lstsq(design, u0)[0]
            if (fitted[2:] > 0).all():
                misfit = np.linalg.norm(u0 - design @ fitted) / np.linalg.norm(u0)
                fits.append(NeutralFit(phase, float(fitted[2]), float(misfit)))
    return sorted(fits, key=lambda fit: fit.misfit)
