"""A switch's poles move one after another, and swing the neutral as a brief earth fault does.

Only that feeder's own currents, beside the phase voltages, tell the two apart.
"""

import numpy as np

from processors.arrays import Reals
from processors.episodes.arcs.strikes import BREAKER_BURSTS, sudden_part
from processors.episodes.capture.trace import Trace, wander
from processors.episodes.doubts.event import doubt_event
from processors.episodes.earth.imitators import load_step
from processors.events import Event
from processors.physics.open_phase import POLE_SCATTER_CYCLES

_LARGEST_POLE = 0.25 / 3
"""Of the network's capacitance: one phase of the largest section. The neutral jumps by up to twice
this as it closes, and beside a coil grows by π times this in each cycle."""

_AT_ITS_HEIGHT, _FALLEN_BACK = 0.8, 0.5
"""Of the swing. A fault that stands overshoots, but never to twice where it settles."""

_CLEAR = 25.0
"""A current against its wander: about seven times the noise on a sample."""

_STANDS = 0.02
"""Of the swing, from one cycle to the next. The slowest ring-down loses more."""

_BREAKER_CYCLES, _LARGEST_FEEDER = 4, 0.35
"""For how long a breaker's poles leave the neutral at its height, and how far off: the charge that
is trapped on a third of the network."""

_INTO_U1 = 0.03
"""Of a change of U0, which unmatched sensors show as a change of U1."""


def switched_poles(trace: Trace, fault: Event) -> Event | None:
    """The doubt that takes the earth fault's place, if three poles could have done all of it."""
    scene = trace.scene
    first = scene.sample_at(fault.start_us) // scene.per_cycle
    if fault.evolved_into or first < 1:
        return None
    sizes = np.abs(trace.u0[first - 1 :] - trace.u0[first - 1])
    last = int(np.flatnonzero(sizes >= _AT_ITS_HEIGHT * sizes.max())[-1])
    passed = last <= POLE_SCATTER_CYCLES and sizes[-1] < _FALLEN_BACK * sizes.max()
    if not passed or (fault.strikes or 0) >= BREAKER_BURSTS:
        return None
    if _is_slight(trace, fault, first, sizes[: last + 1]):
        switch, needs = "a section switched pole by pole", "that feeder's residual current"
    elif _came_with_load(trace, fault, first, sizes[: last + 1]):
        switch, needs = "the poles of a feeder's breaker", "that feeder's phase currents"
    else:
        return None
    size = f" by {sizes.max():.0%} of the phase voltage" if scene.knows_level else ""
    return doubt_event(
        fault.substation,
        trace,
        range(first, first + last),
        seen=f"The neutral swung{size}, and came back",
        either=f"an earth fault that went out, or {switch}",
        needs=needs if scene.has_phases else "the phase voltages",
    )


def _is_slight(trace: Trace, fault: Event, first: int, swing: Reals) -> bool:
    scene = trace.scene
    # Between an arc's strikes the neutral decays. Between poles it stands.
    moves = np.abs(np.diff(swing))
    stands = fault.arcing and len(moves) > 3 and np.median(moves) < _STANDS * swing.max()
    if (_is_judged(trace, fault) and not stands) or (fault.arcing and fault.strikes == 1):
        return False
    jump = np.abs(sudden_part(scene, scene.u0)[first * scene.per_cycle :]).max() / scene.peak_v
    return bool(jump < 2 * _LARGEST_POLE and np.diff(swing).max(initial=0) < np.pi * _LARGEST_POLE)


def _is_judged(trace: Trace, fault: Event) -> bool:
    """Whether its feeder's residual current was clear enough to tell a capacitance by."""
    if not trace.scene.has_phases or fault.feeder not in trace.feeders:
        return False
    added = trace.added_residuals[:, trace.feeders.index(fault.feeder)]
    return bool(np.abs(added).max() > _CLEAR * wander(added))


def _came_with_load(trace: Trace, fault: Event, first: int, swing: Reals) -> bool:
    """The voltage stepped for good at that instant, which no earth fault makes it do."""
    if trace.has_phases_of(fault.feeder) or not trace.scene.has_phases:
        return False
    if len(swing) - 1 > _BREAKER_CYCLES or swing.max() > _LARGEST_FEEDER:
        return False
    return bool(load_step(trace.scene, first) > _INTO_U1 * abs(trace.u0[-1] - trace.u0[first - 1]))
