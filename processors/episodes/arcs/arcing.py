"""The marks that an arc leaves on a current which flows through whole cycles (Hänninen §4.1.2)."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Reals
from processors.signal.sequence import cycle_phasors

_SETTLING_CYCLES = 3
"""Left out for the fault's transient. As many again are needed after them."""

_NONLINEAR = 0.04
"""Third harmonic against fundamental. An arc voltage of a tenth of the peak gives this much."""

_RESTLESS = 0.02
"""Flicker or asymmetry. Electronic load is distorted too, but alike in every half wave."""


@dataclass(frozen=True)
class ArcMarks:
    nonlinear: bool
    """The current has a third harmonic that the voltage across the fault does not account for."""
    third_harmonic_a: float
    half_cycle_asymmetry: float
    """Positive less negative half-wave, over their sum."""
    flicker: float
    """Change of the fundamental from cycle to cycle, against its mean."""
    crest_factor: float

    @property
    def restless(self) -> bool:
        return max(self.flicker, abs(self.half_cycle_asymmetry)) > _RESTLESS


def arc_marks(voltage: Reals, current: Reals, per_cycle: int) -> ArcMarks | None:
    """From a fault's voltage and current, starting at its onset. None if it is too short."""
    cycles = len(current) // per_cycle
    settled = slice(_SETTLING_CYCLES * per_cycle, cycles * per_cycle)
    voltage, current = voltage[settled], current[settled]
    if cycles < 2 * _SETTLING_CYCLES or not current.any() or not voltage.any():
        return None
    u1, u3, i1, i3 = (cycle_phasors(s, per_cycle, h) for s in (voltage, current) for h in (1, 3))
    size_a = np.abs(i1).mean()
    own_a = i3 - u3 * size_a / np.abs(u1).mean()
    noise_a = np.std(own_a) / np.sqrt(len(own_a))
    shape = current.reshape(-1, per_cycle).mean(axis=0)
    return ArcMarks(
        nonlinear=bool(abs(own_a.mean()) > _NONLINEAR * size_a + 4 * noise_a),
        third_harmonic_a=float(abs(i3.mean())),
        half_cycle_asymmetry=float(shape.sum() / np.abs(shape).sum()),
        flicker=float(np.std(np.diff(np.abs(i1))) / size_a),
        crest_factor=float(np.abs(shape).max() / np.sqrt(np.mean(shape**2))),
    )
