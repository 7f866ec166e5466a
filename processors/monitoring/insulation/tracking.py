"""Every feeder's leak and floor, minute by minute.

What is known changes only at a step or at a lesson. The minutes between are taken in one pass.
"""

import numpy as np

from processors.arrays import Flags, Phasors, Reals
from processors.events import PHASES
from processors.monitoring.insulation.fit import (
    caution_siemens,
    leaks_in,
    learned_floor_siemens,
)
from processors.monitoring.insulation.leaks import evidence
from processors.monitoring.insulation.leaks.floor import floors_of, has_four_wires
from processors.monitoring.insulation.leaks.growth import strays_siemens
from processors.monitoring.insulation.leaks.judging import LeakJudge
from processors.monitoring.insulation.learning import capacitance, lessons, steps, switching
from processors.monitoring.insulation.memory import (
    DAY_MINUTES,
    HOUR,
    LESSON_MINUTES,
    MISSING,
    RECENT_MINUTES,
)
from processors.monitoring.insulation.minutes import LOADS, RESIDUAL, U0, Minutes
from processors.monitoring.insulation.rules.imitators import Imitators
from processors.monitoring.insulation.rules.incipient import JUDGED_EVERY
from processors.monitoring.insulation.rules.sensors import carries_nothing
from processors.monitoring.insulation.state import InsulationState, Look
from processors.monitoring.ledger import Ledger
from processors.readings import Limit
from processors.signal.sequence import POSITIVE_ORDER
from processors.site import LOWEST_PRIMARY_V, Earthing
from processors.units import MINUTE_US

_FIRST_LESSONS = (1, 6, 20)
"""Minutes. After these comes one each hour, or each `LESSON_MINUTES` while nothing is new."""
_GAP_US = 10 * MINUTE_US
_WATCHED_MINUTES = DAY_MINUTES
"""A step that has stayed still for this long is taken for switching at the next lesson."""


