"""Every feeder's fault conductance, span by span, with the imitators of a fault taken out."""

import cmath
import math
from collections.abc import Collection
from dataclasses import dataclass, field

from processors.alerts import Rule
from processors.events import Event
from processors.monitoring.insulation.admittance import Admittance, Point, Residual
from processors.monitoring.insulation.baseline import WANDER_S, Baseline, Sample
from processors.monitoring.insulation.crosstalk import follows_load, u0_ignores
from processors.monitoring.insulation.fault_fit import FITS, PHASE_VOLTAGES_PU, fit_fault
from processors.monitoring.insulation.feeder import SUSPECT, FeederInsulation, Look
from processors.monitoring.insulation.imitators import Imitators, ImitatorState
from processors.monitoring.insulation.learning import (
    is_quick_shift,
    learn_from_heavy_fault,
    learn_from_shift,
)
from processors.monitoring.insulation.minutes import Minute, Span
from processors.monitoring.insulation.steps import STEP_SURPRISE, Step, cancel, resolve
from processors.monitoring.insulation.weather import Weather
from processors.monitoring.ledger import Ledger

_RESTLESS = 1e-3
"""Mains frequency and wind move a capacitance by this share. It tells while U0 is high."""
_NO_CURRENT_S = 0.3e-6
_SECOND_SUSPECT = 7.0**2
"""Beside a stronger fault, whose U0 magnifies every error in the admittances."""


@dataclass
class InsulationState:
    feeders: dict[str, FeederInsulation] = field(default_factory=dict)
    imitators: ImitatorState = field(default_factory=ImitatorState)
    shifts: int = 0
    """For how many spans in a row U0 has been on the move."""


