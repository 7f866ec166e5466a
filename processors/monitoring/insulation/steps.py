"""Whether a sudden change on a feeder is switching, or a fault coming or going."""

import math
from dataclasses import dataclass, replace

from processors.monitoring.insulation.admittance import RATED_ERROR, Admittance, Point, Residual
from processors.monitoring.insulation.baseline import Baseline, Layout, Sample
from processors.monitoring.insulation.fault_fit import FITS, fit_fault
from processors.units import MINUTE_US

STEP_SURPRISE = 16.0

_WATCH_US = 10 * MINUTE_US
_LONGEST_WAIT_US = 2 * MINUTE_US
_RETUNED_US = 3 * MINUTE_US
_GAP_US = 5 * MINUTE_US
_SAME_SIZE = 0.25
_NOTHING = 2.5**2


@dataclass(slots=True)
class Step:
    """A sudden change that is not yet explained."""

    start_us: int
    before: Sample
    admittance: Admittance
    """As it was known before the step."""
    fault_before_s: float
    across_gap: bool
    transferred: bool
    """Another feeder changed by the opposite amount at the same moment."""
    after: Sample | None = None

    @classmethod
    def at(cls, baseline: Baseline, now: Sample, fault_s: float, transferred: bool) -> "Step":
        last = baseline.last
        # The step may have begun within the last span.
        recent = last.time_us - baseline.before_last.time_us <= _LONGEST_WAIT_US
        before = baseline.before_last if recent else last
        across_gap = now.time_us - last.time_us > _GAP_US
        admittance = replace(baseline.admittance)
        return cls(now.time_us, before, admittance, fault_s, across_gap, transferred)

    def settled(self, now: Sample, jumped: bool) -> bool:
        return not jumped or now.time_us - self.start_us >= _LONGEST_WAIT_US


def cancel(one_s: complex, other_s: complex) -> bool:
    return abs(one_s + other_s) < _SAME_SIZE * abs(one_s)


def resolve(step: Step, baseline: Baseline, now: Sample, threshold_s: float) -> bool | None:
    """Whether the step was switching, in which case the baseline is moved.

    None while it looks like a fault, but the coil's retuning could yet show that it is not one.
    """
    change = baseline.admittance.residual(step.before.point, now.point, recent=True)
    step.after = step.after or now
    small = abs(change.current_s) < threshold_s / 2
    nothing = small and change.surprise(now.noise_since(step.before)) < _NOTHING
    if nothing or step.fault_before_s > 3 * threshold_s:
        return False
    carried = step.admittance.residual(baseline.healthy, step.before.point)
    if layout := _layout_returned_to(baseline, now.point, carried.current_s, change):
        baseline.switch_back(step.admittance, layout)
        return True
    if _ended_a_fault(step, baseline, now, change, threshold_s):
        return False
    switching = _is_switching(step, baseline, now, change, threshold_s)
    if switching:
        faulty = step.fault_before_s > threshold_s / 2
        carried_s = carried.current_s if faulty else carried.beyond_doubt_s(threshold_s**2 / 9)
        baseline.switch(step.admittance, now.point, carried_s, abs(change.current_s))
    return switching


def _is_switching(
    step: Step, baseline: Baseline, now: Sample, change: Residual, threshold_s: float
) -> bool | None:
    fit = fit_fault(change, now.point.u0_pu, now.noise_since(step.before))
    age_us = now.time_us - step.start_us
    if fit.misfit > FITS or step.transferred or baseline.admittance.differs(step.admittance):
        return True
    if step.across_gap:
        return False
    if age_us >= _RETUNED_US and _coil_followed(step, baseline, now):
        return True
    if age_us <= _LONGEST_WAIT_US and baseline.load_moved(step.before.load_a, now.load_a):
        return True
    if step.fault_before_s > threshold_s / 2:
        return False
    return None if age_us < _WATCH_US else fit.conductance_s < 0.75 * threshold_s


def _coil_followed(step: Step, baseline: Baseline, now: Sample) -> bool:
    """Whether the coil has come to rest elsewhere, and on the way showed a changed capacitance."""
    if step.after is None or not step.admittance.known:
        return False
    before, after = step.before.point, step.after.point
    first_pu, second_pu = after.u0_pu - before.u0_pu, now.point.u0_pu - after.u0_pu
    resting = abs(now.point.u0_pu - baseline.before_last.point.u0_pu) < abs(second_pu) / 10
    if not resting or not 0 < abs(first_pu) < 4 * abs(second_pu):
        return False
    # Had a fault moved U0 again, the feeder would have answered just as it did the first time.
    first_s = step.admittance.residual(before, after).current_s
    second = step.admittance.residual(after, now.point)
    if cancel(first_s / first_pu, -second.current_s / second_pu):
        return False
    noise_s = math.sqrt(now.noise_since(step.after))
    return abs(second.turned_s.imag) > RATED_ERROR * second.answer_s + 2 * noise_s


def _layout_returned_to(
    baseline: Baseline, now: Point, carried_s: complex, change: Residual
) -> Layout | None:
    """Most switching is undone within hours, and the old baseline is better than any new one."""
    for layout in baseline.earlier:
        left_s = layout.admittance.residual(layout.healthy, now).current_s
        if min(abs(left_s), abs(left_s - carried_s)) < _SAME_SIZE * abs(change.current_s):
            return layout
    return None


def _ended_a_fault(
    step: Step, baseline: Baseline, now: Sample, change: Residual, threshold_s: float
) -> bool:
    fault_s = step.fault_before_s
    if fault_s < threshold_s / 2:
        return False
    if abs(baseline.residual(now.point).current_s) < fault_s / 2:
        return True
    gone = fit_fault(change, now.point.u0_pu, now.noise_since(step.before), sign=-1)
    return gone.misfit <= FITS and gone.conductance_s < fault_s + threshold_s / 2
