"""One feeder's healthy state, and the steps by which switching changes it.

A step is folded into the baseline; a slow change never is, beyond a fixed drift a day. That is why
a fault cannot drag the baseline along, however slowly it grows.
"""

from dataclasses import dataclass

from processors.monitoring.admittance import Admittance, Point, Residual
from processors.monitoring.fault_fit import FITS, fit_fault

WANDER_S = 0.45e-6
"""How far a healthy feeder strays from its baseline in a day: load leaks into the sensor."""
JITTER_S = 0.1e-6
"""The same, from one minute to the next."""
STEP_SURPRISE = 16.0

_DAY_S = 86_400
_SETTLING_S = 600.0
_STEP_WATCH_US = 600_000_000
_LONGEST_WAIT_US = 120_000_000
_GAP_US = 300_000_000
_LOAD_STEP = 0.2


@dataclass(slots=True)
class Sample:
    """A feeder over one span."""

    time_us: int
    point: Point
    load_a: float
    noise_variance: float

    def noise_since(self, before: "Sample") -> float:
        """Variance of a healthy change between the two."""
        hours = min((self.time_us - before.time_us) / 3600e6, 1.0)
        wander = (WANDER_S * hours) ** 2 * 2
        return self.noise_variance + before.noise_variance + JITTER_S**2 + wander


@dataclass(slots=True)
class Step:
    """A sudden change that is not yet explained."""

    start_us: int
    before: Sample
    fault_before_s: float
    across_gap: bool


@dataclass(slots=True)
class Baseline:
    admittance: Admittance
    healthy: Point
    last: Sample
    before_last: Sample
    age_s: float = 0.0
    wander_variance: float = WANDER_S**2
    step: Step | None = None

    def jump(self, now: Sample) -> tuple[Residual, float]:
        """What U0 does not explain of the change since the last span, and its χ²."""
        residual = self.admittance.residual(self.last.point, now.point)
        return residual, residual.surprise(now.noise_since(self.last))

    def follow_steps(
        self, now: Sample, jumped: bool, fault_s: float, threshold_s: float
    ) -> Step | None:
        """Take in a span. Gives the step that has turned out to be switching, if one has.

        `fault_s` is the fault conductance that stood before this span.
        """
        last, step = self.last, self.step
        if jumped and step is None:
            # The step may have begun within the last span.
            across_gap = now.time_us - last.time_us > _GAP_US
            recent = last.time_us - self.before_last.time_us <= _LONGEST_WAIT_US
            before = self.before_last if recent else last
            self.step = Step(now.time_us, before, fault_s, across_gap)
        self.before_last, self.last = last, now
        if step is None or (jumped and now.time_us - step.start_us < _LONGEST_WAIT_US):
            return None

        switching = self._is_switching(step, now, threshold_s)
        if switching is None:
            return None
        self.step, self.before_last = None, now
        if not switching:
            return None
        self.healthy = Point(
            self.healthy.current_s + now.point.current_s - step.before.point.current_s,
            self.healthy.u0_pu + now.point.u0_pu - step.before.point.u0_pu,
        )
        self.admittance.doubt()
        return step

    def _is_switching(self, step: Step, now: Sample, threshold_s: float) -> bool | None:
        """None while the step looks like a fault but a coil's retuning could still unmask it."""
        residual = self.admittance.residual(step.before.point, now.point)
        noise, u0_pu = now.noise_since(step.before), now.point.u0_pu
        if residual.surprise(noise) < FITS or step.fault_before_s > 3 * threshold_s:
            return False
        if self._ended_a_fault(step, now, residual, threshold_s):
            return False
        fit = fit_fault(residual, u0_pu, noise)
        if fit.misfit > FITS or (_load_moved(step.before, now) and self._is_fresh(step, now)):
            return True
        if step.across_gap or step.fault_before_s > threshold_s / 2:
            return False
        if now.time_us - step.start_us < _STEP_WATCH_US:
            return None
        return fit.conductance_s < 0.75 * threshold_s

    @staticmethod
    def _is_fresh(step: Step, now: Sample) -> bool:
        return not step.across_gap and now.time_us - step.start_us <= _LONGEST_WAIT_US

    def _ended_a_fault(
        self, step: Step, now: Sample, residual: Residual, threshold_s: float
    ) -> bool:
        if step.fault_before_s < threshold_s / 2:
            return False
        left_s = abs(self.admittance.residual(self.healthy, now.point).current_s)
        if step.fault_before_s > threshold_s and left_s < step.fault_before_s / 2:
            return True
        gone = fit_fault(residual, now.point.u0_pu, now.noise_since(step.before), sign=-1)
        return gone.misfit <= FITS and gone.conductance_s < step.fault_before_s + threshold_s / 2

    def drift(
        self, residual: Residual, off_axis_s: float, duration_s: float, limit_s_per_day: float
    ) -> None:
        """Follow the seasons, and learn how restless this feeder is in ways no fault can be."""
        self.age_s += duration_s
        current_s = residual.current_s
        size_s = abs(current_s)
        if self.age_s <= _SETTLING_S:
            share = duration_s / self.age_s  # The first span alone would leave its noise behind.
        else:
            share = min(limit_s_per_day * duration_s / _DAY_S / size_s, 1.0) if size_s else 0.0
        self.healthy = Point(self.healthy.current_s + share * current_s, self.healthy.u0_pu)

        weight = duration_s / min(self.age_s + 3600, 3 * _DAY_S)
        seen = min(off_axis_s**2, 25 * self.wander_variance)
        self.wander_variance += weight * (seen - self.wander_variance)
        self.wander_variance = max(self.wander_variance, WANDER_S**2)


def _load_moved(before: Sample, now: Sample) -> bool:
    """A fault this faint draws no load, and a section of line takes its customers with it."""
    return abs(now.load_a - before.load_a) > _LOAD_STEP * max(now.load_a, before.load_a, 5.0)