class Insulation:
    def __init__(self, ledger: Ledger, state: InsulationState) -> None:
        self._ledger = ledger
        self.state = state
        self.leaks = LeakJudge(ledger, state)
        self.imitators = Imitators(ledger, state.imitators)

    @property
    def minutes_to_lesson(self) -> int:
        done = self.state.minutes
        due = next((n for n in _FIRST_LESSONS if n > done), None)
        return due - done if due else self.state.lesson_minutes - done % self.state.lesson_minutes

    def column(self, feeder: str, u1_v: float | None) -> int:
        """Of a feeder in the memory, which takes in a new one. `u1_v` serves if none is rated."""
        state, substation = self.state, self._ledger.substation
        if feeder not in state.feeders:
            state.feeders.append(feeder)
            state.memory = state.memory.with_another()
            capacitance.assume(
                state.memory, -1, capacitance.rated_siemens(substation, feeder, u1_v)
            )
        return state.feeders.index(feeder)

    def look(self, minutes: Minutes, first: int) -> Look:
        """From minute `first` up to a step or a feeder's first minute. `take` must follow."""
        state, memory = self.state, self.state.memory
        signals, times_us = minutes.signals[:, first:], minutes.times_us[first:]
        switched_off = carries_nothing(memory, signals, minutes.load_a[:, first:])
        measured = np.isfinite(signals[:, :, RESIDUAL]) & ~minutes.frozen[:, first:] & ~switched_off
        count = len(times_us)
        if not memory.started.all():
            for feeder in (measured[:, 0] & ~memory.started).nonzero()[0].tolist():
                self._start(feeder, signals[feeder, 0], float(minutes.u1_v[first]))
            count = int(np.append(measured[~memory.started].any(axis=0), True).argmax())
        count = min(count, self.minutes_to_lesson)
        gaps = abs(times_us - np.concatenate([[state.last_us], times_us[:-1]])) > _GAP_US
        signals, status = memory.continued(signals[:, :count], measured[:, :count], gaps[:count])

        tail = slice(RECENT_MINUTES - steps.LOOK_BACK, None)
        step = steps.first_step(memory, signals[:, tail], status[:, tail])
        count = step.minute + 1 if step else count
        signals, status = signals[:, : RECENT_MINUTES + count], status[:, : RECENT_MINUTES + count]
        measured = measured[:, :count]
        leaks = leaks_in(memory, signals[:, RECENT_MINUTES:])
        limits_ohm = [self._ledger.thresholds(f).incipient_resistance_ohm for f in state.feeders]
        floors = floors_of(memory, leaks, measured, np.array(limits_ohm), state.blind)
        return Look(
            times_us[:count],
            signals,
            status,
            measured,
            switched_off[:, :count],
            leaks,
            floors,
            step,
            range(-(state.minutes + 1) % JUDGED_EVERY, count, JUDGED_EVERY),
        )

    def take(self, look: Look, u1_v: float) -> None:
        """Remember the minutes of a look, and learn from them if it is time."""
        state, memory, count = self.state, self.state.memory, len(look.times_us)
        if not state.blind:
            self._watch_weather(look)
        memory.recent, memory.status = look.signals[:, count:], look.status[:, count:]
        memory.stepped_minutes += count
        memory.settling_minutes -= count
        state.minutes += count
        state.last_us = int(look.times_us[-1])
        lesson = state.minutes in _FIRST_LESSONS or state.minutes % state.lesson_minutes == 0
        if look.step or lesson:
            leaks = map(state.leaks.get, state.feeders)
            memory.leak_voltages[:] = [POSITIVE_ORDER[leak.phase] if leak else 0 for leak in leaks]
        if look.step:
            network = capacitance.most_network_siemens(memory, self._ledger.substation)
            explained = switching.resolve(memory, look.step, network)
            if not state.blind:
                start_us = state.last_us - steps.SETTLING * MINUTE_US
                self.imitators.stepped(explained, state.feeders, start_us)
        if lesson:
            state.usual_u1_v = u1_v
            # A leak whose phase is in doubt raises nothing yet, but must not be learned away.
            self._learn(unplaced=(look.leaks.may_fit & ~look.leaks.fits)[:, -1] & ~state.leaking)
            # A leak that grows moves U0, and the others' admittances must keep up with it.
            growing = look.leaks.may_fit[:, -1] & ~memory.stepped.any(axis=1)
            new = (growing | (caution_siemens(memory) > 0)) & look.measured[:, -1]
            state.lesson_minutes = HOUR if (new & ~state.leaking).any() else LESSON_MINUTES

    def learn_from_fault(self, minutes: Minutes, faulty: str) -> None:
        """A heavy fault hides every faint one, but shows the other feeders' admittances well."""
        memory = self.state.memory
        change = minutes.signals[:, -1] - memory.baseline
        change[:, LOADS] = np.nan_to_num(change[:, LOADS])
        error = memory.unexplained(change[:, None])[:, 0]
        learners = np.isfinite(error) & (np.array(self.state.feeders) != faulty)
        learners &= abs(change[:, U0]) > 0.1
        shift = np.where(learners, change[:, U0], 1)
        variance = np.nan_to_num(learned_floor_siemens(memory).max(axis=1) / abs(shift)) ** 2
        capacitance.learn(memory, np.asarray(np.nan_to_num(error) / shift), variance, learners)

    def reset(self, feeder: str) -> None:
        """Its next minute is its new baseline."""
        state = self.state
        if feeder in state.feeders:
            state.memory.forget(state.feeders.index(feeder))
            capacitance.doubt(state.memory, state.feeders.index(feeder))
        for known in (state.leaks, state.phases, state.inherited):
            known.pop(feeder, None)

    def retire(self, feeder: str) -> None:
        self.reset(feeder)
        state = self.state
        kept = [column for column, name in enumerate(state.feeders) if name != feeder]
        state.feeders, state.memory = [state.feeders[k] for k in kept], state.memory.of(kept)

    def _start(self, column: int, signals: Phasors, u1_v: float) -> None:
        state, feeder = self.state, self.state.feeders[column]
        state.memory.start(column, signals)
        state.lesson_minutes = HOUR
        if fault := state.inherited.pop(feeder, None):
            phase = state.letters.index(PHASES[fault[0]])
            self.leaks.inherit(column, evidence.FoundLeak(phase, fault[1], evidence.Sign.INHERITED))
        self._check_scale(u1_v)

    def _check_scale(self, u1_v: float) -> None:
        state = self.state
        solid = self._ledger.substation.earthing is Earthing.SOLID
        four_wire = Limit.FOUR_WIRE if solid or has_four_wires(state.memory, u1_v) else None
        state.blind = Limit.UNSCALED if u1_v < LOWEST_PRIMARY_V and not solid else four_wire
        if state.blind:
            self.leaks.clear_all("no ohms can be given on this network")

    def _watch_weather(self, look: Look) -> None:
        """At the end of each hour, by its last twenty minutes."""
        state = self.state
        if ends := range(-(state.minutes + 1) % HOUR, len(look.times_us), HOUR):
            minutes = RECENT_MINUTES + np.add.outer(ends, [-20, -10, 0])
            strays = strays_siemens(state.memory, look.signals[:, minutes.ravel()])
            strays = strays.reshape(-1, *minutes.shape).min(axis=2) * look.measured[:, ends]
            healthy = state.memory.leak_voltages == 0
            for end, of_feeders in zip(ends, strays[healthy].T, strict=True):
                self.imitators.strayed(of_feeders, int(look.times_us[end]))

    def _learn(self, unplaced: Flags) -> None:
        state, memory, leaking = self.state, self.state.memory, self.state.leaking
        span = min(state.minutes - state.taught_minutes, LESSON_MINUTES)
        seen, hours = (memory.status[:, -span:] != MISSING).sum(axis=1), max(span // HOUR, 1)
        learners = memory.started & ~leaking & (3 * seen >= span)
        lessons.learn_minutes(memory, hours, learners, leaking)
        if state.minutes % HOUR:
            lessons.learn_load(memory, memory.history[:, -2:])
            self._check_scale(state.usual_u1_v or 0.0)
            return
        state.taught_minutes = state.minutes
        memory.stepped[(memory.stepped_minutes > _WATCHED_MINUTES) & ~leaking] = 0
        thresholds = map(self._ledger.thresholds, state.feeders)
        drift: Reals = np.array([each.baseline_drift_s_per_day for each in thresholds])
        lessons.learn_history(
            memory, hours, learners & ~(unplaced & memory.restless_hours.any(axis=1)), drift
        )
        watched = abs(memory.stepped_siemens) > caution_siemens(memory)
        watched &= memory.stepped_minutes < RECENT_MINUTES
        lessons.learn_flutter(memory, hours, learners & ~watched)
        self._check_scale(state.usual_u1_v or 0.0)
        if not state.blind:
            self.leaks.seek_inherited(learners)
