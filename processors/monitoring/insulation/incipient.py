"""The alerts on a feeder's insulation: `incipient_fault` and `falling_resistance`."""

import math
from dataclasses import dataclass, field

from processors.alerts import Rule
from processors.events import PHASES
from processors.monitoring.insulation.fault_fit import FaultFit
from processors.monitoring.insulation.feeder import FeederInsulation
from processors.monitoring.insulation.forecast import Forecast, Trend
from processors.monitoring.insulation.minutes import Span
from processors.monitoring.ledger import Ledger
from processors.thresholds import Thresholds
from processors.wording import ohms, period, place

_MEMORY_S = 3600.0
_SHOWER_CONFIRMS = 6
_SMOOTHING_S = 120.0
_ONE_STEP_MARGIN = 1.25
"""Now and then switching looks exactly like a fault that comes in one step and stays."""
_STALLED_S = 6 * 3600.0


@dataclass(slots=True)
class Suspicion:
    """A conductance that has stood clear on one phase of a feeder."""

    phase: int
    conductance_s: float
    """Smoothed, over the time that it was there."""
    sudden: bool
    evidence_s: float = 0.0
    contacts: int = 0
    touching: bool = False
    absent_s: float = 0.0
    other_phase_s: float = 0.0
    stalled_s: float = 0.0
    trend: Trend = field(default_factory=Trend)
    forecast: Forecast | None = None

    @property
    def recent(self) -> bool:
        """Whether it has shown within the hour, as a tree does between gusts."""
        return self.absent_s < _MEMORY_S


