"""Feeder selection by Druml's qu and qu2 methods."""

import numpy as np

from processors.arrays import Reals
from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes
from processors.location.feeder.opinion import Opinion, memberships_by_direction
from processors.physics.charge import qu_curve, qu_slope_f
from processors.physics.waves import roughness

LEAST_RATE_HZ = 1000.0
"""Druml finds 2 kHz enough. Half of that serves, as aliased swings are counted as noise."""
_MOVED = 3.0
"""The neutral's move, against what stood before or its noise."""
_UNFORETOLD = 10.0
"""The same against a fit's misfit, which grows severalfold where the fit is carried on."""
QU2_CYCLES = 3
"""Long enough for a faint fault to raise the neutral; after that a coil hides the direction."""
_NOT_MOVED = "the neutral voltage moved little more than it did before the fault"


def qu(changes: Changes) -> Opinion:
    """The first half cycle as recorded. Standing residual currents, as in a loop, blind it."""
    before, span = _around_onset(changes, changes.cycles.length // 2)
    u0, residuals = changes.record.u0, changes.residuals
    if not np.ptp(u0[span]) > _MOVED * np.ptp(u0[before]):
        raise NotApplicableError(_NOT_MOVED)
    # Being periodic, what stood before does not average out as noise would.
    standing_a = np.sqrt(np.mean(residuals[:, before] ** 2, axis=-1) * changes.cycles.length / 4)
    error_a = np.maximum(standing_a, roughness(residuals[:, span]))
    return _opinion(changes, u0[span], residuals[:, span], error_a)


def qu2(changes: Changes) -> Opinion:
    """The same after subtracting the cycles before the fault, which removes phase splitting."""
    cycles, record = changes.cycles, changes.record
    spare = cycles.length if cycles.start >= (len(cycles.before) + 1) * cycles.length else 0
    span = slice(cycles.start - spare, record.onset + QU2_CYCLES * cycles.length)
    u0 = cycles.change(record.u0, span)
    if not (cycles.before and u0.size and u0.std() > _MOVED * cycles.noise(record.u0)):
        return _restrike(changes)
    error_a = cycles.noise(changes.residuals) * np.sqrt(1 + QU2_CYCLES / len(cycles.before))
    return _opinion(changes, u0, cycles.change(changes.residuals, span), error_a)


def _restrike(changes: Changes) -> Opinion:
    """While the neutral still rings, no cycle repeats."""
    left, misfit = unforetold(changes, np.vstack([changes.record.u0, changes.residuals]))
    u0, residuals = left[0], left[1:]
    if not np.ptp(u0) > _UNFORETOLD * misfit[0]:
        raise NotApplicableError(_NOT_MOVED)
    error_a = np.maximum(misfit[1:] * np.sqrt(len(u0)), roughness(residuals))
    return _opinion(changes, u0, residuals, error_a)


def unforetold(changes: Changes, signals: Reals) -> tuple[Reals, Reals]:
    """An eighth of a cycle from the onset, less what the last half foretells; and its error."""
    length = changes.cycles.length
    before, span = _around_onset(changes, length // 8)
    angle = 2 * np.pi * np.arange(before.start, span.stop) / length
    waves = np.array([np.cos(angle), np.sin(angle), np.ones_like(angle)])
    known = before.stop - before.start
    course = signals[..., before] @ np.linalg.pinv(waves[:, :known]) @ waves
    left = signals[..., before.start : span.stop] - course
    return left[..., known:], left[..., :known].std(axis=-1)


def _around_onset(changes: Changes, after: int) -> tuple[slice, slice]:
    """The half cycle before the fault, and from there to `after` samples past its onset."""
    onset, length = changes.record.onset, changes.cycles.length
    start = onset - max(3, length // 32)
    if start < length // 2 or onset + after > len(changes.record.u0):
        raise NotApplicableError("the fault's start was not recorded")
    return slice(start - length // 2, start), slice(start, onset + after)


def _opinion(changes: Changes, u0_v: Reals, residuals_a: Reals, noise_a: Reals) -> Opinion:
    changes.need_rate(LEAST_RATE_HZ)
    record = changes.record
    voltage, charge = qu_curve(u0_v, residuals_a, record.rate_hz)
    weights = voltage * np.arange(len(voltage), 0, -1)
    noise_f = 2 * noise_a * np.linalg.norm(weights) / (voltage @ voltage) / record.rate_hz
    amperes_per_f = 2 * np.pi * record.frequency_hz * changes.full_u0_v
    slopes_a = qu_slope_f(voltage, charge) * amperes_per_f
    support = memberships_by_direction(-slopes_a, noise_f * amperes_per_f)
    return Opinion("slope, as capacitive current", slopes_a, support)
