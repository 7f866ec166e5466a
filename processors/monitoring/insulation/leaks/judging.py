"""Weighs the evidence on whatever shows, and hands each leak that it finds to the alerts."""

import numpy as np

from processors.arrays import Flags
from processors.monitoring.insulation.leaks import evidence
from processors.monitoring.insulation.leaks.suspect import Surroundings, Suspect
from processors.monitoring.insulation.learning import capacitance
from processors.monitoring.insulation.memory import (
    HALF_HOUR,
    MISSING,
    RECENT_MINUTES,
)
from processors.monitoring.insulation.minutes import RESIDUAL, U0
from processors.monitoring.insulation.rules.incipient import Leak, LeakRules
from processors.monitoring.insulation.state import InsulationState, Look
from processors.monitoring.ledger import Ledger
from processors.signal.sequence import POSITIVE_ORDER

_ECHO = 0.5
"""Of a known leak. Through U0 it can feign over a third of itself elsewhere, flutter and all."""


class LeakJudge:
    def __init__(self, ledger: Ledger, state: InsulationState) -> None:
        self._ledger = ledger
        self._state = state
        self._rules = LeakRules(ledger, state)

    def judge(self, look: Look, minute: int) -> None:
        """One of `look.judged`, for the alerts."""
        state, now_us = self._state, int(look.times_us[minute])
        for column, (feeder, shows) in enumerate(
            zip(state.feeders, look.floors.shows[:, minute].tolist(), strict=True)
        ):
            followed = feeder in state.leaks or feeder in state.phases
            if (shows or followed) and look.measured[column, minute] and not state.blind:
                if shows and feeder not in state.leaks:
                    self._seek_evidence(look, column, minute)
                phase = int(look.leaks.phase[column, minute]) if shows else None
                sizes = look.leaks.by_phase_siemens[column, minute].tolist()
                self._rules.follow(feeder, now_us, phase, sizes)

    def seek_inherited(self, learners: Flags) -> None:
        """At a lesson: a leak that is part of a baseline never shows, but it flutters."""
        memory = self._state.memory
        for column in np.flatnonzero(learners & memory.restless_hours.any(axis=1)).tolist():
            found = evidence.inherited(memory, column, None)
            if found and not self._is_an_echo(found):
                self.inherit(column, found)

    def inherit(self, column: int, found: evidence.FoundLeak) -> None:
        """Take a leak out of the baseline that it was part of."""
        memory = self._state.memory
        voltage = POSITIVE_ORDER[found.phase] + memory.baseline[column, U0]
        left = memory.unexplained(memory.recent[:, -1:] - memory.baseline[:, None])[column, 0]
        memory.stepped[column] = 0
        memory.stepped[column, RESIDUAL] = found.conductance_siemens * voltage - left
        self._state.leaks[self._state.feeders[column]] = Leak.of(found)

    def clear_all(self, reason: str) -> None:
        for feeder in list(self._state.leaks):
            self._rules.clear(feeder, self._state.last_us, reason)

    def _is_an_echo(self, found: evidence.FoundLeak) -> bool:
        known = (leak.conductance_siemens for leak in self._state.leaks.values() if leak.recent)
        return found.conductance_siemens < _ECHO * max(known, default=0.0)

    def _seek_evidence(self, look: Look, column: int, minute: int) -> None:
        state, memory = self._state, self._state.memory
        feeder, window = state.feeders[column], slice(minute + 1, minute + 1 + RECENT_MINUTES)
        clock = state.minutes + minute + 1
        stepped_minutes = int(memory.stepped_minutes[column]) + minute + 1
        if clock % HALF_HOUR and stepped_minutes > RECENT_MINUTES:
            size = look.leaks.conductance_siemens[column, minute]
            if evidence.is_still(memory, look.signals[:, window], column, size):
                return  # Twice an hour is enough.
        network = capacitance.most_network_siemens(memory, self._ledger.substation)
        known = [leak.conductance_siemens for leak in state.leaks.values()]
        suspect = Suspect(
            Surroundings(memory, look.signals[:, window], state.leaking, network),
            column,
            look.status[column, window] != MISSING,
            stepped_minutes,
            clock - state.taught_minutes,
            max([float(look.floors.others_siemens[column, minute]), *known]),
        )
        confirm_minutes = round(self._ledger.thresholds(feeder).incipient_confirm_s / 60)
        found = evidence.find(suspect, confirm_minutes)
        if found and evidence.inherited(memory, column, found):
            memory.restless_hours[column, found.phase] = evidence.RESTLESS_HOURS  # For the lesson.
        elif found and not self._is_an_echo(found):
            self._rules.establish(feeder, found)
