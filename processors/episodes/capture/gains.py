"""Three voltage sensors that were never matched, as on line-mounted recorders."""

import numpy as np

from processors.arrays import Integers, Reals
from processors.episodes.capture.scene import FEWEST_CYCLES, LIVE, Scene
from processors.episodes.capture.trace import FAULTED_SPREAD
from processors.signal.sequence import POSITIVE_ORDER, cycle_phasors, sequence_components

_GAIN_MISMATCH = 0.03
"""U2/U1. A healthy network has under 0.02."""

_GAIN_RANGE = (0.4, 2.5)
"""Beyond it a sensor is broken, and not merely unmatched."""

_GAIN_STIFFNESS = 0.03
"""Draws each gain to 1, which keeps a collapsed phase from being scaled up without limit."""

_MOST_INVENTED_U0 = 0.3
"""Of the phase voltage. Gains that leave more, and more than there was, have mended nothing."""


def equalising_gains(scene: Scene) -> Reals:
    """A factor for each phase.

    A displaced neutral leaves the line voltages balanced, whereas unequal gains show as much
    negative sequence as zero sequence. So the gains are those that remove the negative sequence
    of the first live cycles.
    """
    live = np.flatnonzero(scene.u1_v >= LIVE * scene.u1_v.max())
    first = scene.phase_phasors[live[:FEWEST_CYCLES]].mean(axis=0)
    u1, u2 = sequence_components(first)
    unbalanced = abs(u2) > _GAIN_MISMATCH * abs(u1) and abs(first.mean()) > abs(u2) / 2
    if not unbalanced or not first.all() or _is_true_unbalance(scene, live):
        return np.ones(3)
    turned = first * POSITIVE_ORDER, first * POSITIVE_ORDER.conj()
    shares = min(turned, key=lambda s: abs(s.sum())) / (3 * abs(u1))
    design = np.vstack([shares.real, shares.imag, _GAIN_STIFFNESS * np.eye(3), np.abs(shares)])
    wanted = np.array([0, 0, *[_GAIN_STIFFNESS] * 3, np.abs(shares).sum()])
    gains: Reals = np.clip(np.linalg.lstsq(design, wanted)[0], *_GAIN_RANGE)
    # Sensors with angle errors cannot be put right by gains, and trying would invent a U0.
    most_v = max(abs(first.mean()), _MOST_INVENTED_U0 * abs(u1))
    return gains if abs(gains @ first) / 3 < most_v else np.ones(3)


def _is_true_unbalance(scene: Scene, live: Integers) -> bool:
    """A fault on an earthed network looks like unequal gains, but draws current, or ends."""
    for circuit in scene.feeders.values():
        if circuit.phases is not None:
            sizes = np.abs(cycle_phasors(circuit.phases.T, scene.per_cycle)[live[:FEWEST_CYCLES]])
            if (sizes.max(axis=1) > FAULTED_SPREAD * sizes.min(axis=1)).sum() > 1:
                return True
    first_v, last_v = np.abs(sequence_components(scene.phase_phasors[live[[0, -1]]])[1])
    return scene.is_primary and bool(last_v < first_v / 2)
