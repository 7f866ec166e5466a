"""Fault resistance, as it evolves through an episode."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processors.arrays import Reals
from processors.episodes.arcs.strikes import STRIKE_S
from processors.episodes.capture.scene import Scene
from processors.physics.waves import running_integral
from processors.signal.sequence import cycle_phasors

_WANTED_ERROR = 0.02
"""Of each point of the track: well within the error of the sensors and the nameplate."""

_FEWEST_TO_SETTLE = 5
"""Points, or cycles. With fewer, a median or a scatter says nothing."""

_SWING_CYCLES = 3
"""Within which the fault current's first swing has died away."""

_ONSET_DOUBT_S = 0.0012
"""Left out at the onset, which is known to a few samples."""

_SUNK = 0.6
"""Of its peak. On a phase that stays higher, the load's drop is under a tenth of what is left."""

_LARGEST_DROP = 0.1
"""Of the phase voltage: the most that a feeder is planned for."""


@dataclass(frozen=True)
class Track:
    samples: list[int]
    resistance_ohm: list[float]

    def lowest_settled_ohm(self) -> float:
        """The lowest that held for two points in three, so that one bad cycle does not set it."""
        if len(self.resistance_ohm) < _FEWEST_TO_SETTLE:
            return min(self.resistance_ohm)
        return float(np.median(sliding_window_view(self.resistance_ohm, 3), axis=1).min())


def steady_resistance(scene: Scene, voltage: Reals, current: Reals, span: slice) -> Track:
    """Re(U/I) of the fundamental, over as many cycles at a time as the noise demands.

    It includes the line up to the fault, so it reads high below about 100 Ω. The first cycle is
    left out where there are others, for its transient.
    """
    u, i = (cycle_phasors(s[span], scene.per_cycle) for s in (voltage, current))
    skipped = min(1, len(u) - 1)
    u, i = u[skipped:], i[skipped:]
    scatter = (
        np.median(np.abs(np.diff(i))) / (np.abs(i).mean() + 1e-30)
        if len(i) >= _FEWEST_TO_SETTLE
        else 0.0
    )
    groups = max(1, len(i) // max(2, int((min(scatter, 1) / _WANTED_ERROR) ** 2)))
    track = Track([], [])
    for group in np.array_split(np.arange(len(i)), groups):
        power = np.vdot(i[group], u[group])
        if power.real > 0:
            track.samples.append(span.start + (skipped + int(group[0])) * scene.per_cycle)
            # Written with U² so that noise on a faint current does not bias it.
            squared_v = np.vdot(u[group], u[group]).real
            track.resistance_ohm.append(float(squared_v * power.real / abs(power) ** 2))
    return track


def load_drop(scene: Scene, voltage: Reals, current: Reals, flow: slice) -> Reals:
    """The voltage that the load drops along the line up to the fault, sample by sample.

    Once a phase has sunk, this is much of what is left of it. The first swing tells the two apart,
    since the fault current changes through it and the load does not: `u = R·i + L·di/dt + drop`,
    fitted in integral form. Zero where the phase stays high, or the fit is beyond any real drop.
    """
    span = slice(flow.start, min(flow.stop, flow.start + _SWING_CYCLES * scene.per_cycle))
    u, i = voltage[span], current[span]
    angle = 2 * np.pi * np.arange(len(voltage)) / scene.per_cycle
    waves = np.array([np.cos(angle), np.sin(angle)])
    if np.abs(u[-scene.per_cycle :]).max() > _SUNK * scene.peak_v:
        return np.zeros(len(voltage))

    design = np.vstack([running_integral(waves[:, span]), running_integral(i), i, np.ones(len(i))])
    flowing = slice(scene.samples_in(_ONSET_DOUBT_S), None)
    fitted = np.linalg.lstsq(design.T[flowing], running_integral(u)[flowing])[0]
    plausible = np.hypot(*fitted[:2]) < _LARGEST_DROP * scene.peak_v and fitted[2] > 0
    return np.asarray(fitted[:2] @ waves * plausible)


def strike_resistance(scene: Scene, voltage: Reals, current: Reals, strikes: list[int]) -> Track:
    """The energy that each strike took, over its integral of i²."""
    track = Track([], [])
    for strike in strikes:
        span = slice(max(0, strike - 1), strike + 2 * scene.samples_in(STRIKE_S))
        if (energy := voltage[span] @ current[span]) > 0:
            track.samples.append(strike)
            track.resistance_ohm.append(float(energy / (current[span] @ current[span])))
    return track
