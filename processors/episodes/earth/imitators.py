"""Switching that moves the neutral as an earth fault would, and what gives it away."""

import numpy as np

from processors.arrays import Phasors, Reals
from processors.episodes.capture.change import NeutralChange
from processors.episodes.capture.scene import Scene
from processors.episodes.capture.trace import CLEAR_OF_NOISE, wander
from processors.episodes.capture.trigger import DISPLACED
from processors.episodes.earth.conductance_fit import FeederFit
from processors.physics.earthed_neutral import LEAST_EARTHED_A
from processors.signal.sequence import cycle_phasors, line_to_line
from processors.site import Earthing, Substation

_INRUSH = 4.0
"""Peak over RMS, which a current through a resistance does not reach."""

_LINE_VOLTAGE_STEP = 0.01
"""A faint fault's few amperes change no line voltage by this much."""

_LEAST_LOAD_STEP = 5e-4
"""Of U1: a feeder of 10 A, on a busbar of 8 kA."""

_WEAKEST_BUSBAR_A = 1000.0
"""Its short-circuit current, against which a fault's own current moves U1."""

_UNLISTED_FEEDERS = 10
"""The network may be this many times the feeders that the site file lists."""

_LEAST_UNSCALED_U0 = 0.005
"""Of the phase voltage, where there are no amperes to say how far the neutral should move."""

_ASYMMETRY_A = 0.2
"""A current as small as a section's asymmetry, which near resonance may lift the neutral far."""

_TOWARDS = 0.5
"""Cosine of ΔU0 against the phase voltage. A fault never moves the neutral that way; load between
phase and neutral draws current when something else does."""

_SWITCHED = 3.0
"""A feeder's current before and after its breaker moves differs by more than this factor."""

_LOAD_LEAK = 0.01
"""Of a change of load, however slow, which unmatched sensors let into a residual current."""

_LOAD_STEP = 2.0
"""Against the fault's current, which gives each line current at most two thirds of itself."""

_LOAD_WANDER = 0.002
_CLEAR_OF_WANDER = 4.0
"""The least that a load wanders within a few cycles, and by what factor a step must exceed it."""

_PULSED, _PULSED_CYCLES = 0.3, 8
"""Of U0's power, in harmonics, and for how long. Ringing and trapped charge have next to none."""

_FADE = 0.95
"""Of the fundamental's, in up to four cycles: a time constant of three seconds."""

_NOISE_PEAK = 5.0
"""The largest of a few hundred samples of noise, against their RMS, with room."""


