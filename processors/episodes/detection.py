"""Is there an earth fault? Any one of four kinds of evidence will do."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from processors.arrays import Phasors, Reals
from processors.episodes.change import FAULT_LEVEL, Change, begins_faulted, zero_sequence_change
from processors.episodes.conduction import Conduction, conduction
from processors.episodes.fault_current import FeederFit, fault_current, fit_feeders
from processors.episodes.faulty_phase import faulty_phase
from processors.episodes.scene import Scene
from processors.episodes.strikes import displaces_neutral, find_strikes, on_phase
from processors.signal.sequence import cycle_phasors, sequence_components

HIGHEST_RESISTANCE_OHM = 1e6

_SIGMAS = 4.0
_WIDEST_ANGLE_RAD = np.radians(12)
_SUDDEN_STEP = 0.04
_STRONG = 0.15
_HELD_NEUTRAL_PU = 1.25
_DIPPED_PU = 0.9


@dataclass(frozen=True, eq=False)
class Detection:
    change: Change
    flow: Conduction
    strikes: list[int]
    phase: int
    phase_method: str
    evidence: str
    fits: Mapping[str, list[FeederFit]]


def detect(scene: Scene, admittances_s: Mapping[str, complex]) -> Detection | None:
    change, strikes = zero_sequence_change(scene), find_strikes(scene)
    if heavy := _heavy_current(scene, change):
        phase, end = heavy
        evidence = "one phase carries a heavy current to earth, as where the neutral is earthed"
        flow = Conduction(end, steady=True)
        fits = fit_feeders(scene, change, end, admittances_s)
        return Detection(change, flow, strikes[:1], phase, "phase current", evidence, fits)
    flow = conduction(scene, change, strikes)
    struck = [s for s in strikes if displaces_neutral(scene, s) and not _is_switching(scene, s)]
    if struck and not flow.steady:
        change = _from_first_strike(scene, change, strikes)

    fits = fit_feeders(scene, change, flow.end, admittances_s) if flow.steady or not struck else {}
    fit = _faulty_fit(scene, change, fits)
    if fit and not struck:
        change = replace(change, onset=_current_onset(scene, change, flow.end, fit))
        fits = fit_feeders(scene, change, flow.end, admittances_s)
        fit = _faulty_fit(scene, change, fits)

    if struck:
        evidence = "a strike threw the neutral off"
    elif flow.steady and _neutral_is_held_off(scene, change, flow.end):
        evidence = "the neutral is held far off, with the line voltages intact"
    elif fit and not _came_with_switching(scene, change, fit):
        evidence = f"{fit.feeder} draws a current to earth in phase with one phase voltage"
    else:
        return None
    phase, method = faulty_phase(scene, change, flow, struck, fit)
    strikes = [s for s in on_phase(scene, strikes, phase) if s > change.onset - scene.per_cycle]
    return Detection(change, flow, strikes, phase, method, evidence, fits)


def _heavy_current(scene: Scene, change: Change) -> tuple[int, int] | None:
    """Phase and end of a fault current far above the load, in a network that holds its neutral."""
    per_cycle = scene.per_cycle
    size_v = np.abs(scene.phase_phasors) / scene.level_v
    if not change.referenced or size_v.max() > _HELD_NEUTRAL_PU or size_v.min() > _DIPPED_PU:
        return None
    for feeder, currents in scene.feeders.items():
        residual_a = np.abs(cycle_phasors(change.residuals[feeder][change.onset :], per_cycle))
        if currents.phases is None or len(residual_a) < 2:
            continue
        load_a = np.sqrt(np.mean(currents.phases[:, :per_cycle] ** 2))
        size_a = np.abs(cycle_phasors(currents.phases[:, change.onset :].T, per_cycle))
        worst = int(np.argmax(residual_a))
        _, second_a, first_a = np.sort(size_a[worst])
        flowing = np.flatnonzero(residual_a > 0.4 * residual_a[worst])
        alone = first_a > 2.5 * second_a and residual_a[worst] > 0.6 * first_a
        if alone and residual_a[worst] > 3 * load_a:
            end = change.onset + (int(flowing[-1]) + 1) * per_cycle
            return int(np.argmax(size_a[worst])), end if end + per_cycle <= len(scene.u0) else len(
                scene.u0
            )
    return None


def _is_switching(scene: Scene, strike: int) -> bool:
    """A breaker's poles do not move together, and so kick the neutral as a feeder comes or goes."""
    for currents in scene.feeders.values():
        if currents.phases is not None:
            before, after = np.abs(_across(currents.phases, strike, scene.per_cycle))
            if 3 * before.max() < after.min() or 3 * after.max() < before.min():
                return True
    return False


