"""Is there an earth fault? Any one of three kinds of evidence will do."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from processors.episodes.arcs.conduction import Conduction, conduction
from processors.episodes.arcs.strikes import (
    BREAKER_BURSTS,
    displaces_neutral,
    find_strikes,
    on_phase,
)
from processors.episodes.capture.change import NeutralChange, begins_faulted, zero_sequence_change
from processors.episodes.capture.scene import Scene
from processors.episodes.capture.trigger import DISPLACED
from processors.episodes.earth.conductance_fit import FeederFit, fit_feeders
from processors.episodes.earth.faulty_phase import faulty_phase
from processors.episodes.earth.imitators import is_breaker_kick, is_imitation
from processors.episodes.earth.neutral_equation import fit_neutral
from processors.episodes.earth.one_pole import pole_step
from processors.episodes.knowledge import Knowledge
from processors.signal.sequence import sequence_components

FAR_OFF = 0.25
"""A rise of U0, against the phase voltage, that no retuning or switching gives."""

_SUDDEN_STEP = 0.04
"""The same, if it comes within two cycles."""

STEP_FROM_REST = 0.015
FROM_REST = 6.0
"""The same again, if it is this many times the whole asymmetry: 5 kΩ in a network of 150 A."""

SUDDEN_SHARE = 0.7
_SUDDEN_RATIO = 3.0
"""Of where the neutral ends up, and against where it stood: both within those two cycles."""

_LARGEST_SECTION = 0.25
"""Of the network's capacitance. Switching it, or so large a step of the coil, drives the neutral
with this share of the U0 that stands."""

_SECTION_ASYMMETRY = 0.03 * _LARGEST_SECTION
"""And with this much of the phase voltage, if the section is an untransposed line."""

_ENOUGH_STRIKES = 12
"""To prove a fault and outvote a misread strike. Testing each of hundreds would be slow."""

_HELD_QUANTILE = 0.75
"""Of the faulted cycles: past the build-up, and below an overshoot."""

_INTACT = 0.7
"""U2 against U0. A blown fuse makes them equal."""

_HIGHEST_RESISTANCE_OHM = 1e6
"""Beyond it, a step is within what switching a wet or asymmetric section gives."""

_SIGMAS = 4.0
"""A conductance against its error. Each episode tries three phases of every feeder."""

_WIDEST_ANGLE_RAD = np.radians(12)
"""From the phase voltage. A capacitance on another phase lies 30° off."""

_BEYOND_ASYMMETRY = 0.08
"""Conductance against the network's susceptance. Untransposed lines are up to 5 % asymmetric."""


@dataclass(frozen=True, eq=False)
class Detection:
    change: NeutralChange
    flow: Conduction
    strikes: list[int]
    phase: int | None
    """None if the phase voltages are not recorded."""
    phase_method: str
    evidence: str
    fits: Mapping[str, list[FeederFit]]


def detect(scene: Scene, known: Knowledge) -> Detection | None:
    admittances_siemens = known.admittances_siemens if scene.is_primary else {}
    change, strikes = zero_sequence_change(scene), find_strikes(scene)
    if len(strikes) <= BREAKER_BURSTS and pole_step(scene, change):
        return None
    flow = conduction(scene, change, strikes)
    true = (s for s in strikes if displaces_neutral(scene, s) and not is_breaker_kick(scene, s))
    struck = list(islice(true, _ENOUGH_STRIKES))
    if struck and not (flow.steady and change.referenced):
        change = _from_first_strike(scene, change, strikes[0])

    fits = (
        fit_feeders(scene, change, flow.end, admittances_siemens)
        if flow.steady or not struck
        else {}
    )
    fit = _faulty_fit(scene, fits) if change.referenced else None
    if fit and not struck:
        change = replace(change, onset=_current_onset(scene, change, flow.end, fit))
        fits = fit_feeders(scene, change, flow.end, admittances_siemens)
        fit = _faulty_fit(scene, fits)

    if struck:
        evidence = "a strike threw the neutral off"
    elif flow.steady and _neutral_is_held_off(scene, change, flow.end):
        evidence = "the neutral is held far off, with the line voltages intact"
    elif not fit and flow.steady and _neutral_is_driven_off(scene, change, flow.end):
        evidence = "the neutral swings away faster than any asymmetry could drive it"
    elif fit and not is_imitation(scene, change, fit, known.substation):
        evidence = f"{fit.feeder} draws a current to earth in phase with one phase voltage"
    else:
        return _standing_from_the_start(scene, admittances_siemens)
    # An arc behind a resistance has small strikes too, but there the current's angle is surer.
    phase, method = faulty_phase(scene, change, flow, struck if fit else strikes, fit)
    strikes = [s for s in on_phase(scene, strikes, phase) if s > change.onset - scene.per_cycle]
    return Detection(change, flow, strikes, phase, method, evidence, fits)