def is_breaker_kick(scene: Scene, strike: int) -> bool:
    """A breaker's poles do not move together, and so kick the neutral as a feeder comes or goes."""
    for currents in scene.feeders.values():
        if currents.phases is not None:
            before, after = np.abs(_across(currents.phases, strike, scene.per_cycle))
            if _SWITCHED * before.max() < after.min() or _SWITCHED * after.max() < before.min():
                return True
            if _SWITCHED**2 * before.min() < np.median(before) < _SWITCHED * after.min():
                return True  # one pole was open, and has closed
        elif _dies(currents.residual, strike // scene.per_cycle, scene.per_cycle):
            return True
    return False


def _dies(residual: Reals, cycle: int, per_cycle: int) -> bool:
    """A feeder that is still connected would answer the neutral's swing."""
    sizes = np.abs(cycle_phasors(residual[: (cycle + 6) * per_cycle], per_cycle))
    before, after = sizes[max(0, cycle - 4) : cycle], sizes[cycle + 2 :]
    return bool(len(before) > 1 and len(after) > 1 and _SWITCHED * after.max() < before.min())


def is_earthed_inrush(scene: Scene, change: NeutralChange) -> bool:
    """An earthed winding's pulses leave little but harmonics in U0, and fade."""
    pulses = change.u0[change.onset + scene.per_cycle :]
    count = min(len(pulses) // scene.per_cycle // 4 * 4, 2 * _PULSED_CYCLES)
    if not change.referenced or count < _PULSED_CYCLES:
        return False
    cycles = pulses[: count * scene.per_cycle].reshape(count, -1)
    power = np.mean(cycles**2, axis=1)
    fundamental = np.abs(cycle_phasors(cycles.T, scene.per_cycle)[0]) ** 2
    harmonic = cycles.var(axis=1) - fundamental
    pulsed = (harmonic > _PULSED * power) & (power > change.u0_noise_v**2 * scene.per_cycle)
    quarters = fundamental.reshape(4, -1).sum(axis=1)  # a harmonic may resonate, and not fade
    return bool(pulsed[:_PULSED_CYCLES].all() and (quarters[1:] < _FADE * quarters[:-1]).all())


def load_step(scene: Scene, cycle: int) -> float:
    """By what share U1 stepped for good in that cycle, as when a feeder is switched; or 0."""
    before_v, after_v = scene.u1_v[max(0, cycle - 5) : max(0, cycle - 1)], scene.u1_v[cycle + 2 :]
    if len(before_v) < 2 or len(after_v) < 2:
        return 0.0
    step_v = min(
        abs(after_v[:4].mean() - before_v.mean()), abs(after_v[-4:].mean() - before_v.mean())
    )
    least_v = max(_LEAST_LOAD_STEP * scene.level_v, CLEAR_OF_NOISE * float(wander(scene.u1_v)))
    return float(step_v / scene.level_v) if step_v > least_v else 0.0


def is_imitation(
    scene: Scene, change: NeutralChange, fit: FeederFit, substation: Substation
) -> bool:
    """Whether a feeder's small current to earth is better explained without a fault."""
    faint = scene.is_primary and fit.conductance_siemens * scene.level_v < _ASYMMETRY_A
    if np.abs(change.u0[change.onset :]).max() > DISPLACED * scene.peak_v and not faint:
        return False
    if not _moved_the_neutral(scene, change, fit, substation):
        return True
    return _came_with_switching(scene, change, fit)


def _moved_the_neutral(
    scene: Scene, change: NeutralChange, fit: FeederFit, substation: Substation
) -> bool:
    """A true current to earth must return through the network. A sensor's error does not."""
    neutral = cycle_phasors(change.u0[change.onset :], scene.per_cycle)
    moved_v = float(np.abs(np.convolve(neutral, np.ones(3) / 3)).max())
    voltage = cycle_phasors(scene.voltages[fit.phase, change.onset :], scene.per_cycle)
    if np.vdot(voltage, neutral).real > _TOWARDS * np.linalg.norm(voltage) * np.linalg.norm(
        neutral
    ):
        return False
    rated_a = sum(feeder.capacitive_a or 0 for feeder in substation.feeders)
    small = rated_a > 0 and substation.earthing in (Earthing.ISOLATED, Earthing.COMPENSATED)
    network_a = _UNLISTED_FEEDERS * rated_a if small else LEAST_EARTHED_A
    # Any feeder's: where the neutral is earthed, one's single-phase load moves the others' too.
    steps = (cycle_phasors(r[change.onset :], scene.per_cycle) for r in change.residuals.values())
    earth_a = max(fit.conductance_siemens * scene.level_v, *(abs(step.mean()) for step in steps))
    least_pu = earth_a / network_a
    least_v = scene.level_v * (least_pu if scene.is_primary else _LEAST_UNSCALED_U0)
    # Natural asymmetry follows the voltage, which any load step moves a little.
    return moved_v > least_v + 3 * change.u0_noise_v + _LINE_VOLTAGE_STEP / 2 * change.u0_before_v


def _came_with_switching(scene: Scene, change: NeutralChange, fit: FeederFit) -> bool:
    """Switching changes a feeder's asymmetry, but comes with far more than that small current."""
    per_cycle, onset = scene.per_cycle, change.onset
    fault_a = fit.conductance_siemens * scene.level_v
    current = change.fault_current(fit.feeder, fit.admittance_siemens, scene.per_cycle)
    first = max(2, onset - per_cycle)
    peak_a = np.abs(current[first : onset + 2 * per_cycle]).max()
    if peak_a > _INRUSH * fault_a + _NOISE_PEAK * np.std(current[:first]):
        return True
    before_v, after_v = _across(line_to_line(scene.voltages), onset, per_cycle)
    if np.abs(after_v - before_v).max() > _LINE_VOLTAGE_STEP * np.abs(before_v).max():
        return True
    phases = scene.feeders[fit.feeder].phases
    if phases is None:
        stepped = load_step(scene, onset // per_cycle) if scene.is_primary else 0.0
        return stepped > fault_a / _WEAKEST_BUSBAR_A
    if _charging_step_a(scene, phases, onset // per_cycle) > _LOAD_STEP * fault_a / 3:
        return True
    first_a, last_a = np.std(phases[:, :per_cycle]), np.std(phases[:, -per_cycle:])
    leaked = fault_a < _LOAD_LEAK * abs(last_a - first_a)
    return bool(leaked or _balanced_step_a(phases, onset, per_cycle) > _LOAD_STEP * fault_a)


def _charging_step_a(scene: Scene, phases: Reals, cycle: int) -> float:
    """A section's own: balanced, and at right angles to the voltage, as no load's wander is."""
    line_mode = scene.phase_phasors - scene.phase_phasors.mean(axis=1, keepdims=True)
    turned = cycle_phasors(phases.T, scene.per_cycle) * np.exp(-1j * np.angle(line_mode))
    balanced = turned.mean(axis=1)
    before, after = balanced[max(0, cycle - 6) : max(0, cycle - 1)], balanced[cycle + 2 :][:5]
    if not (len(before) and len(after)):
        return 0.0
    step_a = after.mean() - before.mean()
    return float(abs(step_a.imag) - 2 * abs(step_a.real) - _CLEAR_OF_WANDER * wander(balanced))


def _balanced_step_a(phases: Reals, at: int, per_cycle: int) -> float:
    """The step that all three phases took, beyond how the load wandered before it."""
    line_currents = phases - phases.mean(axis=0)
    before, after = _across(line_currents, at, per_cycle)
    earlier, _ = _across(line_currents, at - 3 * per_cycle, per_cycle)
    wander_a = np.abs(before - earlier).max() + _LOAD_WANDER * np.abs(before).max()
    return float(np.abs(after - before).min() - _CLEAR_OF_WANDER * wander_a)


def _across(signals: Reals, at: int, per_cycle: int) -> Phasors:
    """Phasors of [channel, sample] a cycle clear of an instant: before it, and after."""
    start = max(at - 2 * per_cycle, 0)
    return cycle_phasors(signals[:, start : start + 4 * per_cycle].T, per_cycle)[[0, -1]]