def _from_first_strike(scene: Scene, change: Change, strikes: list[int]) -> Change:
    """Start at the first strike, unless the neutral was already off when the data began."""
    if (begins_faulted(scene) and not scene.history) or 0 <= strikes[
        0
    ] - change.onset < scene.per_cycle:
        return change
    return replace(change, onset=strikes[0])


def _faulty_fit(
    scene: Scene, change: Change, fits: Mapping[str, list[FeederFit]]
) -> FeederFit | None:
    """The largest conductance that is clear of its error, and is resistive on its best phase."""
    if not change.referenced:
        return None
    candidates = []
    for by_phase in fits.values():
        best = min(
            (f for f in by_phase if f.conductance_s > 0), key=lambda f: f.misfit, default=None
        )
        if (
            best
            and best.conductance_s > _SIGMAS * best.sigma_s
            and abs(best.angle_rad) < _WIDEST_ANGLE_RAD
            # Less is what a fault's going out, or a lost load, looks like: a negative conductance.
            and best.misfit < min(f.misfit for f in by_phase) + _SIGMAS**2
            and (best.conductance_s > 1 / HIGHEST_RESISTANCE_OHM or not scene.is_primary)
        ):
            candidates.append(best)
    return max(candidates, key=lambda f: f.conductance_s, default=None)


def _current_onset(scene: Scene, change: Change, end: int, fit: FeederFit) -> int:
    """Where the fault's power sets in: sharper than the neutral, which may take cycles to move."""
    current = fault_current(scene, change, fit.feeder, fit.admittance_s)[:end]
    voltage = scene.voltages[fit.phase, :end]
    onset = int(np.argmin(np.cumsum(voltage * (current - fit.conductance_s * voltage / 2))))
    return change.onset if change.sharp and abs(onset - change.onset) < scene.per_cycle else onset


def _neutral_is_held_off(scene: Scene, change: Change, end: int) -> bool:
    """Far, or less far but at once: a coil tuned to resonance lifts the neutral only slowly."""
    first = -(-change.onset // scene.per_cycle)
    cycles = slice(first, max(end // scene.per_cycle, first + 1))
    neutral_v = np.abs(cycle_phasors(scene.u0, scene.per_cycle)[cycles])
    negative_v = np.abs(sequence_components(scene.phase_phasors[cycles])[1])
    if not len(neutral_v):
        return False
    held_v = float(np.quantile(neutral_v, 0.75))
    rise = (held_v - change.u0_before_v) / scene.level_v
    sudden = change.referenced and neutral_v[:2].max() > max(0.7 * held_v, 3 * change.u0_before_v)
    # A blown fuse shifts the measured neutral too, but unbalances the line voltages as much.
    intact = np.median(negative_v) < 0.7 * held_v
    return bool(intact and rise > (_SUDDEN_STEP if sudden else FAULT_LEVEL - 0.05))


def _came_with_switching(scene: Scene, change: Change, fit: FeederFit) -> bool:
    """Switching changes a feeder's asymmetry, but comes with far more than that small current."""
    per_cycle, onset = scene.per_cycle, change.onset
    current_a = fit.conductance_s * scene.level_v
    around = slice(max(0, onset - per_cycle), onset + 2 * per_cycle)
    if np.abs(change.u0[onset:]).max() > _STRONG * scene.peak_v:
        return False
    current = fault_current(scene, change, fit.feeder, fit.admittance_s)
    if np.abs(current[around]).max() > 4 * current_a + 5 * np.std(current[: max(2, around.start)]):
        return True
    line_voltages = scene.voltages - scene.voltages[[1, 2, 0]]
    if _step(line_voltages, onset, per_cycle) > 0.01:
        return True
    phases = scene.feeders[fit.feeder].phases
    if phases is None:
        return False
    line_currents = phases - phases.mean(axis=0)
    before, after = _across(line_currents, onset, per_cycle)
    earlier, _ = _across(line_currents, onset - 3 * per_cycle, per_cycle)
    wander_a = np.abs(before - earlier).max() + 0.002 * np.abs(before).max()
    return bool(np.abs(after - before).min() > 2 * current_a + 4 * wander_a)


def _step(signals: Reals, at: int, per_cycle: int) -> float:
    """How much the phasors of [channel, sample] change across an instant, against their size."""
    before, after = _across(signals, at, per_cycle)
    return float(np.abs(after - before).max() / (np.abs([before, after]).max() + 1e-30))


def _across(signals: Reals, at: int, per_cycle: int) -> Phasors:
    """Phasors of [channel, sample] a cycle clear of an instant: before it, and after."""
    start = max(at - 2 * per_cycle, 0)
    return cycle_phasors(signals[:, start : start + 4 * per_cycle].T, per_cycle)[[0, -1]]
