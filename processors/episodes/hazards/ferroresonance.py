"""Ferroresonance: saturating iron keeps the neutral swinging off the mains frequency.

A ring-down dies away. An arc that strikes again also swings the neutral, but in sharp steps, and
always so as to discharge one phase.
"""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Integers, Reals
from processors.episodes.capture.scene import Scene
from processors.episodes.capture.trace import runs
from processors.events import Event, EventKind, Finding, Verdict

_LEAST_SWING = 0.35
"""Peak of u0 against that of a phase. Less does not saturate a core, even at a third of the mains
frequency, where it makes three times the flux."""

_MAINS_HALF_WAVE = (0.32, 0.68)
"""In cycles. A coil rings within this range too."""

_LONGEST_HALF_WAVE_CYCLES = 4
"""The slowest modes seen are a fifth to a seventh of the mains frequency."""

_FEWEST_HALF_WAVES = 8
_SHORTEST_S = 0.3
"""Both must pass. A core may saturate a few times as trapped charge drains, and then rest."""

_SLOWEST_RING_DOWN_S = 1.0
"""Time constant. With no energy fed in through saturation, a neutral decays faster."""

_STEP_S = 0.001
_STRIKE_SHARE = 0.45
"""Of a swing, within that time. A strike makes most of it, a saturated winding a quarter."""

_DISCHARGE_SHARE = 0.85
"""Of the energy that the swings move, that which one phase gives up. A winding returns half."""


@dataclass(frozen=True)
class Ferroresonance:
    event: Event
    cycles: range


def ferroresonance(substation: str, scene: Scene) -> Ferroresonance | None:
    """The longest spell of it. Its event is `ongoing` if it lasts to the end of the scene."""
    if np.abs(scene.u0).max() < _LEAST_SWING * scene.peak_v:
        return None
    edges = _half_waves(scene.u0, _LEAST_SWING / 2 * scene.peak_v)
    if len(edges) <= _FEWEST_HALF_WAVES:
        return None
    peaks = np.maximum.reduceat(np.abs(scene.u0), edges)[:-1] / scene.peak_v
    lengths = np.diff(edges) / scene.per_cycle
    off_mains = (lengths < _MAINS_HALF_WAVE[0]) | (lengths > _MAINS_HALF_WAVE[1])
    swinging = off_mains & (peaks > _LEAST_SWING) & (lengths < _LONGEST_HALF_WAVE_CYCLES)
    # A chaotic swing has the odd half wave of any length.
    spell = max(runs(swinging, 3), key=len, default=range(0))
    if swinging[spell].sum() < max(_FEWEST_HALF_WAVES, len(spell) * 2 / 3):
        return None
    edges, peaks = edges[spell.start : spell.stop + 1], peaks[spell]
    duration_s = (edges[-1] - edges[0]) / scene.rate_hz
    decay_per_s = -np.polyfit(edges[:-1] / scene.rate_hz, np.log(peaks), 1)[0]
    if duration_s < _SHORTEST_S or decay_per_s > 1 / _SLOWEST_RING_DOWN_S:
        return None
    if _is_struck(scene, edges, peaks) or not _is_live(scene, edges):
        return None
    lasts = len(scene.u0) - edges[-1] < 2 * _LONGEST_HALF_WAVE_CYCLES * scene.per_cycle
    span = slice(int(edges[0]), len(scene.u0) if lasts else int(edges[-1]))
    event = _event(substation, scene, span, len(spell) / 2 / duration_s, bool(lasts))
    return Ferroresonance(event, range(span.start // scene.per_cycle, scene.cycles))


def _half_waves(u0: Reals, threshold_v: float) -> Integers:
    """The samples at which u0 passes the threshold on the other side."""
    beyond = np.flatnonzero(np.abs(u0) > threshold_v)
    return np.asarray(beyond[np.diff(np.sign(u0[beyond]), prepend=0) != 0])


def _is_struck(scene: Scene, edges: Integers, peaks: Reals) -> bool:
    span, lag = slice(edges[0], edges[-1]), scene.samples_in(_STEP_S)
    steps = np.abs(scene.u0[lag:] - scene.u0[:-lag]) * (scene.rate_hz * _STEP_S / lag)
    steepest = np.maximum.reduceat(steps, np.clip(edges - 2 * lag, 0, len(steps) - 1))[:-1]
    slow = np.median(np.diff(edges)) > scene.per_cycle / 2
    if not (slow or scene.has_phases):
        return True  # faster swings are as steep as strikes, and nothing else tells
    if slow and np.median(steepest / (2 * peaks * scene.peak_v)) > _STRIKE_SHARE:
        return True
    voltages = scene.voltages[:, span]
    given_up = -(voltages[:, 1:] + voltages[:, :-1]) * np.diff(scene.u0[span])
    shares = np.maximum(given_up, 0).sum(axis=1) / (np.abs(given_up).sum(axis=1) + 1e-30)
    return bool(shares.max() > _DISCHARGE_SHARE)


def _is_live(scene: Scene, edges: Integers) -> bool:
    """A line that is switched off rings with its reactors, for seconds."""
    cycles = slice(edges[0] // scene.per_cycle, edges[-1] // scene.per_cycle)
    return not scene.has_phases or bool(np.median(scene.u1_v[cycles]) > scene.level_v / 2)


def _event(substation: str, scene: Scene, span: slice, frequency_hz: float, lasts: bool) -> Event:
    rms_v = float(np.sqrt(np.mean(scene.u0[span] ** 2)))
    overvoltage_pu = float(np.abs(scene.voltages[:, span]).max() / scene.peak_v)
    reason = "the neutral swings off the mains frequency, with no strikes and without dying away"
    return Event(
        substation=substation,
        kind=EventKind.FERRORESONANCE,
        start_us=scene.time_us(span.start),
        duration_s=(span.stop - span.start) / scene.rate_hz,
        verdict=Verdict.PERMANENT if lasts else Verdict.INCIPIENT,
        ongoing=lasts,
        u0_percent=100 * rms_v / scene.level_v if scene.knows_level else None,
        overvoltage_pu=overvoltage_pu if scene.has_phases else None,
        subharmonic_hz=float(frequency_hz),
        subharmonic_v=rms_v if scene.is_primary else None,
        self_extinguished=not lasts,
        findings=(
            Finding(question="type", method="detection", answer="ferroresonance", reason=reason),
        ),
        summary=f"Ferroresonance at {frequency_hz:.0f} Hz, which burns voltage transformers;"
        + (" not seen to end." if lasts else " it died out."),
    )
