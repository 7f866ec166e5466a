"""Strikes: the instants at which an arc ignites and recharges the network."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processors.arrays import Reals
from processors.episodes.capture.scene import Scene
from processors.physics.waves import less_mean_cycle

STRIKE_S = 0.002
"""About how long the first swing of a strike's transient lasts."""

BREAKER_BURSTS = 4
"""A fault's onset and three poles that part: so many bursts do not yet make an arc."""

_LAG_S = 0.0005
"""Over which the mains is foretold: short against a cycle, long enough to span a strike's front."""

_RISE_S = 0.001
_MEMORY_S = 0.004
_GROWTH = 1.8
"""A strike rises, within a millisecond, this far above the 4 ms before: more than a transient's
own beating does."""

_QUIET_QUANTILE = 0.3
"""Even an arc that strikes in each half wave leaves this share of the samples quiet."""

_CLEAR_OF_QUIET = 12.0
"""Against that quantile, which is 0.4 σ of plain noise: between 4 and 5 σ."""

_SMALLEST_SHARE = 0.06
"""Of the largest strike in the scene. Less is an echo of it."""

_SMALLEST_NEUTRAL_JUMP = 0.01
"""Of the phase voltage's peak."""

_RECOVERED = 0.1
_HIGH = 0.7
"""Of its peak: the least at which a phase breaks down, and that at which nothing else is likely."""

_OF_THE_NEUTRAL = 0.04
"""With no phase voltage: a breakdown throws U0 off its course by this share of its peak."""

_JUMP_S = 0.0012
"""Within which a strike has thrown the neutral one way, and its transient has not yet turned."""

_PHASES_AGREE = 2.0
"""U0 counts up to this many times what the phases show, whose sensors may be unmatched."""

_THROWN = 0.5
_LEFT_OFF = 0.08
"""The neutral's peak, or its RMS over the next cycle and a half, beyond what switching leaves."""


def sudden_part(scene: Scene, signals: Reals) -> Reals:
    """What a sinusoid of mains frequency would not have done next, along the last axis.

    A step comes through at its own size and sign. The mains, and slow ringing, do not.
    """
    lag = scene.samples_in(_LAG_S)
    twice_cos = 2 * np.cos(2 * np.pi * lag / scene.per_cycle)
    error = np.zeros_like(signals)
    error[..., 2 * lag :] = (
        signals[..., 2 * lag :] - twice_cos * signals[..., lag:-lag] + signals[..., : -2 * lag]
    )
    return error


def find_strikes(scene: Scene) -> list[int]:
    """The `bursts` that throw the neutral."""
    neutral, span = np.abs(sudden_part(scene, scene.u0)), scene.samples_in(STRIKE_S)
    least_v = _SMALLEST_NEUTRAL_JUMP * scene.peak_v
    return bursts(scene, lambda s: neutral[s : s + span].max() > least_v)


def bursts(scene: Scene, counts: Callable[[int], bool]) -> list[int]:
    """Samples at which a new zero-sequence transient bursts out of the last one's remains."""
    neutral = np.abs(sudden_part(scene, scene.u0))
    envelopes = [neutral]
    if scene.feeders:
        residuals = np.array([c.residual for c in scene.feeders.values()])
        envelopes.append(np.linalg.norm(sudden_part(scene, residuals), axis=0))
    floors = [float(np.quantile(e, _QUIET_QUANTILE)) + 1e-4 * e.max() + 1e-12 for e in envelopes]
    envelope, floor = max(zip(envelopes, floors, strict=True), key=lambda e: e[0].max() / e[1])

    rise, memory, span = (scene.samples_in(s) for s in (_RISE_S, _MEMORY_S, STRIKE_S))
    earlier = sliding_window_view(np.pad(envelope, (rise + memory, 0)), memory).max(axis=1)
    limit = np.maximum(_GROWTH * earlier[: len(envelope)], _CLEAR_OF_QUIET * floor)
    strikes: list[int] = []
    for sample in np.flatnonzero(envelope > np.maximum(limit, _SMALLEST_SHARE * envelope.max())):
        if strikes and sample - strikes[-1] <= span + rise:
            continue
        if counts(int(sample)):
            strikes.append(int(sample))
    return strikes


def discharged(scene: Scene, strike: int) -> Reals:
    """For each phase, the voltage it stood at, if the strike threw the neutral against it; else 0.

    In per unit. Only a phase so discharged can be the one that broke down.
    """
    lag, jump = scene.samples_in(_LAG_S), _jump(scene, strike)
    start = max(strike - 1, lag)
    sign = np.sign(jump[np.argmax(np.abs(jump) > np.abs(jump).max() / 2)])
    stood = -sign * scene.voltages[:, start - lag : start + 1].mean(axis=1) / scene.peak_v
    return np.asarray(np.maximum(stood, 0))


def strike_size(scene: Scene, strike: int) -> float:
    """For weighing one strike against another: the energy of its pulse of residual current."""
    span = slice(max(strike - 1, 0), strike + scene.samples_in(STRIKE_S) + 1)
    pulses = [c.residual[span] for c in scene.feeders.values()] or [scene.u0[span]]
    return float(sum(np.sum((p - np.linspace(p[0], p[-1], len(p))) ** 2) for p in pulses)) + 1e-30


def _jump(scene: Scene, strike: int) -> Reals:
    """The neutral's first samples after a strike, less the course that it was on."""
    lag = scene.samples_in(_LAG_S)
    start = max(strike - 1, lag)
    after = scene.u0[start : start + scene.samples_in(_JUMP_S) + 2]
    slope = (scene.u0[start] - scene.u0[start - lag]) / lag
    return np.asarray(after - after[0] - slope * np.arange(len(after)))


def on_phase(scene: Scene, strikes: list[int], phase: int | None) -> list[int]:
    """Those that were breakdowns of this phase. Its current is chopped near zero voltage."""
    if phase is None:
        sudden_v, span = np.abs(sudden_part(scene, scene.u0)), scene.samples_in(STRIKE_S)
        least_v = _OF_THE_NEUTRAL * np.abs(scene.u0).max()
        return [s for s in strikes if sudden_v[s : s + span].max() > least_v]
    high = np.abs(scene.voltages[phase]) > _HIGH * scene.peak_v
    return [s for s in strikes if high[s - 1] or discharged(scene, s)[phase] > _RECOVERED]


def displaces_neutral(scene: Scene, strike: int) -> bool:
    """Whether the strike moved charge to earth. Switching shakes the neutral and leaves it be."""
    per_cycle = scene.per_cycle
    start = strike - scene.samples_in(_LAG_S)
    if start < per_cycle:
        return False
    signals = np.vstack(
        [s[..., start - per_cycle : start + 2 * per_cycle] for s in (scene.u0, scene.voltages)]
    )
    moved = less_mean_cycle(signals, per_cycle, slice(0, per_cycle))[:, per_cycle:]
    # The median of the phases must agree: an offset on one input, or a sag, does not move it.
    common = np.minimum(np.abs(moved[0]), _PHASES_AGREE * np.abs(np.median(moved[1:], axis=0)))
    lasting = common[per_cycle // 2 :]
    return bool(
        common.max() > _THROWN * scene.peak_v
        or (len(lasting) > 0 and np.sqrt(np.mean(lasting**2)) > _LEFT_OFF * scene.level_v)
    )
