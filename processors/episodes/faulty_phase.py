"""Which phase is faulty. The lowest voltage tells only when it has truly collapsed."""

import numpy as np

from processors.episodes.change import Change
from processors.episodes.conduction import Conduction
from processors.episodes.fault_current import FeederFit
from processors.episodes.neutral_equation import fit_neutral
from processors.episodes.scene import Scene
from processors.episodes.strikes import STRIKE_S, transient

_COLLAPSED = 0.5
"""Whatever the earthing, no sound phase is the lowest while below this share of its voltage."""


def faulty_phase(
    scene: Scene, change: Change, flow: Conduction, strikes: list[int], fit: FeederFit | None
) -> tuple[int, str]:
    """The phase, and the method that named it: the first of these that applies."""
    rms_v = np.sqrt(np.mean(scene.voltages[:, change.onset : flow.end] ** 2, axis=1))
    lowest = int(np.argmin(rms_v)), "lowest voltage"
    if flow.end - change.onset >= scene.per_cycle and rms_v.min() < _COLLAPSED * scene.level_v:
        return lowest
    if strikes and (len(strikes) > 1 or not flow.steady):
        return phase_by_strikes(scene, strikes), "strike transients"
    if fit:
        return fit.phase, "fault current"
    if swings := fit_neutral(scene, change, flow.end):
        return swings[0].phase, "neutral swing"
    return lowest


def phase_by_strikes(scene: Scene, strikes: list[int]) -> int:
    """A strike discharges one phase and charges the other two, each by half as much.

    It also throws the neutral against the voltage at which that phase stood.
    """
    currents = [c.phases for c in scene.feeders.values() if c.phases is not None]
    sets = np.array(currents or [scene.voltages])
    energy = (transient(scene, sets - sets.mean(axis=1, keepdims=True)) ** 2).sum(axis=0)
    neutral = transient(scene, scene.u0)
    votes = np.zeros(3)
    for strike in strikes:
        span = slice(max(0, strike - 1), strike + scene.samples_in(STRIKE_S))
        jump = neutral[span]
        sign = np.sign(jump[np.argmax(np.abs(jump) > 0.4 * np.abs(jump).max())])
        opposed = -sign * scene.voltages[:, max(0, strike - 2)] / scene.peak_v
        share = energy[:, span].sum(axis=1) / (energy[:, span].sum() + 1e-30)
        votes += (opposed > 0) * (share + 0.2 * np.minimum(opposed, 1))
    return int(np.argmax(votes))
