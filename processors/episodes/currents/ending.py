"""How a fault that was told by its current came to an end."""

from enum import Enum

import numpy as np

from processors.episodes.capture.trace import DEAD_PU, Trace
from processors.episodes.currents.shape import Shape, fault_sizes
from processors.episodes.knowledge import Knowledge
from processors.physics.overcurrent import LONGEST_SELF_CLEARING_CYCLES, SLIGHT_DIP

_SELF_EXTINGUISHING_A = 150.0
"""Arcs in open air go out by themselves up to about 60 A. This leaves room."""

_FASTEST_BREAKER_CYCLES = 1.5
"""No relay and breaker act sooner, so a shorter fault went out by itself."""

_AFTERMATH_CYCLES = 4
"""Within which all of a breaker's poles have cleared."""


class Ending(Enum):
    STANDING = "not seen to end"
    TRIPPED = "ended by a breaker"
    CUT_OFF = "cleared by a breaker or fuse elsewhere"
    BRIEF = "gone within four cycles, with the supply still on"
    WENT_OUT = "went out by itself"
    EVOLVED = "spread to more phases"


def ending(trace: Trace, known: Knowledge, shape: Shape, cycles: range, samples: int) -> Ending:
    """Of a fault that lasted `samples`, within `cycles`."""
    scene = trace.scene
    if cycles.stop == scene.cycles:
        return Ending.STANDING
    instant = samples < _FASTEST_BREAKER_CYCLES * scene.per_cycle
    end_us = scene.time_us(cycles.stop * scene.per_cycle)
    if _was_switched_off(trace, shape, cycles.stop, instant) or known.opening_near(end_us):
        return Ending.TRIPPED
    heavy = trace.dip[cycles].max() > SLIGHT_DIP or shape.carrier is None
    heavy |= fault_sizes(trace, shape)[cycles].max() * trace.amperes > _SELF_EXTINGUISHING_A
    if instant or not heavy:
        return Ending.WENT_OUT
    brief = samples <= LONGEST_SELF_CLEARING_CYCLES * scene.per_cycle
    return Ending.BRIEF if brief else Ending.CUT_OFF


def _was_switched_off(trace: Trace, shape: Shape, stop: int, instant: bool) -> bool:
    """A faulted phase has lost its current, or all of them their voltage."""
    after, phases = slice(stop, stop + _AFTERMATH_CYCLES), list(shape.phases or (0, 1, 2))
    carriers = [n for n in {*shape.feeders, shape.carrier} if n is not None]
    if instant:  # a fuse may be that fast; but a feeder with no load shows no opening
        carriers = [n for n in carriers if trace.load_a[n] >= trace.scale_a[n]]
    dead = trace.scene.has_phases and (np.abs(trace.voltages[after][-1, phases]) < DEAD_PU).all()
    return bool(dead or trace.open_poles[after][:, carriers][..., phases].any())
