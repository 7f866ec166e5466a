"""Joins an episode's windows into a scene, and makes up for what the recorder left out."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from processors.arrays import Flags, Integers, Reals
from processors.episodes.capture.gains import equalising_gains
from processors.episodes.capture.scene import FEWEST_CYCLES, Scene
from processors.fault_record import Currents
from processors.signal.framing import Window
from processors.signal.layout import ABSENT, Layout
from processors.signal.sequence import sequence_components

_MOST_MISSING = 0.2
"""Of a channel's samples. More is not bridged: it would be invented."""

_LOWEST_NETWORK_V = 5774.0
"""Phase voltage at 10 kV. An unknown network is taken for this, so as to err towards danger."""

_SECONDARY_V = 57.7
_HIGHEST_SECONDARY_V = 150.0
"""A phase voltage in secondary volts, and the most that an open-delta winding gives."""


def build_scene(
    layout: Layout,
    history: Sequence[Window],
    episode: Sequence[Window],
    recorded_rate_hz: float,
    nominal_v: float | None = None,
) -> Scene | None:
    """None with neither the phase voltages nor U0, on a dead busbar, or with too few cycles."""
    if not episode:
        return None
    per_cycle = episode[0].samples_per_cycle
    signals = np.concatenate([w.samples.T for w in (*history, *episode)], axis=1, dtype=float)
    has_phases = ABSENT not in layout.voltages
    span = _recorded_span(signals[layout.voltages if has_phases else [layout.u0]], per_cycle)
    if span.stop - span.start < FEWEST_CYCLES * per_cycle:
        return None
    signals = signals[:, span]
    usable = _bridge_gaps(signals, per_cycle)

    def currents(columns: Integers) -> Currents | None:
        present = (columns != ABSENT) & usable[columns]
        phases = signals[columns[:3]] if present[:3].all() else None
        if present[3]:
            return Currents(signals[columns[3]].copy(), phases)
        return None if phases is None else Currents(phases.sum(axis=0), phases)

    voltages = signals[layout.voltages] if has_phases else np.zeros((3, signals.shape[1]))
    u0_is_measured = layout.u0_is_measured and usable[layout.u0]
    u0 = signals[layout.u0].copy() if u0_is_measured else voltages.mean(axis=0)
    frequency_hz = float(np.median([w.frequency_hz for w in episode]))
    before = sum(len(w.samples) for w in history) - span.start
    scene = Scene(
        start_us=episode[0].start_us - round(before / per_cycle * 1e6 / frequency_hz),
        frequency_hz=frequency_hz,
        per_cycle=per_cycle,
        recorded_rate_hz=recorded_rate_hz,
        history=min(max(before, 0), len(u0)),
        voltages=voltages,
        u0=u0,
        feeders={f: c for f in layout.feeders if (c := currents(layout.currents(f)))},
        points={p: c for p in layout.points if (c := currents(layout.currents(*p)))},
    )
    if not has_phases:
        level_v = nominal_v or _guessed_level_v(scene)
        scene = replace(scene, stand_in_level_v=level_v, knows_level=nominal_v is not None)
    elif not scene.is_mains(np.hypot(*np.abs(sequence_components(scene.phase_phasors)))):
        return None
    elif not u0_is_measured and ((gains := equalising_gains(scene)) != 1).any():
        voltages = voltages * gains[:, None]
        scene = replace(scene, voltages=voltages, u0=voltages.mean(axis=0))
    return scene if scene.level_v > 0 and np.isfinite(u0).all() else None


def _guessed_level_v(scene: Scene) -> float:
    """No fault lifts U0 much above the phase voltage."""
    highest_v = float(np.sqrt(np.mean(scene.u0.reshape(scene.cycles, -1) ** 2, axis=1).max()))
    return max(highest_v, _LOWEST_NETWORK_V if highest_v > _HIGHEST_SECONDARY_V else _SECONDARY_V)


def _recorded_span(voltages: Reals, per_cycle: int) -> slice:
    """All the samples if their holes can be bridged; else the longest run of whole cycles."""
    missing = np.asarray(np.isnan(voltages).any(axis=0))
    if missing.mean() <= _MOST_MISSING:
        return slice(0, len(missing))
    holes = np.flatnonzero(np.r_[True, missing.reshape(-1, per_cycle).any(axis=1), True])
    longest = int(np.diff(holes).argmax())
    return slice(int(holes[longest]) * per_cycle, int(holes[longest + 1] - 1) * per_cycle)


def _bridge_gaps(signals: Reals, per_cycle: int) -> Flags:
    """Fill gaps in [channel, sample] from the cycles beside them; say which rows are whole."""
    missing = np.isnan(signals).mean(axis=1)
    for row in np.flatnonzero((missing > 0) & (missing <= _MOST_MISSING)):
        cycles = signals[row].reshape(-1, per_cycle)
        np.copyto(cycles[1:-1], (cycles[:-2] + cycles[2:]) / 2, where=np.isnan(cycles[1:-1]))
        for ordered in (cycles, cycles[::-1]):
            for earlier, later in pairwise(ordered):
                np.copyto(later, earlier, where=np.isnan(later))
    return np.asarray(~np.isnan(signals).any(axis=1))
