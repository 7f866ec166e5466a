"""An earth fault where the neutral is earthed: U0 hardly moves, and one phase's current tells."""

import numpy as np

from processors.episodes.arcs.conduction import Conduction
from processors.episodes.capture.change import Change
from processors.episodes.capture.scene import Scene
from processors.signal.sequence import cycle_phasors

_HIGHEST_SOUND_PU = 1.25
_DIPPED_PU = 0.9
_OVERCURRENT = 3.0


def heavy_earth_current(scene: Scene, change: Change) -> tuple[int, Conduction] | None:
    """The phase that alone carries far more than its load to earth, and for how long."""
    per_cycle, onset = scene.per_cycle, change.onset
    size_pu = np.abs(scene.phase_phasors) / scene.level_v
    if not change.referenced or size_pu.max() > _HIGHEST_SOUND_PU or size_pu.min() > _DIPPED_PU:
        return None
    for feeder, currents in scene.feeders.items():
        residual_a = np.abs(cycle_phasors(change.residuals[feeder][onset:], per_cycle))
        if currents.phases is None or len(residual_a) < 2:
            continue
        worst = int(np.argmax(residual_a))
        load_a = np.sqrt(np.mean(currents.phases[:, :per_cycle] ** 2))
        phases_a = np.abs(cycle_phasors(currents.phases[:, onset:].T, per_cycle))[worst]
        _, second_a, first_a = np.sort(phases_a)
        least_residual_a = max(0.6 * first_a, _OVERCURRENT * load_a)
        if first_a > 2.5 * second_a and residual_a[worst] > least_residual_a:
            cycles = int(np.flatnonzero(residual_a > 0.4 * residual_a[worst])[-1]) + 1
            end = onset + cycles * per_cycle if cycles < len(residual_a) else len(scene.u0)
            return int(np.argmax(phases_a)), Conduction(end, steady=True)
    return None
