"""Faults between phases: short circuits, double earth faults and brief flashovers."""

import numpy as np

from processors.episodes.capture.scene import Scene
from processors.episodes.other.load_change import FeederChange, LoadChange
from processors.events import PHASES, Event, EventKind, Verdict

_OVERCURRENT = 3.0
_DEEP_DIP = 0.15
_SLIGHT_DIP = 0.03
_DEEPEST_MOTOR_DIP = 0.2
_MOTOR_LAG_RAD = np.radians(70)
_TWO_PHASE_FAULT_A = 150.0
_THREE_PHASE_FAULT_A = 250.0
"""More than a load on a medium-voltage feeder adds at once."""

_FLASHOVER = 0.4
_FLASHOVER_CYCLES = 4
_FOLLOW_CURRENT = 0.05


def short_circuit(substation: str, scene: Scene, change: LoadChange) -> Event | None:
    """Fault current in two or three phases, of one feeder or of two, for a cycle or more."""
    heavy = [f for f in change.feeders if np.abs(f.added_a).max() > _OVERCURRENT * f.load_a]
    if not heavy:
        return None
    worst = max(heavy, key=lambda f: np.abs(f.added_a).max())
    size_a = np.abs(worst.added_a).max(axis=1)
    cycle = int(np.argmax(size_a))
    by_phase_a = np.max([np.abs(f.added_a[cycle]) for f in heavy], axis=0)
    involved = by_phase_a > 0.5 * size_a[cycle]
    least_a = _TWO_PHASE_FAULT_A if involved.sum() == 2 else _THREE_PHASE_FAULT_A
    beyond_load = size_a[cycle] > least_a if scene.is_primary else involved.sum() == 2
    dip = change.dip[cycle]
    if involved.sum() < 2 or not (beyond_load or dip > _DEEP_DIP) or _is_motor(worst, cycle, dip):
        return None

    flowing = np.flatnonzero(size_a > 0.5 * size_a[cycle])
    first, stop = int(flowing[0]), int(flowing[-1]) + 1
    to_earth = involved.sum() == 2 and worst.residual_a[cycle] > 0.4 * size_a[cycle]
    went_out = stop < len(size_a) and worst.load_after_a > 0.5 * worst.load_a
    phases = " and ".join(p for p, faulty in zip(PHASES, involved, strict=True) if faulty)
    what = "Double earth fault" if to_earth else "Short circuit"
    where = "on all three phases" if involved.all() else f"between phases {phases}"
    return Event(
        substation=substation,
        kind=EventKind.DOUBLE_EARTH_FAULT if to_earth else EventKind.SHORT_CIRCUIT,
        start_us=scene.time_us(change.onset + first * scene.per_cycle),
        duration_s=(stop - first) / scene.frequency_hz,
        verdict=Verdict.INCIPIENT if went_out else Verdict.PERMANENT,
        feeder=worst.feeder,
        fault_current_a=float(size_a[cycle]) if scene.is_primary else None,
        self_extinguished=went_out,
        summary=f"{what} {where}, feeder {worst.feeder}"
        + (", gone with the feeder still in service." if went_out else "."),
    )


def _is_motor(feeder: FeederChange, cycle: int, dip: float) -> bool:
    """Balanced, and either too slight for a fault, or more inductive than a fault that far out."""
    size_a = np.abs(feeder.added_a[cycle])
    lag_rad = feeder.lag_rad[min(cycle + 1, len(feeder.lag_rad) - 1)]
    starting = dip < _DEEPEST_MOTOR_DIP and lag_rad > _MOTOR_LAG_RAD
    return bool(size_a.min() > 0.5 * size_a.max() and (dip < _SLIGHT_DIP or starting))


def flashover(substation: str, scene: Scene, change: LoadChange) -> Event | None:
    """A burst of phase current that is over in a few cycles and leaves the load as it was."""
    worst = max(change.feeders, key=lambda f: f.peak_a.max(), default=None)
    if worst is None or not _is_burst(worst):
        return None
    cycles = int(np.flatnonzero(worst.peak_a > 0.5 * worst.peak_a.max())[-1]) + 1
    return Event(
        substation=substation,
        kind=EventKind.SHORT_CIRCUIT,
        start_us=scene.time_us(change.onset),
        duration_s=cycles / scene.frequency_hz,
        verdict=Verdict.INCIPIENT,
        feeder=worst.feeder,
        arcing=True,
        self_extinguished=True,
        summary=f"Brief flashover between phases, seen on {worst.feeder}; went out by itself.",
    )


def _is_burst(feeder: FeederChange) -> bool:
    """Switching only rings; a flashover also draws current at mains frequency."""
    peak_a, later_a = feeder.peak_a.max(), feeder.peak_a[_FLASHOVER_CYCLES:]
    if peak_a < _FLASHOVER * feeder.load_a or not len(later_a) or later_a.max() > 0.5 * peak_a:
        return False
    follow_a = np.abs(feeder.added_a[:_FLASHOVER_CYCLES] - feeder.added_a[-1]).max()
    return bool(follow_a > _FOLLOW_CURRENT * max(feeder.load_a, peak_a))
