"""What the voltages alone say of an earth fault, and of ferroresonance."""

import cmath
import math
from itertools import pairwise

from processors.events import EventKind
from processors.frames import MOST_UNBALANCE
from processors.monitoring.faults.sightings.glance import Glance, Sighting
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

_SOURCE_ANGLE_DEG = 50.0, 115.0
"""Of a source's impedance with the load beside it, and room for noise."""
_CLEAR_U2_PU = 7e-4
"""More than U2 wanders within a second, and less than most breaks add."""

_COHERENT = 0.5
"""The mean of a phasor against its mean size, below which it is turning and not standing."""
_BEYOND_A_FAULT_PU = 1.25
"""A fault takes U0 to the phase voltage, and by resonance with its line a fifth further."""
_UNALIASED = 1.5
"""Frames in a mains cycle, from which a subharmonic's frequency can be told."""


def shows_a_fault(glance: Glance, feeders_healthy: bool = False) -> bool:
    """Whether U0 is more than a coil near resonance, or switching, would make it."""
    held = _RELEASE if glance.standing else 1.0
    u0_pu, step_pu, earthing = (
        glance.u0_pu / held,
        glance.step_pu / held,
        glance.substation.earthing,
    )
    u1_v, u2_v = glance.now.sequences_v
    if glance.dip > SLIGHT_DIP and step_pu >= glance.trigger_pu:
        return True
    if u2_v > MOST_UNBALANCE * u1_v or (
        step_pu and not glance.voltages_agree and u0_pu < NO_RESONANCE_PU
    ):
        return False
    if earthing in (None, Earthing.COMPENSATED):
        # Slowly, and with every feeder seen to be healthy, even this much is resonance.
        watched = feeders_healthy and glance.before is not None
        return step_pu >= glance.severe_pu or (u0_pu >= NO_RESONANCE_PU and not watched)
    if u0_pu >= glance.severe_pu:
        return True
    if glance.now.voltages_v is None or earthing is Earthing.SOLID:
        return step_pu >= glance.trigger_pu
    return step_pu >= _LEAST_STEP_PU and len(_driving_phases(glance)) == 1


def phase_from_voltages(glance: Glance) -> int | None:
    voltages_v = glance.now.voltages_v
    if voltages_v is None:
        return None
    lowest = min(range(3), key=lambda phase: abs(voltages_v[phase]))
    if abs(voltages_v[lowest]) < (1 - _TELLS_PHASE_PU) * glance.level_v:
        return lowest
    phases = _driving_phases(glance)
    if glance.dip > SLIGHT_DIP and lowest in phases:
        return lowest
    return phases[0] if len(phases) == 1 else None


def unbalance_denies(glance: Glance, phase: int, direction: complex) -> bool:
    """Whether ΔU2 rules out that this phase alone drew more current in this direction.

    A current I adds U2 = −Zs·I/3, and the source's Zs is inductive.
    """
    now, before = glance.now, glance.before
    if not (now.voltages_v and before and before.voltages_v) or glance.is_slow:
        return False
    added_v = now.negative(now.voltages_v) - before.negative(before.voltages_v)
    if glance.dip > SLIGHT_DIP or abs(added_v) < _CLEAR_U2_PU * glance.level_v:
        return False
    # From phase A, the negative sequence turns as far one way as the positive does the other.
    to_phase = (before.voltages_v[phase] - sum(before.voltages_v) / 3).conjugate()
    low, high = _SOURCE_ANGLE_DEG
    return not low < math.degrees(cmath.phase(-added_v * to_phase * direction.conjugate())) < high


def _driving_phases(glance: Glance) -> list[int]:
    """A fault's current returns through the network: U/R = −Y·ΔU0, so −U/ΔU0 has Y's angle."""
    shift_v = glance.now.u0_v - (glance.before.u0_v if glance.before and glance.step_pu else 0)
    low, high = _NETWORK_ANGLE_DEG[glance.substation.earthing]
    return [
        phase
        for phase, voltage_v in enumerate(glance.now.voltages_v or ())
        if low < math.degrees(cmath.phase(-voltage_v * shift_v.conjugate())) < high
    ]


def jumped_neutral(glance: Glance) -> Sighting | None:
    """Ferroresonance at mains frequency: U0 stands further out than any one fault could put it."""
    if glance.substation.earthing not in (None, Earthing.ISOLATED):  # Any earthing damps it.
        return None
    held = _RELEASE if glance.standing else 1.0
    beyond_pu = 1 + held * (_BEYOND_A_FAULT_PU - 1)
    u1_v, u2_v = glance.now.sequences_v
    if glance.u0_pu < beyond_pu or not (u2_v < MOST_UNBALANCE * u1_v and glance.voltages_agree):
        return None
    summary = (
        f"Ferroresonance at mains frequency: the neutral stands at {glance.u0_pu:.0%}, further than"
        " an earth fault puts it. An open phase can feed it: look for a broken conductor too."
    )
    return glance.sighting(
        EventKind.FERRORESONANCE, glance.time_us, u0_percent=100 * glance.u0_pu, summary=summary
    )


def ferroresonance(glance: Glance) -> Sighting | None:
    """A large U0 that turns against the mains. So does a ring-down, which does not last."""
    recent_v = glance.recent_u0_v
    if glance.is_slow:
        return None
    sizes_v = sorted(map(abs, recent_v))
    size_pu = sizes_v[len(sizes_v) // 2] / glance.level_v
    if not size_pu > _RELEASE * glance.trigger_pu or abs(sum(recent_v)) > _COHERENT * sum(sizes_v):
        return None
    mains_hz, hz = glance.substation.frequency_hz, None
    if mains_hz and glance.step_s * mains_hz * _UNALIASED < 1:
        turning = sum(later * earlier.conjugate() for earlier, later in pairwise(recent_v))
        hz = abs(mains_hz + cmath.phase(turning) / (2 * math.pi * glance.step_s))
    at = f" at {hz:.0f} Hz" if hz else ", at a frequency that these frames cannot tell"
    summary = f"Ferroresonance: the neutral keeps swinging against the mains{at}."
    # The latest frame describes it best, being furthest from the fault that set it off.
    return glance.sighting(
        EventKind.FERRORESONANCE, glance.time_us, subharmonic_hz=hz, summary=summary
    )
