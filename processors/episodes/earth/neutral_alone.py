"""Is there an earth fault, where only U0 and residual currents are recorded?"""

from dataclasses import replace

import numpy as np

from processors.episodes.arcs.conduction import Conduction, conduction
from processors.episodes.arcs.strikes import BREAKER_BURSTS, find_strikes, on_phase
from processors.episodes.capture.change import NeutralChange, begins_faulted, zero_sequence_change
from processors.episodes.capture.scene import Scene
from processors.episodes.earth.detection import (
    FAR_OFF,
    FROM_REST,
    STEP_FROM_REST,
    SUDDEN_SHARE,
    Detection,
)
from processors.signal.sequence import cycle_phasors

_BEYOND_ASYMMETRY = 3.0
"""Against the U0 that stood before. Switching a line changes the asymmetry by about its size."""

_BEYOND_ASYMMETRY_UNSCALED = 15.0
"""The same, for a U0 so low that it may be secondary volts, or a percent of primary ones."""

_UNSCALED_CYCLES = 6
"""For which such a U0 must stay high. Switching shakes an earthed neutral for less."""

_LEAST_CURRENT_A = 0.5
"""As recorded. In primary amperes it is beyond a section's asymmetry; in secondary, far more."""

_SECTION_SWING = 0.1
"""Of the phase voltage. 5 kΩ lifts it further, in a compensated network of up to 100 A."""

_SUDDEN_CYCLES = 10
"""A fault has made half its rise by then, even at resonance. A coil's drive takes longer."""

_CLEAR_OF_REST = 4.0
"""A residual current's change, against the largest that its noise made before."""


def detect_without_phases(scene: Scene) -> Detection | None:
    change = zero_sequence_change(scene)
    peak_v = np.abs(change.u0).max()
    strikes = on_phase(scene, find_strikes(scene), None)
    flow = conduction(scene, change, strikes)
    if flow.steady and len(strikes) <= BREAKER_BURSTS:
        strikes = strikes[:1]
    if change.referenced:
        if not (_has_risen(scene, change, flow) and _moved_a_current(scene, change)):
            return None
        evidence = "the neutral was thrown far beyond where it stood"
    elif scene.is_primary and flow.steady and begins_faulted(scene):
        evidence = "the neutral is held far off from the first sample"
    elif scene.is_primary and strikes and peak_v > FAR_OFF * scene.peak_v:
        change, evidence = replace(change, onset=strikes[0]), "a strike threw the neutral off"
    else:
        return None
    strikes = [s for s in strikes if s > change.onset - scene.per_cycle]
    return Detection(change, flow, strikes, None, "lowest voltage", evidence, {})


def _has_risen(scene: Scene, change: NeutralChange, flow: Conduction) -> bool:
    """Far, for however short a time; or less far, but suddenly and for whole cycles."""
    before_v = change.u0_before_v + 3 * change.u0_noise_v
    ratio = _BEYOND_ASYMMETRY if scene.is_primary else _BEYOND_ASYMMETRY_UNSCALED
    # RMS over a cycle and not its phasor, since a lone strike leaves only charge.
    whole = change.u0[: scene.cycles * scene.per_cycle].reshape(scene.cycles, -1)
    ranked_v = np.sort(np.sqrt(np.mean(whole**2, axis=1)))
    thrown_v = ranked_v[-1 if scene.is_primary else -min(_UNSCALED_CYCLES, scene.cycles)]
    if thrown_v > max(FAR_OFF * scene.level_v, before_v * (1 if scene.is_primary else ratio)):
        return True
    size_v = np.abs(cycle_phasors(change.u0[change.onset : flow.end], scene.per_cycle))
    if not (flow.steady and len(size_v)):
        return False
    held_v = np.median(size_v)
    sudden = size_v[:_SUDDEN_CYCLES].max() > size_v.max() / 2
    currents = (residual[change.onset : flow.end] for residual in change.residuals.values())
    drawn_a = max(
        (np.median(np.abs(cycle_phasors(i, scene.per_cycle))) for i in currents), default=0
    )
    large = drawn_a > _LEAST_CURRENT_A or (
        scene.is_primary and held_v > STEP_FROM_REST * scene.level_v
    )
    # Near resonance a section's asymmetry lifts the neutral as slowly as a fault, and severalfold.
    slight = scene.is_primary and held_v < _SECTION_SWING * scene.level_v
    swells = slight and size_v[:2].max() < SUDDEN_SHARE * held_v
    return bool(
        sudden and large and held_v > (FROM_REST if swells else _BEYOND_ASYMMETRY) * before_v
    )


def _moved_a_current(scene: Scene, change: NeutralChange) -> bool:
    """A blown fuse, or an offset on the input, moves U0 and nothing else."""
    rest = slice(0, max(scene.per_cycle, change.onset - scene.per_cycle // 2))
    for residual in change.residuals.values():
        sizes = np.abs(cycle_phasors(residual, scene.per_cycle))
        if sizes.max() > _CLEAR_OF_REST * sizes[: rest.stop // scene.per_cycle].max():
            return True
        if np.abs(residual).max() > _CLEAR_OF_REST * np.abs(residual[rest]).max():
            return True
    return False