class Insulation:
    def __init__(self, ledger: Ledger, state: InsulationState) -> None:
        self._ledger = ledger
        self._imitators = Imitators(ledger, state.imitators)
        self._state = state
        self.feeders = state.feeders

    def feeder(self, feeder_id: str) -> FeederInsulation:
        feeder = self.feeders.get(feeder_id)
        if feeder is None:
            feeder = self.feeders[feeder_id] = FeederInsulation()
        return feeder

    def admittance(self, feeder_id: str, u1_v: float | None) -> Admittance | None:
        """As learned, else from the nameplate, which is taken at `u1_v` if nothing is rated."""
        feeder = self.feeders.get(feeder_id)
        learned = feeder and (feeder.baseline.admittance if feeder.baseline else feeder.admittance)
        if learned:
            return learned
        substation = self._ledger.substation
        capacitive_a = substation.feeder(feeder_id).capacitive_a
        voltage_v = substation.phase_voltage_v or u1_v
        if capacitive_a and voltage_v:
            return Admittance.from_nameplate(capacitive_a / voltage_v)
        return None

    def reset(self, feeder_id: str, time_us: int | None) -> None:
        """The next span is the new baseline. What was learned of the admittance stays, in doubt."""
        admittance = self.admittance(feeder_id, None)
        if admittance:
            admittance.doubt()
        self.feeders[feeder_id] = FeederInsulation(admittance=admittance, not_before_us=time_us)

    def measure(self, minute: Minute, span: Span, suspected: Collection[str]) -> list[str]:
        """Update `fit` and `clear` of the feeders that the span measured, and name them."""
        looks = []
        for column, feeder_id in enumerate(minute.feeders):
            if look := self._look(feeder_id, column, minute, span):
                looks.append(look)
        if not looks:
            return []
        self._learn(looks, span, suspected)
        for look in looks:
            self._follow_steps(look, looks)
        self._assess(looks, span)
        return [look.id for look in looks]

    def inherit(self, feeder_id: str, fault: tuple[int, float], start_us: int) -> None:
        """A standing fault's phase and conductance, for a feeder that may have no baseline yet."""
        feeder = self.feeder(feeder_id)
        if feeder.baseline is None:
            feeder.inherited_fault, feeder.not_before_us = fault, start_us

    def learn_from_fault(self, minute: Minute, span: Span, fault: Event | None) -> None:
        """A heavy fault hides every faint one, but shows the other feeders' admittances well."""
        if fault is None or fault.feeder is None:
            return
        for feeder_id, current_s in zip(minute.feeders, span.currents_s, strict=True):
            baseline = self.feeder(feeder_id).baseline
            if baseline and feeder_id != fault.feeder and cmath.isfinite(current_s):
                learn_from_heavy_fault(baseline, Point(current_s, span.u0_pu))

    def finish(self) -> None:
        self._imitators.finish()
        for feeder in self.feeders.values():
            if feeder.baseline is None:
                feeder.inherited_fault = None

    def _look(self, feeder_id: str, column: int, minute: Minute, span: Span) -> Look | None:
        current_s = span.currents_s[column]
        if minute.frozen[column] or not cmath.isfinite(current_s):
            return None
        feeder = self.feeder(feeder_id)
        if feeder.not_before_us is not None and span.start_us <= feeder.not_before_us:
            return None
        seen, known = minute.frame_variances[column], feeder.frame_variance
        if known:
            seen = known + (min(seen, 4 * known) - known) * span.duration_s / 600
        feeder.frame_variance = seen
        point = Point(current_s, span.u0_pu)
        noise = seen / span.frames + (_RESTLESS * abs(current_s)) ** 2
        now = Sample(span.end_us, point, span.loads_a[column], noise)

        baseline = feeder.baseline or self._first_baseline(feeder_id, now, minute.u1_v)
        feeder.switched_off = _carries_nothing(baseline, now, feeder.baseline is None)
        if feeder.switched_off:
            return None
        if feeder.fit and not feeder.clear:
            feeder.inherited_fault = None
        feeder.baseline, feeder.admittance = baseline, None
        jump, surprise = baseline.jump(now)
        return Look(feeder_id, feeder, baseline, now, jump, surprise, surprise > STEP_SURPRISE)

    def _first_baseline(self, feeder_id: str, now: Sample, u1_v: float) -> Baseline:
        healthy = now.point
        if fault := self.feeders[feeder_id].inherited_fault:
            fault_s = fault[1] * (PHASE_VOLTAGES_PU[fault[0]] + healthy.u0_pu)
            healthy = Point(healthy.current_s - fault_s, healthy.u0_pu)
        admittance = self.admittance(feeder_id, u1_v) or Admittance.from_standing_current(healthy)
        return Baseline(admittance, healthy, now.load_a, now, now)

    def _learn(self, looks: list[Look], span: Span, suspected: Collection[str]) -> None:
        state, last = self._state, looks[0].baseline.last
        state.shifts = state.shifts + 1 if is_quick_shift(last, looks[0].now) else 0
        if not state.shifts:
            return
        suspects = {k.id for k in looks if k.id in suspected or k.feeder.step}
        in_step = [look for look in looks if look.baseline.last.time_us == last.time_us]
        if learn_from_shift(in_step, suspects, state.shifts):
            self._imitators.neutral_moved(last.time_us, last.point.u0_pu, span)

    def _follow_steps(self, look: Look, looks: list[Look]) -> None:
        feeder, baseline, now = look.feeder, look.baseline, look.now
        step, jumped = feeder.step, look.jumped
        if step is None and jumped:
            fit, jump_s = feeder.fit, look.jump.current_s
            fault_s = fit.conductance_s if fit and fit.misfit <= FITS else 0.0
            transferred = any(
                other.jump_surprise > SUSPECT and cancel(jump_s, other.jump.current_s)
                for other in looks
            )
            feeder.step = Step.at(baseline, now, fault_s, transferred)
        baseline.remember(now)
        if step is None or not step.settled(now, jumped):
            return
        threshold_s = 1 / self._ledger.thresholds(look.id).incipient_resistance_ohm
        switching = resolve(step, baseline, now, threshold_s)
        if switching is not None:
            feeder.step, baseline.before_last = None, now
        if not switching:
            return
        before, earthing = step.before.point, self._ledger.substation.earthing
        change_s = now.point.current_s - before.current_s
        if step.transferred or not u0_ignores(change_s, before, looks, earthing):
            self._imitators.switched(look.id, step.start_us)

    def _assess(self, looks: list[Look], span: Span) -> None:
        alerted = self._ledger.active(Rule.INCIPIENT_FAULT)
        residuals = [look.baseline.residual(look.now.point) for look in looks]
        excused = [look.id in alerted or look.feeder.step is not None for look in looks]
        weather = Weather([k.feeder.wetness for k in looks], residuals, excused, span.duration_s)
        owns = [look.baseline.wander_variance + look.now.noise_variance for look in looks]
        surprises = [r.surprise(own) for r, own in zip(residuals, owns, strict=True)]
        leading = max(surprises)
        for index, look in enumerate(looks):
            feeder, residual, surprise = look.feeder, residuals[index], surprises[index]
            others = weather.variance(index)
            noise = owns[index] + others
            weather.weigh(index, residual.current_s if surprise > SUSPECT else 0j)
            fit = feeder.fit = fit_fault(residual, span.u0_pu, noise)
            leaking = fit.conductance_s > 3 * WANDER_S
            feeder.leaking_s = feeder.leaking_s + span.duration_s if leaking else 0.0
            needed = SUSPECT if surprise == leading else _SECOND_SUSPECT
            feeder.clear = (
                surprise > needed
                and fit.misfit <= FITS
                and fit.conductance_s >= max(3 * math.sqrt(noise), feeder.wetness.could_add_s)
                and residual.surprise(noise) - fit.misfit >= needed
            )
            unrest = fit.misfit * noise - others
            if (
                feeder.clear
                and look.id not in alerted
                and self._is_crosstalk(look, residual, looks)
            ):
                feeder.clear, unrest = False, abs(residual.current_s) ** 2 / 2
            if not excused[index] and not feeder.clear:
                limit = self._ledger.thresholds(look.id).baseline_drift_s_per_day
                look.baseline.drift(residual, unrest, span.duration_s, limit)
        self._imitators.follow(span, weather.widespread)

    def _is_crosstalk(self, look: Look, residual: Residual, looks: list[Look]) -> bool:
        if look.feeder.inherited_fault:
            return False  # It moved U0 before the baseline was taken.
        change_s, earthing = residual.current_s, self._ledger.substation.earthing
        healthy = look.baseline.healthy
        return follows_load(look, change_s) or u0_ignores(change_s, healthy, looks, earthing)


def _carries_nothing(baseline: Baseline, now: Sample, first: bool) -> bool:
    """An open breaker or a dead sensor: no current where some is due."""
    none_s = _NO_CURRENT_S + 3 * math.sqrt(now.noise_variance)
    if abs(now.point.current_s) > none_s:
        return False
    reference = Point(0j, 0j) if first else baseline.last.point
    return abs(baseline.admittance.residual(reference, now.point).current_s) > 2 * none_s
