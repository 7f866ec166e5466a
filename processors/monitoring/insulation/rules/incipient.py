"""The alerts on a leak: `incipient_fault`, `falling_resistance`, and a sensor that feigns one."""

from dataclasses import dataclass, field
from typing import Any

from processors.alerts import Rule
from processors.events import PHASES, Phase
from processors.monitoring.insulation.fit import CAUTION_SIEMENS
from processors.monitoring.insulation.leaks.evidence import FoundLeak, Sign
from processors.monitoring.insulation.memory import DAY_MINUTES
from processors.monitoring.insulation.rules.forecast import Forecast, Trend
from processors.monitoring.ledger import Ledger
from processors.wording import ohms, period, place

JUDGED_EVERY = 5
"""Minutes. Every span below is a multiple of it."""

_RECENT_MINUTES = 60
_STALLED_MINUTES = 360
_LONGEST_GAP_S = 6 * 3600.0
_SETTLED_MINUTES = 15
"""On one phase. Longer than it takes to recognise switching."""
_MOVED_MINUTES = 12 * 60
"""On another phase for this long, it is a new leak."""
_HOPS, _HOP_MEMORY_MINUTES = 2, 2 * DAY_MINUTES
_RULE = Rule.INCIPIENT_FAULT


@dataclass(slots=True)
class Leak:
    """One that the evidence has established, whether or not it has reached the user's limit."""

    phase: int
    conductance_siemens: float
    """Smoothed, over the time that it was there."""
    sign: Sign
    faintest_siemens: float
    """Below this it is gone."""
    age_s: float = 0.0
    last_us: int = 0
    absent_minutes: int = 0
    stalled_minutes: int = 0
    trend: Trend = field(default_factory=Trend)
    forecast: Forecast | None = None

    @classmethod
    def of(cls, found: FoundLeak) -> "Leak":
        size = found.conductance_siemens
        return cls(found.phase, size, found.sign, min(size, CAUTION_SIEMENS) / 2)

    @property
    def recent(self) -> bool:
        """Whether it has shown within the hour, as a tree does between gusts."""
        return self.absent_minutes < _RECENT_MINUTES


@dataclass(slots=True)
class Phases:
    """On which phase a feeder has seemed to leak, and how often that has changed."""

    settled: int | None = None
    showing: int | None = None
    showing_minutes: int = 0
    hops: int = 0
    quiet_minutes: int = 0
    """Since the last hop."""
    largest_siemens: float = 0.0


@dataclass
class LeakState:
    leaks: dict[str, Leak] = field(default_factory=dict)
    phases: dict[str, Phases] = field(default_factory=dict)
    letters: tuple[Phase, ...] = PHASES
    """In the order in which they turn. A phase is an index into these."""


