"""Switching that moves the neutral as an earth fault would, and what gives it away."""

import numpy as np

from processors.arrays import Phasors, Reals
from processors.episodes.capture.change import Change
from processors.episodes.capture.scene import Scene
from processors.episodes.capture.trigger import DISPLACED
from processors.episodes.earth.feeder_fit import FeederFit
from processors.signal.sequence import cycle_phasors, line_to_line
from processors.site import Earthing, Substation

_INRUSH = 4.0
"""Peak over RMS, which a current through a resistance does not reach."""

_LINE_VOLTAGE_STEP = 0.01
_UNLISTED_FEEDERS = 10
_LARGEST_NETWORK_A = 600.0
"""Earth-fault current of the stiffest network in which faint faults are looked for."""


def is_breaker_kick(scene: Scene, strike: int) -> bool:
    """A breaker's poles do not move together, and so kick the neutral as a feeder comes or goes."""
    for currents in scene.feeders.values():
        if currents.phases is not None:
            before, after = np.abs(_across(currents.phases, strike, scene.per_cycle))
            if 3 * before.max() < after.min() or 3 * after.max() < before.min():
                return True
    return False


def is_imitation(scene: Scene, change: Change, fit: FeederFit, substation: Substation) -> bool:
    """Whether a feeder's small current to earth is better explained without a fault."""
    if np.abs(change.u0[change.onset :]).max() > DISPLACED * scene.peak_v:
        return False
    if not _moved_the_neutral(scene, change, fit, substation):
        return True
    return _came_with_switching(scene, change, fit)


def _moved_the_neutral(
    scene: Scene, change: Change, fit: FeederFit, substation: Substation
) -> bool:
    """A true current to earth must return through the network. A sensor's error does not."""
    neutral = cycle_phasors(change.u0[change.onset :], scene.per_cycle)
    moved_v = float(np.abs(np.convolve(neutral, np.ones(3) / 3)).max())
    rated_a = sum(feeder.capacitive_a or 0 for feeder in substation.feeders)
    small = rated_a > 0 and substation.earthing in (Earthing.ISOLATED, Earthing.COMPENSATED)
    network_a = _UNLISTED_FEEDERS * rated_a if small else _LARGEST_NETWORK_A
    least_v = fit.conductance_siemens * scene.level_v**2 / network_a if scene.is_primary else 0.0
    # Natural asymmetry follows the voltage, which any load step moves a little.
    return moved_v > least_v + 3 * change.u0_noise_v + _LINE_VOLTAGE_STEP / 2 * change.u0_before_v


def _came_with_switching(scene: Scene, change: Change, fit: FeederFit) -> bool:
    """Switching changes a feeder's asymmetry, but comes with far more than that small current."""
    per_cycle, onset = scene.per_cycle, change.onset
    fault_a = fit.conductance_siemens * scene.level_v
    current = change.fault_current(fit.feeder, fit.admittance_siemens, scene.per_cycle)
    first = max(2, onset - per_cycle)
    peak_a = np.abs(current[first : onset + 2 * per_cycle]).max()
    if peak_a > _INRUSH * fault_a + 5 * np.std(current[:first]):
        return True
    before_v, after_v = _across(line_to_line(scene.voltages), onset, per_cycle)
    if np.abs(after_v - before_v).max() > _LINE_VOLTAGE_STEP * np.abs(before_v).max():
        return True
    phases = scene.feeders[fit.feeder].phases
    return phases is not None and _balanced_step_a(phases, onset, per_cycle) > 2 * fault_a


def _balanced_step_a(phases: Reals, at: int, per_cycle: int) -> float:
    """The step that all three phases took, beyond how the load wandered before it."""
    line_currents = phases - phases.mean(axis=0)
    before, after = _across(line_currents, at, per_cycle)
    earlier, _ = _across(line_currents, at - 3 * per_cycle, per_cycle)
    wander_a = np.abs(before - earlier).max() + 0.002 * np.abs(before).max()
    return float(np.abs(after - before).min() - 4 * wander_a)


def _across(signals: Reals, at: int, per_cycle: int) -> Phasors:
    """Phasors of [channel, sample] a cycle clear of an instant: before it, and after."""
    start = max(at - 2 * per_cycle, 0)
    return cycle_phasors(signals[:, start : start + 4 * per_cycle].T, per_cycle)[[0, -1]]