class IncipientRules:
    def __init__(self, ledger: Ledger, suspicions: dict[str, Suspicion]) -> None:
        self._ledger = ledger
        self._suspicions = suspicions

    def update(self, feeder: str, insulation: FeederInsulation, span: Span) -> None:
        fit, clear = insulation.fit, insulation.clear
        suspicion = self._suspicions.get(feeder)
        if fit is None or (suspicion is None and not clear):
            return
        alerted = feeder in self._ledger.active(Rule.INCIPIENT_FAULT)
        if suspicion and clear and fit.phase == suspicion.phase:
            suspicion.other_phase_s = 0.0
        elif suspicion and clear:
            suspicion.other_phase_s += span.duration_s
            if alerted and suspicion.other_phase_s < _MEMORY_S:
                return
            self._clear(feeder, span.end_us, f"the leak now shows on phase {PHASES[fit.phase]}")
            suspicion, alerted = None, False
        if suspicion is None:
            suspicion = self._suspicions[feeder] = Suspicion(
                fit.phase, fit.conductance_s, insulation.sudden
            )
        thresholds = self._ledger.thresholds(feeder)
        level = fit.conductance_s * thresholds.incipient_resistance_ohm

        _weigh(suspicion, level, clear, span.duration_s, thresholds.incipient_confirm_s)
        if clear and (level >= 0.5 or not suspicion.contacts):
            self._follow(feeder, suspicion, fit, span, thresholds)
        if clear and _is_confirmed(suspicion, level, insulation.leaking_s, thresholds):
            self._raise(feeder, suspicion, span.end_us, thresholds)

        # Weather can hide a fault that is still there, so only a low reading ends an alert.
        gone = level < 0.5 if alerted else not clear
        suspicion.absent_s = suspicion.absent_s + span.duration_s if gone else 0.0
        if not suspicion.recent:
            self._stop_forecasting(feeder, suspicion, span.end_us)
        if suspicion.absent_s >= (thresholds.incipient_clear_s if alerted else _MEMORY_S):
            self._clear(feeder, span.end_us, f"no sign of it for {period(suspicion.absent_s)}")

    def _stop_forecasting(self, feeder: str, suspicion: Suspicion, time_us: int) -> None:
        """A leak that is not there is not falling either."""
        suspicion.forecast = None
        if suspicion.absent_s >= _STALLED_S:
            suspicion.trend = Trend()
            reason = f"no sign of the leak for {period(_STALLED_S)}"
            self._ledger.clear(Rule.FALLING_RESISTANCE, feeder, time_us, reason)

    def _clear(self, feeder: str, time_us: int, reason: str) -> None:
        self._ledger.clear(Rule.INCIPIENT_FAULT, feeder, time_us, reason)
        self._ledger.clear(Rule.FALLING_RESISTANCE, feeder, time_us, reason)
        del self._suspicions[feeder]

    def _raise(
        self, feeder: str, suspicion: Suspicion, time_us: int, thresholds: Thresholds
    ) -> None:
        ledger, rule = self._ledger, Rule.INCIPIENT_FAULT
        resistance_ohm, phase = 1 / suspicion.conductance_s, PHASES[suspicion.phase]
        urgent = resistance_ohm <= thresholds.incipient_urgent_resistance_ohm
        if feeder in ledger.active(rule) and not urgent:
            return
        evidence = f"A leak to earth of {ohms(resistance_ohm)} on {place(feeder, phase)}"
        if suspicion.contacts > 1:
            evidence += f" has come and gone {suspicion.contacts} times, as a tree in wind does."
        elif suspicion.sudden:
            evidence += " came in one step. Check that no unbalanced line was switched just then."
        else:
            evidence += " has grown where no switching, retuning or weather explains it."
        message = f"{evidence} Patrol the feeder."
        ledger.open(
            rule,
            feeder,
            time_us,
            message,
            feeder=feeder,
            phase=phase,
            resistance_ohm=resistance_ohm,
        )
        if urgent:
            ledger.escalate(rule, feeder, time_us, f"{evidence} Patrol the feeder now.")

    def _follow(
        self, feeder: str, suspicion: Suspicion, fit: FaultFit, span: Span, thresholds: Thresholds
    ) -> None:
        share = min(span.duration_s / _SMOOTHING_S, 1.0)
        if fit.conductance_s > 1.5 * suspicion.conductance_s:
            share = 1.0  # A contact's first span holds only part of it.
        suspicion.conductance_s += share * (fit.conductance_s - suspicion.conductance_s)
        now_s = span.end_us / 1e6
        if suspicion.trend.add(now_s, fit.conductance_s, span.duration_s):
            forecast = suspicion.trend.forecast(now_s, 1 / thresholds.breakdown_resistance_ohm)
            ahead = fit.conductance_s * thresholds.breakdown_resistance_ohm < 1
            near = forecast and ahead and forecast.time_left_s <= thresholds.forecast_horizon_s
            suspicion.forecast = forecast if near else None
            if suspicion.forecast and feeder in self._ledger.active(Rule.INCIPIENT_FAULT):
                self._warn(feeder, suspicion, suspicion.forecast, span.end_us, thresholds)
        suspicion.stalled_s = 0.0 if suspicion.forecast else suspicion.stalled_s + span.duration_s
        if suspicion.stalled_s >= _STALLED_S:
            reason = "the resistance has stopped falling"
            self._ledger.clear(Rule.FALLING_RESISTANCE, feeder, span.end_us, reason)

    def _warn(
        self,
        feeder: str,
        suspicion: Suspicion,
        forecast: Forecast,
        time_us: int,
        thresholds: Thresholds,
    ) -> None:
        resistance_ohm, phase = 1 / suspicion.conductance_s, PHASES[suspicion.phase]
        soonest, latest = map(period, forecast.range_s)
        message = (
            f"The leak on {place(feeder, phase)} is at {ohms(resistance_ohm)} and halves every "
            f"{period(forecast.halving_s)}. At that rate it reaches "
            f"{ohms(thresholds.breakdown_resistance_ohm)} in {period(forecast.time_left_s)} "
            f"({soonest} to {latest}). Find it or switch it out before then."
        )
        rule = Rule.FALLING_RESISTANCE
        times = {"time_left_s": forecast.time_left_s, "time_left_range_s": forecast.range_s}
        fault = {"feeder": feeder, "phase": phase, "resistance_ohm": resistance_ohm}
        self._ledger.open(rule, feeder, time_us, message, **fault, **times)
        if forecast.time_left_s <= thresholds.forecast_urgent_s:
            self._ledger.escalate(rule, feeder, time_us, message, **times)


def _is_confirmed(
    suspicion: Suspicion, level: float, leaking_s: float, thresholds: Thresholds
) -> bool:
    if level < 1 or suspicion.evidence_s < thresholds.incipient_confirm_s:
        return False
    if suspicion.contacts > 1:
        return True
    if suspicion.sudden:
        return level >= _ONE_STEP_MARGIN
    # A shower reaches one feeder first. Give it the time to show on the others.
    urgent = suspicion.conductance_s * thresholds.incipient_urgent_resistance_ohm >= 1
    return urgent or leaking_s >= _SHOWER_CONFIRMS * thresholds.incipient_confirm_s


def _weigh(
    suspicion: Suspicion, level: float, clear: bool, duration_s: float, confirm_s: float
) -> None:
    """Add up the time past the threshold (`level` 1). Switching does not keep coming back."""
    if clear and level >= 1:
        if not suspicion.touching:
            suspicion.evidence_s += confirm_s / 2 if suspicion.contacts else 0.0
            suspicion.contacts += 1
            suspicion.touching = True
        suspicion.evidence_s = min(suspicion.evidence_s + duration_s, 2 * confirm_s)
    else:
        suspicion.evidence_s *= math.exp(-duration_s / _MEMORY_S)
        suspicion.touching = suspicion.touching and level >= 0.5
