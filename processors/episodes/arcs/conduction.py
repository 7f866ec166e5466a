"""For how long fault current flowed. The neutral's ring-down afterwards is not fault time."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Phasors
from processors.episodes.arcs.strikes import STRIKE_S
from processors.episodes.capture.change import Change
from processors.episodes.capture.scene import Scene
from processors.signal.sequence import cycle_phasors

_SLOWEST_DECAY = 0.97
"""From one cycle to the next. A network with 1 % damping rings down faster than this."""

_SLIP_RAD = 0.15


@dataclass(frozen=True)
class Conduction:
    end: int
    """Where current last flowed; the scene's length if it still does."""
    steady: bool
    """It flowed through whole cycles, not only in strikes."""


def conduction(scene: Scene, change: Change, strikes: list[int]) -> Conduction:
    """A fault holds the neutral's phasor still; left alone, it decays and slips off the mains."""
    last_strike = strikes[-1] + scene.samples_in(STRIKE_S) if strikes else 0
    held_until = _held_until(scene, change)
    if held_until is None:
        if is_cut_short(scene, change.onset) and len(strikes) < 2:
            return Conduction(len(scene.u0), steady=False)
        return Conduction(min(last_strike or _largest_swing(change), len(scene.u0)), steady=False)
    return Conduction(min(max(held_until, last_strike), len(scene.u0)), steady=True)


def is_cut_short(scene: Scene, onset: int) -> bool:
    """The data ends too soon after the onset to tell a steady fault from a strike."""
    return len(scene.u0) - onset < 3 * scene.per_cycle


def _held_until(scene: Scene, change: Change) -> int | None:
    per_cycle, noise_v = scene.per_cycle, change.u0_noise_v
    neutral = cycle_phasors(change.u0[change.onset :], per_cycle)
    if len(neutral) < 3:
        return None
    size_v = np.abs(neutral)
    floor_v = min(0.1 * size_v.max() + 4 * noise_v, 0.5 * size_v.max())
    slip_rad = np.abs(np.angle(neutral[1:] * neutral[:-1].conj()))
    held = (
        (size_v[1:] > floor_v)
        & (size_v[1:] > _SLOWEST_DECAY * size_v[:-1] - 2 * noise_v)
        & (slip_rad * size_v[1:] < _SLIP_RAD * size_v[1:] + 3 * noise_v)
    )
    if _stands_at_the_end(neutral, floor_v):
        return len(scene.u0)
    unmoved = np.abs(np.diff(neutral)) < 0.02 * size_v[1:]
    sure = np.flatnonzero(held & (unmoved | np.append(False, held[:-1])))
    if not len(sure):
        return None
    last = int(sure[-1]) + 1
    if size_v[-2:].mean() > 0.8 * size_v[last] - 2 * noise_v and slip_rad[-1] < 2 * _SLIP_RAD:
        return len(scene.u0)
    if last >= len(neutral) - 2:
        return len(scene.u0)
    # To the sample: where the waveform stops repeating its last held cycle.
    start = change.onset + last * per_cycle
    tail = change.u0[start - per_cycle : start + 3 * per_cycle]
    departed = np.abs(tail[per_cycle:] - tail[:-per_cycle]) > 0.1 * size_v[last]
    departed[: per_cycle // 2] = False
    return start + (int(np.argmax(departed)) if departed.any() else per_cycle)


def _stands_at_the_end(neutral: Phasors, floor_v: float) -> bool:
    """Over four cycles against the four before, which rides through an arc's flicker."""
    if len(neutral) < 8:
        return False
    earlier, latest = neutral[-8:-4].mean(), neutral[-4:].mean()
    scatter_v = np.abs(neutral[-8:] - latest).mean()
    still = abs(latest - earlier) < 0.13 * abs(earlier) and scatter_v < 0.25 * abs(latest)
    return bool(still and abs(neutral[-1]) > floor_v)


def _largest_swing(change: Change) -> int:
    return change.onset + int(np.argmax(np.abs(change.u0[change.onset :]))) + 1
