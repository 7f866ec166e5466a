"""What is wrong with a minute's measurements, in words for `stream_quality`."""

import numpy as np

from processors.arrays import Flags, Phasors, Reals
from processors.frames import MOST_UNBALANCE, Frames
from processors.monitoring.insulation.memory import Memory
from processors.monitoring.insulation.minutes import LOADS, RESIDUAL, U0, Minutes

_NO_CURRENT_SIEMENS = 0.18e-6
"""2 mA at 20 kV: the noise of a minute, with room to spare."""
_NO_LOAD_A = 1.0
_SOME_LOAD_SIEMENS = 0.4e-3
"""5 A at 20 kV."""

FEEDER_PROBLEMS = (
    None,
    "its residual current is missing",
    "its residual current repeats one value",
    "it carries load but shows no residual current",
)


def carries_nothing(memory: Memory, signals: Phasors, load_a: Reals) -> Flags:
    """[feeder, minute]: an open breaker or a dead sensor, with no current where some is due."""
    loaded = abs(memory.baseline[:, LOADS.start, None]) > _SOME_LOAD_SIEMENS
    sizes = abs(np.concatenate([memory.recent[:, -1:, RESIDUAL], signals[:, :, RESIDUAL]], axis=1))
    nothing = sizes[:, 1:] < _NO_CURRENT_SIEMENS
    if nothing.any():
        # Under load, a healthy current may wander through zero, but it does not drop there.
        flowed = np.where(sizes >= _NO_CURRENT_SIEMENS, np.arange(sizes.shape[1]), 0)
        due = np.take_along_axis(sizes, np.maximum.accumulate(flowed, axis=1), axis=1)[:, 1:]
        changes = np.nan_to_num(signals - memory.baseline[:, None])
        expected = abs(memory.unexplained(changes) + memory.stepped_siemens[:, None])
        due = np.where(load_a > _NO_LOAD_A, np.minimum(due, expected), expected)
        rated = abs(memory.admittance_siemens * memory.admittance_rated)[:, None]
        at_first = rated * abs(signals[:, :, U0]) * ~(load_a > _NO_LOAD_A)
        nothing &= np.where(memory.started[:, None], due, at_first) > 5 * _NO_CURRENT_SIEMENS
    return np.asarray(nothing | (loaded & (load_a < _NO_LOAD_A / 4)))


def feeder_problems(memory: Memory, minutes: Minutes, span: slice, off: Flags) -> list[list[int]]:
    """For each minute, each feeder's index into `FEEDER_PROBLEMS`; [] if all is well."""
    missing = np.isnan(minutes.signals[:, span, RESIDUAL]) & memory.started[:, None]
    frozen, load_a = minutes.frozen[:, span], minutes.load_a[:, span]
    if not (missing | frozen | off).any():
        return []
    # With no load either, the breaker is open.
    found = [missing, frozen & ~(load_a < _NO_LOAD_A), off & (load_a >= _NO_LOAD_A)]
    problems: list[list[int]] = np.select(found, [1, 2, 3]).T.tolist()
    return problems


def voltage_problem(frames: Frames, live_v: float) -> str:
    """Of a minute without one believable frame."""
    u1_v, u2_v = frames.u1_v[-1], frames.u2_v[-1]
    if not (np.isfinite(u1_v) and np.isfinite(frames.u0_v[-1])):
        return "a phase voltage or U0 is missing"
    if u1_v <= live_v:
        return f"the busbar reads {u1_v:.0f} V, so it is dead or its voltage is misscaled"
    if u2_v > MOST_UNBALANCE * u1_v:
        return "the line voltages are unequal, as with a blown voltage-transformer fuse"
    return "U0 reads far above the phase voltage"
