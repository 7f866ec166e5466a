"""`rising_distortion`: discharges put harmonics into one feeder's residual current.

The harmonics are followed in amperes. As a share of a residual current that is itself close to
zero they would say more about the fundamental than about the fault.
"""

import statistics
from dataclasses import dataclass

from processors.alerts import Rule
from processors.monitoring.ledger import Ledger
from processors.units import MINUTE_US
from processors.wording import place

_LEARNING_MINUTES = 30
_MEMORY_MINUTES = 7 * 1440
_CONFIRM_MINUTES = 10
_CLEAR_MINUTES = 360
_SNAPSHOT_MINUTES = 5
"""What one reading stands for, where samples come only now and then."""


@dataclass(slots=True)
class Harmonics:
    usual_a: float
    last_us: int
    minutes: int = 1
    high_minutes: int = 0
    low_minutes: int = 0


class DistortionRule:
    def __init__(self, ledger: Ledger, feeders: dict[str, Harmonics]) -> None:
        self._ledger = ledger
        self._feeders = feeders

    def update(self, currents_a: dict[str, float], now_us: int) -> None:
        """One minute's harmonics, by feeder: zero or NaN where there are none to judge."""
        measured = {feeder: current_a for feeder, current_a in currents_a.items() if current_a > 0}
        ratios = {}
        for feeder, current_a in measured.items():
            if feeder not in self._feeders:
                self._feeders[feeder] = Harmonics(current_a, now_us)
            ratios[feeder] = current_a / self._feeders[feeder].usual_a
        for feeder, current_a in measured.items():
            self._judge(feeder, current_a, ratios, now_us)

    def _judge(self, feeder: str, current_a: float, ratios: dict[str, float], now_us: int) -> None:
        state, thresholds = self._feeders[feeder], self._ledger.thresholds(feeder)
        ratio, least = ratios[feeder], thresholds.distortion_rise_ratio
        rule = Rule.RISING_DISTORTION
        if ratio >= least:
            # Harmonics in U0 reach every feeder. Only a rise beyond the others' is this one's own.
            others = [other for name, other in ratios.items() if name != feeder]
            ratio /= max(statistics.median_low(others or [1.0]), 1.0)
        high = (
            state.minutes >= _LEARNING_MINUTES
            and ratio >= least
            and current_a - state.usual_a >= thresholds.distortion_rise_a
        )
        elapsed = now_us // MINUTE_US - state.last_us // MINUTE_US
        minutes, state.last_us = min(max(elapsed, 1), _SNAPSHOT_MINUTES), now_us
        state.high_minutes += minutes if high else -minutes
        state.high_minutes = min(max(state.high_minutes, 0), _CONFIRM_MINUTES)
        state.low_minutes = state.low_minutes + elapsed if ratio < (1 + least) / 2 else 0
        if not high:
            state.minutes = min(state.minutes + minutes, _MEMORY_MINUTES)
            state.usual_a += (current_a - state.usual_a) * minutes / state.minutes
        if state.high_minutes == _CONFIRM_MINUTES:
            message = (
                f"Harmonics in the residual current of {place(feeder)} have risen from "
                f"{1e3 * state.usual_a:.0f} mA to {1e3 * current_a:.0f} mA, beyond any rise on the "
                "other feeders. Look for discharges at insulators, arresters and terminations."
            )
            self._ledger.open(rule, feeder, now_us, message, feeder=feeder)
            if ratio >= least**2:
                self._ledger.escalate(rule, feeder, now_us, message)
            self._ledger.weigh(rule, feeder, now_us, current_a, message)
        elif state.low_minutes >= _CLEAR_MINUTES:
            self._ledger.clear(rule, feeder, now_us, "the harmonics are back to their usual level")
