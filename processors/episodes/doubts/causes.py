"""Harmless or already judged causes of a shift in the voltages."""

import numpy as np

from processors.episodes.capture.trace import Trace, wander
from processors.episodes.doubts.shifts import Shift
from processors.physics.open_phase import UNBALANCE_GAIN
from processors.signal.sequence import cycle_phasors, line_to_line

_SECOND_HARMONIC = 0.3
"""Against the dip: a transformer relay's usual restraint, through a source's reactance at 2f."""

_PULSED_CYCLES = 4
"""For which it must hold. A fault's offset gives it for fewer."""


def is_carried(trace: Trace, shift: Shift) -> bool:
    """Whether a feeder's phase currents changed by more than its load's answer to the voltages.

    The cause is then on that feeder, where the rules for its currents have judged it.
    """
    moved = np.abs(shift.change(trace.voltages - trace.u0[:, None])).max()
    beyond = np.abs(shift.change(trace.currents)) > UNBALANCE_GAIN * moved * trace.load_a[:, None]
    return bool((beyond & shift.shows_in(trace.currents)).any())


def is_inrush_nearby(trace: Trace, shift: Shift) -> bool:
    """By the second harmonic that it leaves in the line voltages."""
    before, after = shift.cycle - 1, slice(shift.cycle + 1, shift.cycle + 1 + _PULSED_CYCLES)
    second_v = cycle_phasors(line_to_line(trace.scene.voltages).T, trace.scene.per_cycle, 2)
    added_v = np.abs(second_v[after] - second_v[before]).max(axis=1) - 4 * wander(second_v).max()
    dips = np.abs(trace.line_dips[after] - trace.line_dips[before]).max(axis=1)
    return bool((added_v > _SECOND_HARMONIC * dips * np.sqrt(3) * trace.level_v).all())
