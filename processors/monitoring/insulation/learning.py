"""Feeder admittances, learned whenever something else moves U0 (Hänninen 2001, section 4.4).

The feeder that moved U0 must never learn from it: it would take its own fault for its admittance.
"""

import math

from processors.monitoring.insulation.admittance import Point
from processors.monitoring.insulation.baseline import WANDER_S, Baseline, Sample
from processors.monitoring.insulation.feeder import SUSPECT, Look
from processors.monitoring.insulation.minutes import SLICE_US
from processors.monitoring.insulation.steps import STEP_SURPRISE
from processors.units import MINUTE_US

_LEAST_SHIFT_PU = 0.001
_LARGE_SHIFT_PU = 0.004
_LEAST_SHARE, _LARGE_SHARE = 0.02, 0.15
"""Of U0 itself, which near resonance wanders with the mains frequency."""
_LONGEST_US = 3 * MINUTE_US
_TRAVEL = 3
_UNREMARKABLE = 2.0


def is_quick_shift(before: Sample, now: Sample) -> bool:
    """Slow movement teaches nothing, as weather moves U0 and the feeders' own currents at once."""
    return (
        _shifted(before, now, _LEAST_SHIFT_PU, _LEAST_SHARE)
        and now.time_us - before.time_us <= _LONGEST_US
    )


def learn_from_shift(looks: list[Look], suspects: set[str], shifts: int) -> bool:
    """Gives whether the shift came from outside the feeders; `shifts` is how many came in a row.

    A feeder that caused it is marked as having jumped.
    """
    source = max(looks, key=lambda look: look.jump_surprise)
    last, now = source.baseline.last, source.now
    large = _shifted(last, now, _LARGE_SHIFT_PU, _LARGE_SHARE)
    # Only a coil moves on and on. There, a mild surprise is the sensor's angle error.
    travelling = shifts >= _TRAVEL and now.time_us - last.time_us < 2 * SLICE_US and not suspects
    outside = source.jump_surprise < (STEP_SURPRISE if travelling else SUSPECT)
    source.jumped = source.jumped or not outside
    # Near resonance, a fault's flicker moves U0 and hardly shows in its own current.
    sure = not outside or travelling or (large and not suspects) or _neutral_changed(looks)
    blameless = outside and (travelling or source.jump_surprise < _UNREMARKABLE)
    surely_coil = outside and large and sure
    for look in looks:
        if (look.id in suspects and not surely_coil) or (look is source and not blameless):
            continue
        if not sure and (suspects or look.baseline.admittance.known):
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


def _shifted(before: Sample, now: Sample, least_pu: float, share: float) -> bool:
    u0_pu = before.point.u0_pu
    return abs(now.point.u0_pu - u0_pu) >= max(least_pu, share * abs(u0_pu))


def _neutral_changed(looks: list[Look]) -> bool:
    """The feeders' currents return through the neutral.

    While its admittance stays the same their sum is proportional to U0, whatever a feeder does.
    """
    before, now = looks[0].baseline.last.point.u0_pu, looks[0].now.point.u0_pu
    sum_before = sum(look.baseline.last.point.current_s for look in looks)
    sum_now = sum(look.now.point.current_s for look in looks)
    noise_s = math.sqrt(sum(look.now.noise_since(look.baseline.last) for look in looks))
    allowed = 6 * WANDER_S * abs(now - before) + 2 * noise_s * abs(now)
    return abs(sum_before * now - sum_now * before) > allowed
