"""Feeder admittances, learned whenever something else moves U0 (Hänninen 2001, section 4.4).

The feeder that moved U0 must never learn from it: it would take its own fault for its admittance.
"""

from processors.monitoring.admittance import Point
from processors.monitoring.baseline import WANDER_S, Baseline, Sample
from processors.monitoring.feeder import SUSPECT, Look
from processors.monitoring.steps import STEP_SURPRISE

_LEAST_SHIFT_PU = 0.001
_LEAST_SHIFT_FOR_A_SUSPECT_PU = 0.004
_LONGEST_US = 180_000_000
_TRAVEL = 3
_UNREMARKABLE = 2.0


def is_quick_shift(before: Sample, now: Sample) -> bool:
    """Slow movement teaches nothing, as weather moves U0 and the feeders' own currents at once."""
    shift_pu = abs(now.point.u0_pu - before.point.u0_pu)
    return shift_pu >= _LEAST_SHIFT_PU and now.time_us - before.time_us <= _LONGEST_US


def learn_from_shift(looks: list[Look], suspects: set[str], shifts: int) -> bool:
    """Gives whether the shift came from outside the feeders; `shifts` is how many came in a row.

    A feeder that caused it is marked as having jumped.
    """
    source = max(looks, key=lambda look: look.jump_surprise)
    coil = _neutral_changed(looks)
    # Only a coil moves on and on. There, a mild surprise is the sensor's angle error.
    travelling = coil and shifts >= _TRAVEL and source.id not in suspects
    outside = source.jump_surprise < (STEP_SURPRISE if travelling else SUSPECT)
    source.jumped = source.jumped or not outside
    blameless = outside and (shifts >= _TRAVEL or source.jump_surprise < _UNREMARKABLE)
    shift_pu = abs(source.now.point.u0_pu - source.baseline.last.point.u0_pu)
    surely_coil = coil and outside and shift_pu >= _LEAST_SHIFT_FOR_A_SUSPECT_PU
    for look in looks:
        if (look.id in suspects and not surely_coil) or (look is source and not blameless):
            continue
        if look.jump.passive and look.jump_surprise < STEP_SURPRISE:
            baseline = look.baseline
            noise = look.now.noise_since(baseline.last)
            baseline.admittance.learn(baseline.last.point, look.now.point, noise)
    return surely_coil or (outside and not suspects)


def learn_from_heavy_fault(baseline: Baseline, now: Point) -> None:
    """For a feeder that the fault is not on."""
    residual, noise = baseline.residual(now), baseline.wander_variance
    if residual.passive and residual.surprise(noise) < 2 * STEP_SURPRISE:
        baseline.admittance.learn(baseline.healthy, now, noise)


def _neutral_changed(looks: list[Look]) -> bool:
    """The feeders' currents return through the neutral.

    While its admittance stays the same their sum is proportional to U0, whatever a feeder does.
    """
    before, now = looks[0].baseline.last.point.u0_pu, looks[0].now.point.u0_pu
    sum_before = sum(look.baseline.last.point.current_s for look in looks)
    sum_now = sum(look.now.point.current_s for look in looks)
    return abs(sum_before * now - sum_now * before) > 6 * WANDER_S * abs(now - before)
