"""What the trigger looks at in each window, measured for many windows at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Phasors, Reals
from processors.signal.layout import ABSENT, Layout
from processors.signal.sequence import line_to_line, sequence_components

_LOAD_JUMP = 0.1
"""Of a phase current, from one cycle to the next."""

_MAINS_SHARE = 0.8
"""Of the line voltages' power that must be positive sequence, for the busbar to count as live."""


class Movement(NamedTuple):
    """Of one window. Swings and jumps are from one cycle to the next."""

    is_mains: bool
    highest_u1_v: float
    u1_v: complex
    first_u2_v: float
    u2_v: complex
    means: Phasors
    """Of U0, and then of each residual current."""
    u0_rms_v: float
    """At any frequency, in the cycle where it is largest."""
    u0_swing_v: float
    least_jump_v: float
    most_jump_v: float
    """Of the cycles' largest differences, in any sample of any voltage."""
    load_jump_a: float
    """The most by which any phase current moved further than `_LOAD_JUMP`."""


def movements(layout: Layout, voltages: Reals, phasors: Phasors, cycles: int) -> Iterator[Movement]:
    """Of windows of so many cycles, which follow one more cycle at the front.

    `voltages` is [channel, cycle, sample], of the phases and U0; `phasors` is [cycle, column].
    """
    per_cycle = voltages.shape[2]
    window_v = voltages[:, 1:].reshape(4, -1, cycles, per_cycle)
    window_phasors = phasors[1:].reshape(-1, cycles, phasors.shape[1])
    u1, u2 = sequence_components(window_phasors.take(layout.voltages, axis=2))
    u1_v, u0 = np.abs(u1), phasors[:, layout.u0]
    watched = [layout.u0, *layout.residuals[layout.residuals != ABSENT]]
    differences_v = voltages[:, 1:] - voltages[:, :-1]
    jumps_v = np.abs(differences_v, out=differences_v).max(axis=0).max(axis=1).reshape(-1, cycles)
    currents = phasors.take(layout.phase_currents[layout.phase_currents != ABSENT], axis=1)
    load_jumps_a = np.abs(currents[1:] - currents[:-1]) - _LOAD_JUMP * np.abs(currents[:-1])
    return map(
        Movement,
        is_mains(u1_v, window_v).tolist(),
        np.fmax.reduce(u1_v, axis=1).tolist(),
        (u1.sum(axis=1) / cycles).tolist(),
        np.abs(u2[:, 0]).tolist(),
        (u2.sum(axis=1) / cycles).tolist(),
        window_phasors.sum(axis=1).take(watched, axis=1) / cycles,
        np.sqrt(np.vecdot(window_v[3], window_v[3]).max(axis=1) / per_cycle).tolist(),
        np.abs(u0[1:] - u0[:-1]).reshape(-1, cycles).max(axis=1).tolist(),
        np.fmin.reduce(jumps_v, axis=1).tolist(),
        np.fmax.reduce(jumps_v, axis=1).tolist(),
        np.fmax.reduce(load_jumps_a.reshape(len(u1), -1), axis=1, initial=0).tolist(),
    )


def is_mains(u1_v: Reals, voltages: Reals) -> Flags:
    """Whether, in some cycle, the line voltages are mostly a three-phase sine and not noise.

    `voltages` is [channel, ..., cycle, sample], with the phases first.
    """
    lines = line_to_line(voltages[:3])
    power = np.vecdot(lines, lines).sum(axis=0) / (3 * lines.shape[-1])
    return np.asarray((3 * u1_v**2 > _MAINS_SHARE * power).any(axis=-1))
