"""What the phase currents and line voltages did, before and after a disturbance."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Phasors, Reals
from processors.episodes.capture.change import first_jump, less_cycles
from processors.episodes.capture.scene import Scene
from processors.signal.sequence import cycle_phasors, line_to_line

_STEADY_CYCLES = 5
"""Averaged before a change, and after it."""

_ONSET_SHARE = 0.15
"""Of the largest change. Less may be the load's wander."""

_RISEN = 1.1
"""A current's peak against that before, beyond the load's wander."""


@dataclass(frozen=True, eq=False)
class FeederChange:
    """Arrays run over the cycles from the onset."""

    feeder: str
    load_a: float
    """Before, RMS."""
    load_after_a: float
    added_a: Phasors
    """[cycle, phase]: the fundamental, less that before."""
    peak_a: Reals
    """The largest added instantaneous current, over √2."""
    has_risen: bool
    """The current went beyond its earlier peak. In a sag, it only changes."""
    lasting_a: complex
    """Added positive-sequence current at the end, against the voltage: leading is capacitive."""
    lasting_noise_a: float


@dataclass(frozen=True, eq=False)
class PhaseChange:
    onset: int
    dip: Reals
    """By how much the lowest line voltage is down in each cycle, as a share."""
    voltage_rise: float
    """Of the positive sequence, lasting, as a share."""
    overvoltage_pu: float
    """The overshoot, against the steady peak before or after."""
    feeders: list[FeederChange]


def phase_change(scene: Scene) -> PhaseChange | None:
    """None if neither line voltages nor phase currents jumped."""
    per_cycle = scene.per_cycle
    lines = line_to_line(scene.voltages)
    loaded = {feeder: c.phases for feeder, c in scene.feeders.items() if c.phases is not None}
    # The largest signal of each kind sets the onset, so that a later, greater change is not missed.
    onset = _onset(np.vstack(list(loaded.values())), per_cycle) if loaded else None
    onset = onset or _onset(lines, per_cycle)
    if onset is None or len(scene.u0) - onset < per_cycle:
        return None
    before = max(1, (onset - per_cycle // 4) // per_cycle)
    reference = max(0, before - _STEADY_CYCLES), before
    line_v = np.abs(cycle_phasors(lines.T, per_cycle))
    after_v = np.abs(cycle_phasors(lines[:, onset:].T, per_cycle))
    peaks_v = np.abs(scene.voltages).max(axis=0)
    steady_peak_v = max(peaks_v[:per_cycle].max(), peaks_v[-per_cycle:].max())
    return PhaseChange(
        onset=onset,
        dip=1 - (after_v / (line_v[slice(*reference)].mean(axis=0) + 1e-30)).min(axis=1),
        voltage_rise=float(scene.u1_v[-3:].mean() - scene.u1_v[slice(*reference)].mean())
        / scene.level_v,
        overvoltage_pu=float(peaks_v[onset:][: 2 * per_cycle].max() / steady_peak_v),
        feeders=[
            _feeder_change(scene, f, phases, onset, reference) for f, phases in loaded.items()
        ],
    )


def _onset(signals: Reals, per_cycle: int) -> int | None:
    change = np.abs(signals[:, per_cycle:] - signals[:, :-per_cycle]).max(axis=1)
    return first_jump(signals[[int(np.argmax(change))]], per_cycle, share=_ONSET_SHARE)


def _feeder_change(
    scene: Scene, feeder: str, phases: Reals, onset: int, reference: tuple[int, int]
) -> FeederChange:
    per_cycle = scene.per_cycle
    added = less_cycles(phases, per_cycle, *reference)
    whole = (added.shape[1] - onset) // per_cycle * per_cycle
    after = added[:, onset : onset + whole]
    added_a = cycle_phasors(after.T, per_cycle)

    # Against the voltage of the same cycle, so that a drift of the angle adds nothing.
    currents, voltages = cycle_phasors(phases.T, per_cycle), scene.phase_phasors
    line_mode = voltages - voltages.mean(axis=1, keepdims=True)
    relative = (currents * np.exp(-1j * np.angle(line_mode))).mean(axis=1)
    swings = phases - phases[:, :per_cycle].mean(axis=1, keepdims=True)
    before_a = relative[slice(*reference)].mean()
    settled = relative[-min(_STEADY_CYCLES, max(1, len(added_a) // 2)) :]
    return FeederChange(
        feeder=feeder,
        load_a=float(np.abs(currents[slice(*reference)]).mean()),
        load_after_a=float(np.abs(currents[-1]).mean()),
        added_a=added_a,
        peak_a=np.abs(after).max(axis=0).reshape(-1, per_cycle).max(axis=1) / np.sqrt(2),
        has_risen=bool(np.abs(swings[:, onset:]).max() > _RISEN * np.abs(swings[:, :onset]).max()),
        lasting_a=complex(settled.mean() - before_a),
        lasting_noise_a=float(np.hypot(np.std(settled), np.std(relative[slice(*reference)]))),
    )
