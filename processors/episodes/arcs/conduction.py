"""For how long fault current flowed. The neutral's ring-down afterwards is not fault time."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Phasors
from processors.episodes.arcs.strikes import STRIKE_S
from processors.episodes.capture.change import NeutralChange
from processors.episodes.capture.scene import FEWEST_CYCLES, Scene
from processors.signal.sequence import cycle_phasors

_SLOWEST_DECAY = 0.97
"""From one cycle to the next. A network with 1 % damping rings down faster than this."""

_SLIP_RAD = 0.15
"""In a cycle. An arc's flicker turns the neutral less; a coil 5 % off tune, this much."""

_FLOOR = 0.1
"""Of the neutral's largest move. What stays below it is a new asymmetry, and not the fault."""

_UNMOVED = 0.02
"""Change in a cycle, against the size. One such cycle proves a fault; looser ones need two."""

_STILL_HELD = 0.8
"""At the end of the scene, against the last cycle that was surely held: within an arc's flicker."""

_DEPARTED = 0.1
"""Of the neutral's RMS value: by this much a sample must differ from the cycle before it."""

_FLICKER_CYCLES = 4
"""Over which an arc's flicker averages out."""

_MOST_DRIFT = 0.13
"""Between two such means: about what the slowest ring-down loses."""

_MOST_SCATTER = 0.25
"""Of single cycles about such a mean. A neutral that is struck anew each few cycles has more."""


@dataclass(frozen=True)
class Conduction:
    end: int
    """Where current last flowed; the scene's length if it still does."""
    steady: bool
    """It flowed through whole cycles, not only in strikes."""


def conduction(scene: Scene, change: NeutralChange, strikes: list[int]) -> Conduction:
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
    return len(scene.u0) - onset < FEWEST_CYCLES * scene.per_cycle


def _held_until(scene: Scene, change: NeutralChange) -> int | None:
    per_cycle, noise_v = scene.per_cycle, change.u0_noise_v
    neutral = cycle_phasors(change.u0[change.onset :], per_cycle)
    if len(neutral) < FEWEST_CYCLES:
        return None
    size_v = np.abs(neutral)
    floor_v = min(_FLOOR * size_v.max() + 4 * noise_v, size_v.max() / 2)
    slip_rad = np.abs(np.angle(neutral[1:] * neutral[:-1].conj()))
    held = (
        (size_v[1:] > floor_v)
        & (size_v[1:] > _SLOWEST_DECAY * size_v[:-1] - 2 * noise_v)
        & (slip_rad * size_v[1:] < _SLIP_RAD * size_v[1:] + 3 * noise_v)
    )
    if _stands_at_the_end(neutral, floor_v):
        return len(scene.u0)
    unmoved = np.abs(np.diff(neutral)) < _UNMOVED * size_v[1:]
    sure = np.flatnonzero(held & (unmoved | np.append(False, held[:-1])))
    if not len(sure):
        return None
    last = int(sure[-1]) + 1
    if (
        size_v[-2:].mean() > _STILL_HELD * size_v[last] - 2 * noise_v
        and slip_rad[-1] < 2 * _SLIP_RAD
    ):
        return len(scene.u0)
    if last >= len(neutral) - 2:
        return len(scene.u0)
    # To the sample: where the waveform stops repeating its last held cycle.
    start = change.onset + last * per_cycle
    tail = change.u0[start - per_cycle : start + 3 * per_cycle]
    departed = np.abs(tail[per_cycle:] - tail[:-per_cycle]) > _DEPARTED * size_v[last]
    departed[: per_cycle // 2] = False
    return start + (int(np.argmax(departed)) if departed.any() else per_cycle)


def _stands_at_the_end(neutral: Phasors, floor_v: float) -> bool:
    """Over four cycles against the four before, which rides through an arc's flicker."""
    if len(neutral) < 2 * _FLICKER_CYCLES:
        return False
    recent = neutral[-2 * _FLICKER_CYCLES :]
    earlier, latest = recent.reshape(2, -1).mean(axis=1)
    scatter_v = np.abs(recent - latest).mean()
    still = abs(latest - earlier) < _MOST_DRIFT * abs(earlier) and scatter_v < _MOST_SCATTER * abs(
        latest
    )
    return bool(still and abs(neutral[-1]) > floor_v)


def _largest_swing(change: NeutralChange) -> int:
    return change.onset + int(np.argmax(np.abs(change.u0[change.onset :]))) + 1
