"""Strikes: the instants at which an arc ignites and recharges the network."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processors.arrays import Reals
from processors.episodes.capture.scene import Scene

STRIKE_S = 0.002
"""About how long the first swing of a strike's transient lasts."""

_LAG_S = 0.0005
_RISE_S = 0.001
_MEMORY_S = 0.004
_GROWTH = 1.8
_SMALLEST_SHARE = 0.06
_SMALLEST_NEUTRAL_JUMP = 0.01
_RECOVERED = 0.1
_HIGH = 0.7
_JUMP_S = 0.0012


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
    """Samples at which a new zero-sequence transient bursts out of the last one's remains."""
    neutral = np.abs(sudden_part(scene, scene.u0))
    envelopes = [neutral]
    if scene.feeders:
        residuals = np.array([c.residual for c in scene.feeders.values()])
        envelopes.append(np.linalg.norm(sudden_part(scene, residuals), axis=0))
    floors = [float(np.quantile(e, 0.3)) + 1e-4 * e.max() + 1e-12 for e in envelopes]
    envelope, floor = max(zip(envelopes, floors, strict=True), key=lambda e: e[0].max() / e[1])

    rise, memory, span = (scene.samples_in(s) for s in (_RISE_S, _MEMORY_S, STRIKE_S))
    earlier = sliding_window_view(np.pad(envelope, (rise + memory, 0)), memory).max(axis=1)
    limit = np.maximum(_GROWTH * earlier[: len(envelope)], 12 * floor)
    strikes: list[int] = []
    for sample in np.flatnonzero(envelope > np.maximum(limit, _SMALLEST_SHARE * envelope.max())):
        if strikes and sample - strikes[-1] <= span + rise:
            continue
        if neutral[sample : sample + span].max() > _SMALLEST_NEUTRAL_JUMP * scene.peak_v:
            strikes.append(int(sample))
    return strikes


def discharged(scene: Scene, strike: int) -> Reals:
    """For each phase, the voltage it stood at, if the strike threw the neutral against it; else 0.

    In per unit. Only a phase so discharged can be the one that broke down.
    """
    lag = scene.samples_in(_LAG_S)
    start = max(strike - 1, lag)
    after = scene.u0[start : start + scene.samples_in(_JUMP_S) + 2]
    slope = (scene.u0[start] - scene.u0[start - lag]) / lag
    jump = after - after[0] - slope * np.arange(len(after))
    sign = np.sign(jump[np.argmax(np.abs(jump) > 0.5 * np.abs(jump).max())])
    stood = -sign * scene.voltages[:, start - lag : start + 1].mean(axis=1) / scene.peak_v
    return np.asarray(np.maximum(stood, 0))


def on_phase(scene: Scene, strikes: list[int], phase: int) -> list[int]:
    """Those that were breakdowns of this phase. Its current is chopped near zero voltage."""
    high = np.abs(scene.voltages[phase]) > _HIGH * scene.peak_v
    return [s for s in strikes if high[s - 1] or discharged(scene, s)[phase] > _RECOVERED]


def displaces_neutral(scene: Scene, strike: int) -> bool:
    """Whether the strike moved charge to earth. Switching shakes the neutral and leaves it be."""
    per_cycle = scene.per_cycle
    start = strike - scene.samples_in(_LAG_S)
    if start < per_cycle:
        return False
    after = scene.u0[start : start + 2 * per_cycle]
    moved = after - np.resize(scene.u0[start - per_cycle : start], len(after))
    lasting = moved[per_cycle // 2 :]
    return bool(
        np.abs(moved).max() > 0.5 * scene.peak_v
        or (len(lasting) > 0 and np.sqrt(np.mean(lasting**2)) > 0.08 * scene.level_v)
    )
