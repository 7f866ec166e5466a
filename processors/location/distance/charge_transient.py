"""The charge transient, which all the distance methods read (Hänninen §2.7, §5.2)."""

import numpy as np

from processors.arrays import Reals
from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes

LOWEST_HZ = 100.0
HIGHEST_HZ = 2000.0
"""The thesis met 100 to 800 Hz; small networks with a near fault ring faster."""
LEAST_AMPLITUDE = 0.02
"""Against the phase voltage. A strike at a voltage zero leaves less, lost among harmonics."""
RISEN, STILL = 0.2, 0.02
"""Of the neutral's first swing: surely under way, and not yet begun."""
HELD_DOWN = 0.5
"""Of its voltage. A fault of 50 Ω leaves a phase far less."""


def strike(changes: Changes) -> int:
    """The last sample before the neutral voltage leaves its course: finer than the onset."""
    changes.need_pre_fault()
    cycles = changes.cycles
    span = slice(cycles.start, changes.record.onset + cycles.length // 2)
    size = np.abs(cycles.change(changes.record.u0, span))
    if not size.any():
        raise NotApplicableError("the neutral voltage did not move")
    risen = int(np.argmax(size > RISEN * size.max()))
    still = np.flatnonzero(size[:risen] < STILL * size.max())
    if not len(still):
        raise NotApplicableError("the fault has no distinct start")
    return cycles.start + int(still[-1])


def transient(changes: Changes, signal: Reals) -> Reals:
    """A cycle from the strike, less the next cycle: the mains and its harmonics cancel."""
    start, length = strike(changes), changes.cycles.length
    if start + 2 * length > min(changes.record.end, len(changes.record.u0)):
        raise NotApplicableError("the fault did not last two cycles")
    following = slice(start + length, start + 2 * length)
    if (
        changes.record.voltages[:, following].std(axis=-1).min()
        > HELD_DOWN * changes.phase_voltage_v
    ):
        raise NotApplicableError("the fault did not hold its phase down for two cycles")
    return signal[..., start : start + length] - signal[..., following]


def charge_transient_hz(changes: Changes) -> float:
    """The peak of the neutral voltage's transient spectrum. Overdamped faults have none."""
    u0 = transient(changes, changes.record.u0)
    size = 32 * len(u0)
    spectrum = np.abs(np.fft.rfft(u0, size))
    peak_hz = float(spectrum.argmax() * changes.record.rate_hz / size)
    large = np.abs(u0).max() > LEAST_AMPLITUDE * changes.phase_voltage_v
    if not (large and LOWEST_HZ <= peak_hz <= min(HIGHEST_HZ, changes.rate_hz / 3)):
        raise NotApplicableError("there is no oscillating charge transient")
    return peak_hz
