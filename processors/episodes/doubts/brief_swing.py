"""A section that is switched pole by pole swings the neutral as a brief, resistive fault does.

Only that feeder's residual current, beside the phase voltages, tells the two apart.
"""

import numpy as np

from processors.episodes.arcs.strikes import BREAKER_BURSTS, sudden_part
from processors.episodes.capture.trace import Trace
from processors.episodes.doubts.event import doubt_event
from processors.events import Event, EventKind
from processors.physics.open_phase import POLE_SCATTER_CYCLES

_LARGEST_POLE = 0.25 / 3
"""Of the network's capacitance: one phase of the largest section. The neutral jumps by up to twice
this as it closes, and beside a coil grows by π times this in each cycle."""

_AT_ITS_HEIGHT, _FALLEN_BACK = 0.8, 0.5
"""Of the swing. A fault that stands overshoots, but never to twice where it settles."""


def pole_by_pole(trace: Trace, fault: Event) -> Event | None:
    """The doubt that takes the earth fault's place, if three poles could have done all of it."""
    scene = trace.scene
    first = scene.sample_at(fault.start_us) // scene.per_cycle
    judged = scene.has_phases and fault.feeder in trace.feeders
    lone_strike = fault.arcing and fault.strikes == 1
    if fault.kind is not EventKind.EARTH_FAULT or fault.evolved_into or first < 1:
        return None
    if judged or lone_strike or (fault.strikes or 0) >= BREAKER_BURSTS:
        return None
    swing = trace.u0[first - 1 :] - trace.u0[first - 1]
    sizes = np.abs(swing)
    last = int(np.flatnonzero(sizes >= _AT_ITS_HEIGHT * sizes.max())[-1])
    if last > POLE_SCATTER_CYCLES or sizes[-1] > _FALLEN_BACK * sizes.max():
        return None
    jump = np.abs(sudden_part(scene, scene.u0)[first * scene.per_cycle :]).max() / scene.peak_v
    if jump > 2 * _LARGEST_POLE or np.diff(sizes).max() > np.pi * _LARGEST_POLE:
        return None
    size = f" by {sizes.max():.0%} of the phase voltage" if scene.knows_level else ""
    return doubt_event(
        fault.substation,
        trace,
        range(first, first + last),
        seen=f"The neutral swung{size}, and came back",
        either="a resistive earth fault that went out, or a section switched pole by pole",
        needs="that feeder's residual current, with the phase voltages",
    )