def _standing_from_the_start(
    scene: Scene, admittances_siemens: Mapping[str, complex]
) -> Detection | None:
    """With nothing before it to subtract, a fault's current must far exceed natural asymmetry."""
    if scene.history or not begins_faulted(scene, DISPLACED):
        return None
    residuals = {feeder: currents.residual for feeder, currents in scene.feeders.items()}
    change = NeutralChange(0, False, False, scene.u0, residuals, 0.0, 0.0)
    flow = conduction(scene, change, [])
    fits = fit_feeders(scene, change, flow.end, admittances_siemens) if flow.steady else {}
    network_siemens = sum(abs(by_phase[0].admittance_siemens) for by_phase in fits.values())
    fit = _faulty_fit(scene, fits)
    if (
        fit is None
        or len(fits) < 2
        or fit.conductance_siemens < _BEYOND_ASYMMETRY * network_siemens
    ):
        return None
    evidence = f"{fit.feeder} draws a current to earth from the first sample"
    return Detection(change, flow, [], fit.phase, "fault current", evidence, fits)


def _from_first_strike(scene: Scene, change: NeutralChange, strike: int) -> NeutralChange:
    """Start at the first strike, unless the neutral was already off when the data began."""
    already_there = 0 <= strike - change.onset < scene.per_cycle
    if already_there or (not scene.history and begins_faulted(scene)):
        return change
    return replace(change, onset=strike)


def _faulty_fit(scene: Scene, fits: Mapping[str, list[FeederFit]]) -> FeederFit | None:
    """The largest conductance that is clear of its error, and is resistive on its best phase."""
    candidates = []
    for by_phase in fits.values():
        best = min(
            (f for f in by_phase if f.conductance_siemens > 0), key=lambda f: f.misfit, default=None
        )
        if (
            best
            and best.conductance_siemens > _SIGMAS * best.sigma_siemens
            and abs(best.angle_rad) < _WIDEST_ANGLE_RAD
            # A fault that goes out fits better still, as a negative conductance on another phase.
            and best.misfit < min(f.misfit for f in by_phase) + _SIGMAS**2
            and (best.conductance_siemens > 1 / _HIGHEST_RESISTANCE_OHM or not scene.is_primary)
        ):
            candidates.append(best)
    return max(candidates, key=lambda f: f.conductance_siemens, default=None)


def _current_onset(scene: Scene, change: NeutralChange, end: int, fit: FeederFit) -> int:
    """Where the fault's power sets in: sharper than the neutral, which may take cycles to move."""
    current = change.fault_current(fit.feeder, fit.admittance_siemens, scene.per_cycle)[:end]
    voltage = scene.voltages[fit.phase, :end]
    onset = int(np.argmin(np.cumsum(voltage * (current - fit.conductance_siemens * voltage / 2))))
    return change.onset if change.sharp and abs(onset - change.onset) < scene.per_cycle else onset


def _neutral_is_driven_off(scene: Scene, change: NeutralChange, end: int) -> bool:
    """Near resonance, where it ends up says little of the cause; how fast it sets off does."""
    rise_v = np.abs(scene.u0_phasors).max() - change.u0_before_v
    if rise_v < max(_SUDDEN_STEP * scene.level_v, change.u0_before_v):
        return False
    swings = fit_neutral(scene, change, end)
    least = _SECTION_ASYMMETRY + _LARGEST_SECTION * change.u0_before_v / scene.level_v
    return bool(swings) and swings[0].is_good and swings[0].strength > least


def _neutral_is_held_off(scene: Scene, change: NeutralChange, end: int) -> bool:
    """Far, or less far but at once: a coil tuned to resonance lifts the neutral only slowly."""
    first = -(-change.onset // scene.per_cycle)
    cycles = slice(first, max(end // scene.per_cycle, first + 1))
    neutral_v = np.abs(scene.u0_phasors[cycles])
    negative_v = np.abs(sequence_components(scene.phase_phasors)[1])
    negative_v = np.abs(negative_v[cycles] - negative_v[0] * change.referenced)
    if not len(neutral_v):
        return False
    held_v = float(np.quantile(neutral_v, _HELD_QUANTILE))
    rise = (held_v - change.u0_before_v) / scene.level_v
    sudden = change.referenced and neutral_v[:2].max() > max(
        SUDDEN_SHARE * held_v, _SUDDEN_RATIO * change.u0_before_v
    )
    # A blown fuse shifts the measured neutral too, but unbalances the line voltages as much.
    intact = np.median(negative_v) < _INTACT * held_v
    least = STEP_FROM_REST if held_v > FROM_REST * change.u0_before_v else _SUDDEN_STEP
    return bool(intact and rise > (least if sudden else FAR_OFF))
