"""Two earth faults on different phases and feeders, each feeding the other."""

from collections.abc import Sequence

import numpy as np

from processors.arrays import Flags
from processors.episodes.capture.change import FAULT_LEVEL
from processors.episodes.capture.trace import CLEAR_OF_NOISE, Trace, wander
from processors.episodes.capture.trigger import DISPLACED
from processors.episodes.currents.shape import Shape
from processors.events import Event, EventKind
from processors.physics.earthed_neutral import is_beyond_single_phase_load
from processors.physics.overcurrent import faulted_phases

_JUMP = 4.0
"""Of Ir/U0, which is a constant of the network for as long as only one phase is at earth."""

_LEAST_PAIR_A = 15.0
"""Two feeders must both carry this much: more than a coil's resistor adds."""

_LEAST_ALONE_A = 40.0
"""With only one of the two measured: more than a coil's step or a feeder's charging current."""

_RESISTOR_RAD = np.radians(30)
"""A current this close to −U0 may be a neutral resistor's, switched in to find the fault."""

_STILL = 0.15
"""Change from one cycle to the next, against the size. Strikes and ringing change more."""

_EVIDENCE = "a second phase went to earth, and the current passes from one fault to the other"


def cross_country_shapes(trace: Trace, standing: Sequence[Event]) -> dict[int, Shape]:
    """By cycle. One that is `standing` from the scene before need not be proved again."""
    u0 = np.abs(trace.u0 - trace.u0_before)
    residuals_a = np.abs(trace.added_residuals)
    large = residuals_a * trace.amperes > _LEAST_PAIR_A
    large &= residuals_a > CLEAR_OF_NOISE * wander(trace.residuals)
    beyond_load = is_beyond_single_phase_load(
        residuals_a * trace.amperes, trace.load_a * trace.amperes
    )
    large &= (u0 > DISPLACED)[:, None] | beyond_load
    if not large.any():
        return {}
    steady = np.abs(np.diff(trace.added_residuals, axis=0)) < _STILL * residuals_a[1:]
    large &= np.pad(steady, ((1, 0), (0, 0))) | np.pad(steady, ((0, 1), (0, 0)))
    jumped, in_one_phase = _jumped(trace), _in_one_phase(trace)
    for event in standing:
        still = residuals_a > (event.fault_current_a or 0) / 2
        jumped |= still & np.isin(trace.feeders, event.feeders) & trace.neutral_floats
    carrying = large & (jumped | in_one_phase)
    shapes = {}
    for cycle in np.flatnonzero((carrying.sum(axis=1) > 1) | (large & jumped).any(axis=1)).tolist():
        feet = sorted(
            np.flatnonzero(carrying[cycle]).tolist(), key=lambda n: -residuals_a[cycle, n]
        )
        feet = [n for n in feet[:2] if residuals_a[cycle, n] > residuals_a[cycle, feet[0]] / 3]
        on = [faulted_phases(trace.added[cycle, n]) for n in feet if in_one_phase[cycle, n]]
        phases = tuple(sorted({phase for one in on for phase in one}))
        if len(phases) == 2 or (len(on) < 2 and _is_second_fault(trace, cycle, feet, jumped)):
            known = phases if len(phases) == 2 else ()
            shapes[cycle] = Shape(
                EventKind.DOUBLE_EARTH_FAULT, known, tuple(feet), _EVIDENCE, feet[0]
            )
    return shapes


def _in_one_phase(trace: Trace) -> Flags:
    """Where the residual is a fault's current. Charging current is alike in all three phases."""
    loops_a = np.sort(np.abs(trace.added - np.roll(trace.added, 1, axis=2)), axis=2)
    own_a, residuals_a = loops_a[..., 1] - 2 * loops_a[..., 0], np.abs(trace.added_residuals)
    return np.asarray(own_a > residuals_a / 2)


def _jumped(trace: Trace) -> Flags:
    """Where Ir/U0 is far above what it was once the first fault had settled."""
    u0 = trace.u0 - trace.u0_before
    held = (np.abs(u0[1:]) > FAULT_LEVEL) & (np.abs(np.diff(u0)) < _STILL * np.abs(u0[1:]))
    jumped = np.zeros(trace.residuals.shape, bool)
    if held.any() and trace.neutral_floats:
        first = int(held.argmax()) + 1
        ratios = np.abs(trace.added_residuals[first:]) / (np.abs(u0[first:, None]) + 1e-9)
        jumped[first:] = ratios > _JUMP * ratios[0]
    return jumped


def _is_second_fault(trace: Trace, cycle: int, feet: list[int], jumped: Flags) -> bool:
    currents = trace.added_residuals[cycle, feet]
    if not jumped[cycle, feet].any():
        return False
    if len(feet) == 2:
        return bool(abs(currents.sum()) < abs(currents[0]))
    resistor = abs(np.angle(-currents[0] / (trace.u0[cycle] - trace.u0_before))) < _RESISTOR_RAD
    return bool(abs(currents[0]) * trace.amperes > _LEAST_ALONE_A and not resistor)
