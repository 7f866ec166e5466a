"""When the zero-sequence system changed, and its signals less what stood before."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from processors.arrays import Flags, Phasors, Reals
from processors.episodes.capture.scene import Scene
from processors.physics.fault_current import fault_current_samples
from processors.physics.waves import less_mean_cycle
from processors.signal.sequence import sequence_components

FAULT_LEVEL = 0.3
"""Neutral voltage, against the phase voltage, from which a network counts as faulted (Zeng)."""

_REFERENCE_CYCLES = 20
"""Averaged before the onset. More would let the frequency's drift in."""

_STEADY = 0.025
"""Of the phase voltage. A neutral that wanders more before the onset is ringing."""

_TRUSTED_CYCLES = 5
"""A shorter history is a breaker's dead time, in which the neutral still rings."""

_BUILD_UP_CYCLES = 3
"""Near resonance a faint fault has stood this long before the neutral shows it."""

_HEAD_CYCLES = 5
"""At the start of a scene, from which its noise and its resting neutral are taken."""

_JUMP_SHARE = 0.04
_JUMP_SIGMAS = 10.0
"""A jump, against a channel's largest change and against its noise. Both must pass."""

_MOST_GLITCHES = 4
"""More lone spikes than this before an onset are no accident."""

_DRIFT_SHARE = 0.2
"""Of the neutral's whole move: early in its build-up, yet clear of its wander."""


@dataclass(frozen=True, eq=False)
class NeutralChange:
    """With no steady state to subtract, `referenced` is False and the signals are as recorded."""

    onset: int
    sharp: bool
    """The onset is known to the sample, not merely to the cycle."""
    referenced: bool
    u0: Reals
    residuals: Mapping[str, Reals]
    u0_before_v: float
    u0_noise_v: float
    """On one cycle's phasor."""

    def fault_current(self, feeder: str, admittance_siemens: complex, per_cycle: int) -> Reals:
        return fault_current_samples(self.residuals[feeder], self.u0, admittance_siemens, per_cycle)


def zero_sequence_change(scene: Scene, onset: int | None = None) -> NeutralChange:
    """Find the onset, unless it is given, and subtract the cycles before it."""
    per_cycle = scene.per_cycle
    signals = np.array([scene.u0, *(c.residual for c in scene.feeders.values())])
    neutral = scene.u0_phasors
    noise_v = float(np.sqrt(2 / per_cycle) * _noise(scene.u0[None], per_cycle)[0])
    sharp = onset is not None
    if onset is None:
        drift = _first_drift(neutral, noise_v) * per_cycle
        jump = _onset_jump(signals, per_cycle, drift)
        sharp = jump is not None and jump < drift + _BUILD_UP_CYCLES * per_cycle
        onset = jump if jump is not None and sharp else drift

    stop = (onset - 2) // per_cycle
    if not sharp:
        stop = max(stop - _BUILD_UP_CYCLES, min(stop, 2))
    before = neutral[max(0, stop - _REFERENCE_CYCLES) : max(0, stop)]
    referenced = (
        len(before) > 0
        and np.abs(before - before.mean()).max() < _STEADY * scene.level_v
        and (
            scene.history >= _TRUSTED_CYCLES * per_cycle
            or not (scene.history or begins_faulted(scene))
        )
    )
    if referenced:
        signals = less_cycles(signals, per_cycle, stop - len(before), stop)
    return NeutralChange(
        onset=onset if referenced else min(onset, scene.history),
        sharp=sharp,
        referenced=bool(referenced),
        u0=signals[0],
        residuals=dict(zip(scene.feeders, signals[1:], strict=True)),
        u0_before_v=float(abs(before.mean())) if referenced else 0.0,
        u0_noise_v=noise_v if referenced else 0.0,
    )


def begins_faulted(scene: Scene, level: float = FAULT_LEVEL) -> bool:
    """The neutral is far off from the first cycle, by more than unmatched sensors account for."""
    neutral_v = abs(scene.u0_phasors[0])
    negative_v = abs(sequence_components(scene.phase_phasors[0])[1])
    return bool(neutral_v > level * scene.level_v and negative_v < neutral_v / 2)


def less_cycles(signals: Reals, per_cycle: int, first: int, stop: int) -> Reals:
    """[channel, sample] less the mean of its cycles `first` to `stop`, repeated throughout."""
    return less_mean_cycle(signals, per_cycle, slice(first * per_cycle, stop * per_cycle))


def first_jump(signals: Reals, per_cycle: int, share: float) -> int | None:
    """The first sample at which [channel, sample] stops repeating its last cycle.

    A difference counts when it is clear of the noise, and `share` of that channel's largest.
    """
    jumps = np.flatnonzero(_jumps(signals, per_cycle, share).any(axis=0))
    return int(jumps[0]) + per_cycle if len(jumps) else None


def _onset_jump(signals: Reals, per_cycle: int, drift: int) -> int | None:
    """The first jump that is no damaged sample: it lasts, two channels share it, or U0 follows."""
    jumps = _jumps(signals, per_cycle, _JUMP_SHARE)
    for _ in range(_MOST_GLITCHES):
        if not jumps.any():
            return None
        first = int(jumps.any(axis=0).argmax())
        cycle = jumps[:, first : first + per_cycle]
        shared = cycle[:, : per_cycle // 4].any(axis=1).sum() > 1
        if shared or cycle.mean(axis=1).max() > 1 / 2 or first + 2 * per_cycle > drift:
            break
        jumps[cycle[:, 0], first : first + 2 * per_cycle] = False  # with its echo a cycle later
    return first + per_cycle


def _jumps(signals: Reals, per_cycle: int, share: float) -> Flags:
    change = np.abs(signals[:, per_cycle:] - signals[:, :-per_cycle])
    limit = np.maximum(_JUMP_SIGMAS * _noise(signals, per_cycle), share * change.max(axis=1))
    return np.asarray(change > limit[:, None])


def _noise(signals: Reals, per_cycle: int) -> Reals:
    """RMS noise of each channel, from the quietest of its first cycles."""
    head = signals[:, : _HEAD_CYCLES * per_cycle].reshape(len(signals), -1, per_cycle)
    return np.asarray(np.sqrt((np.diff(head, axis=1) ** 2).mean(axis=2).min(axis=1) / 2))


def _first_drift(neutral: Phasors, noise_v: float) -> int:
    """The first cycle from which the neutral's phasor stays away from where it began."""
    head = neutral[: max(1, min(_HEAD_CYCLES, len(neutral) // 4))]
    distance_v = np.abs(neutral - complex(np.median(head.real), np.median(head.imag)))
    away = distance_v > max(_DRIFT_SHARE * distance_v.max(), min(3 * noise_v, distance_v.max() / 2))
    lasting = away[:-2] & away[1:-1] & away[2:]
    return int(np.argmax(lasting if lasting.any() else away))
