"""What is done with minutes once they have closed: every slow rule, and their rows of readings."""

from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from processors.alerts import Rule
from processors.arrays import Integers, Reals
from processors.frames import Frames
from processors.monitoring.faults.watch import FaultWatch
from processors.monitoring.insulation import condition
from processors.monitoring.insulation.minutes import Minutes
from processors.monitoring.insulation.rules import sensors
from processors.monitoring.insulation.rules.coil import CoilRule, CoilState, Tuning
from processors.monitoring.insulation.rules.distortion import DistortionRule, Harmonics
from processors.monitoring.insulation.state import InsulationState, Look
from processors.monitoring.insulation.tracking import Insulation
from processors.monitoring.ledger import Ledger
from processors.monitoring.quality import QualityRule
from processors.readings import Limit, Readings, Table
from processors.site import BUS, Earthing
from processors.units import MINUTE_US

_LEAK_RULES = (Rule.INCIPIENT_FAULT, Rule.FALLING_RESISTANCE)


@dataclass
class ClosingState:
    insulation: InsulationState = field(default_factory=InsulationState)
    harmonics: dict[str, Harmonics] = field(default_factory=dict)
    coil: CoilState = field(default_factory=CoilState)


class Closing:
    def __init__(
        self,
        ledger: Ledger,
        state: ClosingState,
        insulation: Insulation,
        faults: FaultWatch,
        quality: QualityRule,
    ) -> None:
        self._ledger = ledger
        self._known = state.insulation
        self._insulation = insulation
        self._faults = faults
        self._quality = quality
        self._distortion = DistortionRule(ledger, state.harmonics)
        self.coil = CoilRule(ledger, state.coil)
        self._readings: list[Readings] = []

    def close(self, minutes: Minutes, sampled: bool) -> None:
        """One minute of any kind, or several that are steady and of which none `stands_apart`."""
        feeders, faults = minutes.feeders, self._faults
        columns = [self._insulation.column(name, float(minutes.u1_v[0])) for name in feeders]
        minutes = minutes.of(tuple(self._known.feeders))
        faulted = self._was_faulted(minutes.times_us[0])
        hidden = faulted and self._hides_leaks(minutes.u0_peak_pu[0])
        measurable = minutes.steady[0] and not minutes.u0_frozen[0]
        if hidden and measurable and faults.standing and faults.standing.feeder:
            self._insulation.learn_from_fault(minutes, faults.standing.feeder)
        first = 0
        while first < len(minutes.times_us):
            look = self._insulation.look(minutes, first) if measurable and not hidden else None
            span = slice(first, first + (len(look.times_us) if look else 1))
            rows, busbar = self._rows(minutes, span, look, faulted or faults.sustained, sampled)
            times_us = minutes.times_us[span] // MINUTE_US * MINUTE_US
            self._write(Table.INSULATION, feeders, times_us, rows[columns].transpose(1, 0, 2))
            self._write(Table.CONDITION, (BUS,), times_us, busbar[:, None])
            if look:
                self._insulation.take(look, float(minutes.u1_v[span][-1]))
            first = span.stop
        faults.expire(int(minutes.times_us[-1]))

    def stands_apart(self, minute: Frames) -> bool:
        """Whether a fault in this minute, which has just been followed, hides every leak."""
        if not self._was_faulted(minute.times_us[0]):
            return False
        return self._hides_leaks(np.fmax.reduce(minute.u0_peak_v / np.fmax(minute.u1_v, 1)))

    def take_readings(self) -> list[Readings]:
        """As few tables as can hold them."""
        if not self._readings:
            return []
        readings, self._readings = sorted(self._readings, key=lambda each: each.table), []
        return [_joined(list(run)) for _, run in groupby(readings, lambda r: (r.table, r.feeders))]

    def _was_faulted(self, time_us: int) -> bool:
        """Since the start of that minute."""
        return self._faults.stood_since(int(time_us) // MINUTE_US * MINUTE_US)

    def _hides_leaks(self, u0_peak_pu: float) -> bool:
        """Of a minute with a fault. A faint one near resonance stands for days, and is followed."""
        severe = 100 * u0_peak_pu >= self._ledger.thresholds().fault_u0_percent
        return bool(severe or not self._faults.standing)

    def _write(
        self, table: Table, feeders: tuple[str, ...], times_us: Integers, rows: Reals
    ) -> None:
        if feeders:
            substation, values = self._ledger.substation.id, rows.astype(np.float32)
            self._readings.append(Readings(substation, table, feeders, times_us, values))

    def _rows(
        self, minutes: Minutes, span: slice, look: Look | None, faulted: bool, sampled: bool
    ) -> tuple[Reals, Reals]:
        """The feeders' rows as [feeder, minute, column], and the busbar's as [minute, column]."""
        ledger, known, fault = self._ledger, self._known, self._faults.standing
        u1_v, substation = minutes.u1_v[span], ledger.substation
        rated_v = substation.phase_voltage_v
        rows = condition.insulation_rows(
            known, look, np.full_like(u1_v, rated_v) if rated_v else u1_v
        )
        rows[:, :, condition.COLUMN["strikes"]] = 0 if sampled else np.nan
        for name, strikes in self._faults.take_strikes().items():
            if name in known.feeders:
                rows[known.feeders.index(name), 0, condition.COLUMN["strikes"]] = strikes
        # The mean over a second of an arc's strikes and pauses is no resistance.
        if not look and fault and fault.feeder in known.feeders and not self._faults.arcing:
            row = rows[known.feeders.index(fault.feeder), 0]
            condition.add_fault(row, fault, ledger.thresholds(fault.feeder))

        in_service = ~look.switched_off if look else np.ones(rows.shape[:2], bool)
        dissipation = condition.add_dissipation(rows, known.memory, in_service)
        tuning = self.coil.tuning(known.memory, minutes, span, in_service)
        alerted = self._judge(minutes, span, look, tuning, rows, faulted)
        current_a = self.coil.prospective_current_a(tuning, u1_v)
        meant_to_trip = substation.earthing in (Earthing.RESISTOR, Earthing.SOLID)
        state = condition.state_by_readings(
            100 * abs(tuning.u0_pu),
            dissipation,
            current_a * (not meant_to_trip),
            fault is not None,
            ledger.thresholds(),
        )
        if known.blind is Limit.UNSCALED:
            rows[:, :, condition.COLUMN["capacitive_a"]] = current_a[:] = np.nan
        busbar = [np.maximum(state, alerted), dissipation, 100 * tuning.share, current_a]
        return rows, np.array(busbar).T

    def _judge(
        self,
        minutes: Minutes,
        span: slice,
        look: Look | None,
        tuning: Tuning,
        rows: Reals,
        faulted: bool,
    ) -> list[int]:
        """The rules, minute by minute. Gives the busbar's state by its alerts."""
        ledger, known, quality = self._ledger, self._known, self._quality
        off = look.switched_off if look else np.zeros(rows.shape[:2], bool)
        problems = sensors.feeder_problems(known.memory, minutes, span, off)
        humming = not self._faults.standing and (minutes.harmonics_a[:, span] > 0).any()
        leaking = known.leaks or known.phases or (look and look.floors.shows.any())
        coil_idle = self.coil.is_idle(tuning)
        troubled = problems or quality.counting or minutes.u0_frozen[span.start]
        if coil_idle and not (leaking or humming or troubled or ledger.followed()):
            return [condition.SECURE]

        times_us = minutes.times_us[span].tolist()
        only_leaks = all(alert.rule in _LEAK_RULES for _, alert in ledger.followed())
        due = list(range(len(times_us)))
        if look and only_leaks and coil_idle and not (humming or troubled):
            due = sorted({0, *look.judged})
        states = []
        for minute, until in zip(due, [*due[1:], len(times_us)], strict=True):
            now_us = times_us[minute]
            self._faults.expire(now_us)
            steady = minutes.steady[span.start + minute]
            if troubled and steady:
                frozen = minutes.u0_frozen[span.start + minute]
                quality.judge(BUS, "U0 repeats one value" if frozen else None, now_us)
                for column, name in enumerate(known.feeders):
                    problem = problems[minute][column] if problems else 0
                    quality.judge(name, sensors.FEEDER_PROBLEMS[problem], now_us)
            if look and leaking and minute in look.judged:
                self._insulation.leaks.judge(look, minute)
            if humming and steady:
                currents_a = minutes.harmonics_a[:, span.start + minute] * ~off[:, minute]
                self._distortion.update(
                    dict(zip(known.feeders, currents_a.tolist(), strict=True)), now_us
                )
            if not coil_idle:
                self.coil.update(tuning, minute, now_us, faulted)
            alerts = [alert for _, alert in ledger.standing()]
            for column, name in enumerate(known.feeders if alerts else ()):
                if own := [alert for alert in alerts if alert.feeder == name]:
                    leak, thresholds = known.leaks.get(name), ledger.thresholds(name)
                    condition.add_alerts(rows[column, minute:until], own, leak, thresholds)
            # A sensor is no less dead for its alert having been closed.
            blind = ledger.active(Rule.STREAM_QUALITY).values()
            states += [condition.state_by_alerts([*alerts, *blind])] * (until - minute)
        return states


def _joined(parts: list[Readings]) -> Readings:
    times_us = np.concatenate([part.times_us for part in parts])
    return replace(parts[0], times_us=times_us, values=np.concatenate([p.values for p in parts]))
