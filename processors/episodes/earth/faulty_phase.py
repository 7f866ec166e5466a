"""Which phase is faulty. The lowest voltage tells only when it has truly collapsed."""

import numpy as np

from processors.episodes.arcs.conduction import Conduction
from processors.episodes.arcs.strikes import STRIKE_S, discharged, strike_size, sudden_part
from processors.episodes.capture.change import NeutralChange
from processors.episodes.capture.scene import Scene
from processors.episodes.earth.conductance_fit import FeederFit
from processors.episodes.earth.neutral_equation import fit_neutral
from processors.physics.overcurrent import faulted_phases

COLLAPSED = 0.5
"""Whatever the earthing, no sound phase is the lowest while below this share of its voltage."""

_LOADED = 0.05
_LEAST_DROP = 0.005
"""The drop across the source, against ΔU0 and the phase voltage: beyond the sensors' mismatch."""

_FIRST_CYCLES = 3
"""In which the fault is still the first, and has had time to pull its phase down."""

_CLEAR_OF_BACKGROUND = 3
"""A burst this many times the usual energy has half a vote."""

_POLARITY_VOTE = 0.3
"""Against the transient's one. A throw of the neutral fits two phases at most instants."""


def faulty_phase(
    scene: Scene, change: NeutralChange, flow: Conduction, strikes: list[int], fit: FeederFit | None
) -> tuple[int, str]:
    """The phase, and the method that named it: the first of these that applies."""
    voltages = scene.voltages[:, change.onset : flow.end]
    first_cycles = voltages[:, : _FIRST_CYCLES * scene.per_cycle]
    for stretch in (first_cycles, voltages):  # the first, since another fault may follow it
        rms_v = np.sqrt(np.mean(stretch**2, axis=1))
        lowest = int(np.argmin(rms_v)), "lowest voltage"
        if stretch.shape[1] >= scene.per_cycle and rms_v.min() < COLLAPSED * scene.level_v:
            return lowest
    if (phase := _by_line_voltages(scene, change)) is not None:
        return phase, "line voltages"
    swings = [] if fit or not flow.steady else fit_neutral(scene, change, flow.end)
    # An arc behind a resistance has small strikes, and swings the neutral as a resistance does.
    smooth = bool(swings) and swings[0].is_good
    if strikes and (len(strikes) > 2 or not flow.steady) and not smooth:
        return phase_by_strikes(scene, strikes), "strike transients"
    if fit:
        return fit.phase, "fault current"
    if swings := swings or fit_neutral(scene, change, flow.end):
        return swings[0].phase, "neutral swing"
    return lowest


def _by_line_voltages(scene: Scene, change: NeutralChange) -> int | None:
    """A current that loads the source changes two line voltages, and leaves the third alone."""
    first = change.onset // scene.per_cycle
    if not (scene.is_primary and change.referenced and 0 < first < scene.cycles - 1):
        return None
    added_v = scene.phase_phasors[first + 1] - scene.phase_phasors[first - 1]
    least_v = max(_LOADED * abs(added_v.mean()), _LEAST_DROP * scene.level_v)
    phases = faulted_phases(added_v)
    return (
        phases[0] if len(phases) == 1 and np.abs(added_v - added_v.mean()).max() > least_v else None
    )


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
        vote = burst / (burst.sum() + _CLEAR_OF_BACKGROUND * background.sum() + 1e-30)
        vote += _POLARITY_VOTE * np.minimum(discharged(scene, strike), 1)
        votes += vote * strike_size(scene, strike)
    return int(np.argmax(votes))
