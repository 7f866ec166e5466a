"""Which phase is faulty. The lowest voltage tells only when it has truly collapsed."""

import numpy as np

from processors.episodes.arcs.conduction import Conduction
from processors.episodes.arcs.strikes import STRIKE_S, discharged, sudden_part
from processors.episodes.capture.change import Change
from processors.episodes.capture.scene import Scene
from processors.episodes.earth.feeder_fit import FeederFit
from processors.episodes.earth.neutral_equation import fit_neutral

_COLLAPSED = 0.5
"""Whatever the earthing, no sound phase is the lowest while below this share of its voltage."""


_FIRST_CYCLES = 5
_CLEAR_OF_BACKGROUND = 3


def faulty_phase(
    scene: Scene, change: Change, flow: Conduction, strikes: list[int], fit: FeederFit | None
) -> tuple[int, str]:
    """The phase, and the method that named it: the first of these that applies."""
    voltages = scene.voltages[:, change.onset : flow.end]
    first_cycles = voltages[:, : _FIRST_CYCLES * scene.per_cycle]
    for stretch in (first_cycles, voltages):  # the first, since another fault may follow it
        rms_v = np.sqrt(np.mean(stretch**2, axis=1))
        lowest = int(np.argmin(rms_v)), "lowest voltage"
        if stretch.shape[1] >= scene.per_cycle and rms_v.min() < _COLLAPSED * scene.level_v:
            return lowest
    if strikes and (len(strikes) > 2 or not flow.steady):
        return phase_by_strikes(scene, strikes), "strike transients"
    if fit:
        return fit.phase, "fault current"
    if swings := fit_neutral(scene, change, flow.end):
        return swings[0].phase, "neutral swing"
    return lowest


def phase_by_strikes(scene: Scene, strikes: list[int]) -> int:
    """A strike discharges one phase and charges the other two, each by half as much.

    It also throws the neutral against the voltage at which that phase stood, which decides where
    a resistive strike leaves no transient to speak of.
    """
    currents = [c.phases for c in scene.feeders.values() if c.phases is not None]
    sets = np.array(currents or [scene.voltages])
    energy = (sudden_part(scene, sets - sets.mean(axis=1, keepdims=True)) ** 2).sum(axis=0)
    length = scene.samples_in(STRIKE_S) + 1
    background = length * np.median(energy, axis=1)
    votes = np.zeros(3)
    for strike in strikes:
        burst = np.maximum(energy[:, max(0, strike - 1) :][:, :length].sum(axis=1) - background, 0)
        votes += burst / (burst.sum() + _CLEAR_OF_BACKGROUND * background.sum() + 1e-30)
        votes += 0.3 * np.minimum(discharged(scene, strike), 1)
    return int(np.argmax(votes))
