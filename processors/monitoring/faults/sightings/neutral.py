"""What the voltages alone say of an earth fault, and of ferroresonance."""

import cmath
import math
from itertools import pairwise

from processors.events import EventKind
from processors.frames import MOST_UNBALANCE
from processors.monitoring.faults.sightings.scene import Scene, Sighting
from processors.physics.overcurrent import SLIGHT_DIP
from processors.site import Earthing

_RELEASE = 0.7
"""A fault stands until U0 falls below this share of what it took to be one."""
NO_RESONANCE_PU = 0.7
"""A coil's own saturation keeps resonance below this."""
_LEAST_STEP_PU = 0.03
"""With no coil, switching a line moves U0 by a third of this at most."""
_TELLS_PHASE_PU = 0.6
"""From this U0 on, the faulty phase has the lowest voltage whatever the earthing."""

_NETWORK_ANGLE_DEG = {
    Earthing.ISOLATED: (75.0, 100.0),
    Earthing.RESISTOR: (-10.0, 65.0),
    Earthing.COMPENSATED: (-88.0, 88.0),
    Earthing.SOLID: (-95.0, 70.0),
    None: (-88.0, 100.0),
}
"""Of the whole network's admittance to earth. Solidly earthed, the line to the fault adds."""

_COHERENT = 0.5
"""The mean of a phasor against its mean size, below which it is turning and not standing."""
_UNALIASED = 1.5
"""Frames in a mains cycle, from which a subharmonic's frequency can be told."""


def shows_a_fault(scene: Scene, feeders_healthy: bool = False) -> bool:
    """Whether U0 is more than a coil near resonance, or switching, would make it."""
    held = _RELEASE if scene.standing else 1.0
    u0_pu, step_pu, earthing = scene.u0_pu / held, scene.step_pu / held, scene.substation.earthing
    u1_v, u2_v = scene.now.sequences_v
    if scene.dip > SLIGHT_DIP and step_pu >= scene.trigger_pu:
        return True
    if u2_v > MOST_UNBALANCE * u1_v or (
        step_pu and not scene.voltages_agree and u0_pu < NO_RESONANCE_PU
    ):
        return False
    if earthing in (None, Earthing.COMPENSATED):
        # Slowly, and with every feeder seen to be healthy, even this much is resonance.
        watched = feeders_healthy and scene.before is not None
        return step_pu >= scene.severe_pu or (u0_pu >= NO_RESONANCE_PU and not watched)
    if u0_pu >= scene.severe_pu:
        return True
    if scene.now.voltages_v is None or earthing is Earthing.SOLID:
        return step_pu >= scene.trigger_pu
    return step_pu >= _LEAST_STEP_PU and len(_driving_phases(scene)) == 1


def phase_from_voltages(scene: Scene) -> int | None:
    voltages_v = scene.now.voltages_v
    if voltages_v is None:
        return None
    lowest = min(range(3), key=lambda phase: abs(voltages_v[phase]))
    if abs(voltages_v[lowest]) < (1 - _TELLS_PHASE_PU) * scene.level_v:
        return lowest
    phases = _driving_phases(scene)
    if scene.dip > SLIGHT_DIP and lowest in phases:
        return lowest
    return phases[0] if len(phases) == 1 else None


def _driving_phases(scene: Scene) -> list[int]:
    """A fault's current returns through the network: U/R = −Y·ΔU0, so −U/ΔU0 has Y's angle."""
    shift_v = scene.now.u0_v - (scene.before.u0_v if scene.before and scene.step_pu else 0)
    low, high = _NETWORK_ANGLE_DEG[scene.substation.earthing]
    return [
        phase
        for phase, voltage_v in enumerate(scene.now.voltages_v or ())
        if low < math.degrees(cmath.phase(-voltage_v * shift_v.conjugate())) < high
    ]


def displacement(scene: Scene) -> Sighting | None:
    """A step of U0 that is no fault on a measured feeder, and may be none at all."""
    if scene.step_pu < scene.trigger_pu or not scene.is_steady or scene.dip > SLIGHT_DIP:
        return None
    summary = (
        f"The neutral voltage rose to {scene.u0_pu:.0%} and no measured feeder carried a fault:"
        " a resistive fault elsewhere, or switching near resonance."
    )
    return scene.sighting(
        EventKind.DISTURBANCE, scene.u0_pu, u0_percent=100 * scene.u0_pu, summary=summary
    )


def ferroresonance(scene: Scene) -> Sighting | None:
    """A large U0 that turns against the mains. So does a ring-down, which does not last."""
    recent_v = scene.recent_u0_v
    if scene.is_slow:
        return None
    sizes_v = sorted(map(abs, recent_v))
    size_pu = sizes_v[len(sizes_v) // 2] / scene.level_v
    if not size_pu > _RELEASE * scene.trigger_pu or abs(sum(recent_v)) > _COHERENT * sum(sizes_v):
        return None
    mains_hz, hz = scene.substation.frequency_hz, None
    if mains_hz and scene.step_s * mains_hz * _UNALIASED < 1:
        turning = sum(later * earlier.conjugate() for earlier, later in pairwise(recent_v))
        hz = abs(mains_hz + cmath.phase(turning) / (2 * math.pi * scene.step_s))
    at = f" at {hz:.0f} Hz" if hz else ", at a frequency that these frames cannot tell"
    summary = f"Ferroresonance: the neutral keeps swinging against the mains{at}."
    # The latest frame describes it best, being furthest from the fault that set it off.
    return scene.sighting(
        EventKind.FERRORESONANCE, scene.time_us, subharmonic_hz=hz, summary=summary
    )