class LeakRules:
    def __init__(self, ledger: Ledger, state: LeakState) -> None:
        self._ledger, self._state = ledger, state
        self.leaks, self.phases = state.leaks, state.phases

    def establish(self, feeder: str, found: FoundLeak) -> None:
        phases = self.phases.get(feeder)
        feigned = phases and phases.hops >= _HOPS
        if not (phases and feigned and found.conductance_siemens < 3 * phases.largest_siemens):
            self.leaks[feeder] = Leak.of(found)

    def follow(
        self, feeder: str, now_us: int, shown: int | None, by_phase_siemens: list[float]
    ) -> None:
        """A judged minute. `shown` is the phase on which a leak stands clear of the floor."""
        self._follow_phase(feeder, now_us, shown, by_phase_siemens)
        if (leak := self.leaks.get(feeder)) is None:
            return
        # A gap counts for the forecast, but no further than a wrong clock can be trusted.
        leak.age_s += min(max((now_us - (leak.last_us or now_us)) / 1e6, 60), _LONGEST_GAP_S)
        leak.last_us = now_us
        size, thresholds = by_phase_siemens[leak.phase], self._ledger.thresholds(feeder)
        # Doubt can hide a leak that is still there, so only a low reading ends it.
        leak.absent_minutes = (
            0 if size > leak.faintest_siemens else leak.absent_minutes + JUDGED_EVERY
        )
        if shown == leak.phase and size > leak.conductance_siemens / 4:
            self._measure(feeder, leak, size, now_us)
        if not leak.recent:
            leak.forecast = None
        if leak.absent_minutes == _STALLED_MINUTES:
            leak.trend = Trend()
            reason = f"no sign of the leak for {period(60 * _STALLED_MINUTES)}"
            self._ledger.clear(Rule.FALLING_RESISTANCE, feeder, now_us, reason)
        if 60 * leak.absent_minutes >= thresholds.incipient_clear_s:
            self.clear(feeder, now_us, f"no sign of it for {period(60 * leak.absent_minutes)}")
        elif shown == leak.phase and leak.absent_minutes == 0:
            self._raise(feeder, leak, now_us)

    def _follow_phase(
        self, feeder: str, now_us: int, shown: int | None, by_phase_siemens: list[float]
    ) -> None:
        if shown is not None and by_phase_siemens[shown] < CAUTION_SIEMENS:
            shown = None  # Weather points any way.
        if shown is None and feeder not in self.phases:
            return
        phases, leak = self.phases.setdefault(feeder, Phases()), self.leaks.get(feeder)
        phases.quiet_minutes += JUDGED_EVERY
        if shown is not None and shown != phases.showing:
            phases.showing, phases.showing_minutes = shown, 0
        gained = -JUDGED_EVERY if shown is None else JUDGED_EVERY
        phases.showing_minutes = max(phases.showing_minutes + gained, 0)
        if shown is not None and phases.showing_minutes >= _SETTLED_MINUTES:
            if phases.settled != shown:
                phases.hops += phases.settled is not None
                phases.settled, phases.quiet_minutes = shown, 0
                phases.largest_siemens = max(phases.largest_siemens, by_phase_siemens[shown])
                if phases.hops >= _HOPS:
                    self._blame_sensor(feeder, phases, now_us)
            if leak and leak.phase != shown and phases.showing_minutes >= _MOVED_MINUTES:
                reason = f"the leak now shows on phase {self._state.letters[shown]}"
                self.clear(feeder, now_us, reason)
        if phases.quiet_minutes >= _HOP_MEMORY_MINUTES:
            del self.phases[feeder]
            reason = "it has stopped changing phase"
            self._ledger.clear(Rule.STREAM_QUALITY, f"{feeder}/sensor", now_us, reason)

    def _blame_sensor(self, feeder: str, phases: Phases, now_us: int) -> None:
        self.clear(feeder, now_us, "it keeps changing phase, so it is the sensor's")
        message = (
            f"What looks like a leak of {ohms(1 / phases.largest_siemens)} on {place(feeder)} "
            "keeps changing phase, which no leak does. Check its current sensor and the wiring."
        )
        self._ledger.open(Rule.STREAM_QUALITY, f"{feeder}/sensor", now_us, message, feeder=feeder)

    def clear(self, feeder: str, now_us: int, reason: str) -> None:
        self._ledger.clear(_RULE, feeder, now_us, reason)
        self._ledger.clear(Rule.FALLING_RESISTANCE, feeder, now_us, reason)
        self.leaks.pop(feeder, None)

    def _raise(self, feeder: str, leak: Leak, now_us: int) -> None:
        ledger, thresholds = self._ledger, self._ledger.thresholds(feeder)
        resistance_ohm = 1 / leak.conductance_siemens
        if resistance_ohm > thresholds.incipient_resistance_ohm:
            return
        where = self._where(feeder, leak)
        urgent = resistance_ohm <= thresholds.incipient_urgent_resistance_ohm
        message = (
            f"A leak to earth of {ohms(resistance_ohm)} on {place(feeder, where['phase'])} "
            f"{leak.sign} Patrol the feeder{' now' if urgent else ''}."
        )
        ledger.open(_RULE, feeder, now_us, message, **where)
        if urgent:
            ledger.escalate(_RULE, feeder, now_us, message)
        ledger.weigh(_RULE, feeder, now_us, leak.conductance_siemens, message, **where)

    def _measure(self, feeder: str, leak: Leak, siemens: float, now_us: int) -> None:
        thresholds, ledger = self._ledger.thresholds(feeder), self._ledger
        # A contact's first and last minute hold only part of it.
        share = 0.7 if siemens > 0.7 * leak.conductance_siemens else 0.2
        leak.conductance_siemens += share * (siemens - leak.conductance_siemens)
        if leak.trend.add(leak.age_s, leak.conductance_siemens):
            breakdown_siemens = 1 / thresholds.breakdown_resistance_ohm
            forecast = leak.trend.forecast(leak.age_s, breakdown_siemens)
            near = forecast and forecast.time_left_s <= thresholds.forecast_horizon_s
            leak.forecast = forecast if near and siemens < breakdown_siemens else None
            if leak.forecast and feeder in ledger.active(_RULE):
                self._warn(feeder, leak, leak.forecast, now_us)
        leak.stalled_minutes = 0 if leak.forecast else leak.stalled_minutes + JUDGED_EVERY
        if leak.stalled_minutes == _STALLED_MINUTES:
            reason = "the resistance has stopped falling"
            ledger.clear(Rule.FALLING_RESISTANCE, feeder, now_us, reason)

    def _warn(self, feeder: str, leak: Leak, forecast: Forecast, now_us: int) -> None:
        thresholds, rule = self._ledger.thresholds(feeder), Rule.FALLING_RESISTANCE
        soonest, latest = map(period, forecast.range_s)
        message = (
            f"The leak on {place(feeder, self._state.letters[leak.phase])} is at "
            f"{ohms(1 / leak.conductance_siemens)} and halves every {period(forecast.halving_s)}. "
            f"At that rate it reaches {ohms(thresholds.breakdown_resistance_ohm)} in "
            f"{period(forecast.time_left_s)} ({soonest} to {latest}). "
            "Find it or switch it out before then."
        )
        times = {"time_left_s": forecast.time_left_s, "time_left_range_s": forecast.range_s}
        fields = self._where(feeder, leak) | times
        self._ledger.open(rule, feeder, now_us, message, **fields)
        if forecast.time_left_s <= thresholds.forecast_urgent_s:
            self._ledger.escalate(rule, feeder, now_us, message, **times)
        self._ledger.weigh(rule, feeder, now_us, leak.conductance_siemens, message, **fields)

    def _where(self, feeder: str, leak: Leak) -> dict[str, Any]:
        # Four figures, so that the last bits of a sum cannot make a replay differ.
        resistance_ohm = float(f"{1 / leak.conductance_siemens:.4g}")
        letter = self._state.letters[leak.phase]
        return {"feeder": feeder, "phase": letter, "resistance_ohm": resistance_ohm}
