"""Judges each minute as it closes: insulation, distortion, the coil, and their readings."""

import math
from dataclasses import dataclass, field

from processors.events import PHASES, Event, EventKind
from processors.frames import Frames
from processors.monitoring.faults.watch import FaultState, FaultWatch
from processors.monitoring.healthy import Healthy
from processors.monitoring.insulation import condition, minutes
from processors.monitoring.insulation.coil import CoilRule, CoilState
from processors.monitoring.insulation.distortion import DistortionRule, Harmonics
from processors.monitoring.insulation.incipient import IncipientRules, Suspicion
from processors.monitoring.insulation.minutes import Minute
from processors.monitoring.insulation.tracking import Insulation, InsulationState
from processors.monitoring.ledger import Ledger
from processors.monitoring.quality import QualityRule
from processors.readings import Readings, Table
from processors.site import BUS, Earthing
from processors.units import MINUTE_US, SECOND_US

_SHORTEST_MINUTE_US = 15 * SECOND_US
"""A recorder's few seconds around a disturbance are no baseline."""


@dataclass
class MinuteState(FaultState):
    last_us: int | None = None
    usual_u1_v: float | None = None
    pending: Frames | None = None
    """The minute that is still open."""
    insulation: InsulationState = field(default_factory=InsulationState)
    suspicions: dict[str, Suspicion] = field(default_factory=dict)
    harmonics: dict[str, Harmonics] = field(default_factory=dict)
    coil: CoilState = field(default_factory=CoilState)


class MinuteWatch:
    """Leads the fault watch through the frames, so that each sees what the other knew by then."""

    def __init__(self, ledger: Ledger, state: MinuteState, quality: QualityRule) -> None:
        self._ledger = ledger
        self._substation = ledger.substation
        self._state = state
        self._quality = quality
        self.insulation = Insulation(ledger, state.insulation)
        self.faults = FaultWatch(ledger, state, self.healthy)
        self._incipient = IncipientRules(ledger, state.suspicions)
        self._distortion = DistortionRule(ledger, state.harmonics)
        self._coil = CoilRule(ledger, state.coil)
        self._insulation_rows = condition.Rows(ledger.substation.id, Table.INSULATION)
        self._condition_rows = condition.Rows(ledger.substation.id, Table.CONDITION)

    def advance(self, frames: Frames) -> None:
        """`frames` are later than any before them."""
        state = self._state
        for part in minutes.by_minute(frames):
            if int(part.times_us[0]) // MINUTE_US != (state.last_us or 0) // MINUTE_US:
                self._close_minute()
            state.pending = minutes.join(state.pending, part)
            state.last_us = int(part.times_us[-1])
            self.faults.advance(part, self.live_v)
            self._quality.flowing(part)

    def observe(self, event: Event) -> None:
        """An event from the sample episodes."""
        if event.kind in (EventKind.EARTH_FAULT, EventKind.RINGING) and not event.ongoing:
            self._coil.observe(event)
            self._inherit(event)

    def reset(self, feeder: str | None) -> None:
        """Take a feeder (None: every feeder) as healthy from here on."""
        state = self._state
        for name in [name for name in self.insulation.feeders if feeder in (None, name)]:
            self.insulation.reset(name, state.last_us)
            state.suspicions.pop(name, None)
            state.harmonics.pop(name, None)

    def finish(self) -> None:
        self._close_minute()
        self.insulation.finish()

    def take_readings(self) -> list[Readings]:
        return self._insulation_rows.take() + self._condition_rows.take()

    def healthy(self, feeder: str) -> Healthy:
        admittance = self.insulation.admittance(feeder, self._state.usual_u1_v)
        baseline = self.insulation.feeders.get(feeder, None)
        point = baseline.baseline.healthy if baseline and baseline.baseline else None
        if admittance is None or not admittance.known:
            return Healthy(None, 1.0, point.current_s, point.u0_pu) if point else Healthy()
        error = math.sqrt(admittance.susceptance_variance) / admittance.susceptance_s
        if point is None:
            return Healthy(admittance.value_s, error)
        return Healthy(admittance.value_s, error, point.current_s, point.u0_pu)

    def admittances_siemens(self) -> dict[str, complex]:
        """Ir/U0 of each healthy feeder, as learned or else from the nameplate."""
        names = dict.fromkeys([*(f.id for f in self._substation.feeders), *self.insulation.feeders])
        found = {name: self.insulation.admittance(name, self._state.usual_u1_v) for name in names}
        return {name: each.value_s for name, each in found.items() if each and each.known}

    @property
    def live_v(self) -> float:
        usual_v = self._substation.phase_voltage_v or self._state.usual_u1_v or 0.0
        return max(usual_v / 2, minutes.LEAST_LIVE_V)

    def _inherit(self, event: Event) -> None:
        """A fault that began before the baseline could be taken must not become part of it."""
        standing = event.self_extinguished is False and not event.arcing
        if (
            standing
            and event.feeder
            and event.feeder != BUS
            and event.phase
            and event.resistance_ohm
        ):
            fault = (PHASES.index(event.phase), 1 / event.resistance_ohm)
            self.insulation.inherit(event.feeder, fault, event.start_us)

    def _close_minute(self) -> None:
        frames, self._state.pending = self._state.pending, None
        if frames is None:
            return
        self.faults.expire(int(frames.times_us[-1]))
        sound = minutes.believable(frames, self.live_v)
        usable = sound & minutes.steady(frames)
        quiet = bool(usable.any())
        if not quiet and not sound.any():
            self._quality.no_voltage(frames, self.live_v)
            return
        if not usable.all():
            frames = minutes.cut(frames, usable if quiet else sound)
        minute = minutes.summarise(frames)
        measured: set[str] = set()
        if quiet and minute.whole.end_us - minute.whole.start_us >= _SHORTEST_MINUTE_US:
            measured = self._evaluate(minute)
        self._write_rows(minute, measured, frames.sampled)

    def _evaluate(self, minute: Minute) -> set[str]:
        """Gives the feeders whose insulation could be measured."""
        self._state.usual_u1_v = minute.u1_v
        feeders, measured = self.insulation.feeders, set()
        severe_pu = self._ledger.thresholds().fault_u0_percent / 100
        for span in [] if minute.u0_frozen else minute.spans:
            if abs(span.u0_pu) >= severe_pu and self.faults.stood_since(span.start_us):
                self.insulation.learn_from_fault(minute, span, self.faults.standing)
                continue
            for name in self.insulation.measure(minute, span, self._state.suspicions):
                measured.add(name)
                self._incipient.update(name, feeders[name], span)
        switched_off = {name for name, feeder in feeders.items() if feeder.switched_off}
        self._quality.update(minute, switched_off, set(feeders))
        if not self.faults.standing:
            self._distortion.update(minute, switched_off)
        return measured

    def _write_rows(self, minute: Minute, measured: set[str], sampled: bool) -> None:
        ledger, start_us = self._ledger, minute.whole.start_us // MINUTE_US * MINUTE_US
        voltage_v = self._substation.phase_voltage_v or minute.u1_v
        alerts = [alert for _, alert in ledger.standing()]
        strikes = self.faults.take_strikes()
        # The mean over a second of an arc's strikes and pauses is no resistance.
        fault = None if self.faults.arcing else self.faults.standing
        rows, in_service = [], []
        for name in minute.feeders:
            feeder = self.insulation.feeder(name)
            admittance = self.insulation.admittance(name, minute.u1_v)
            if not feeder.switched_off:
                in_service.append((admittance, condition.fault_conductance_s(feeder)))
            rows.append(
                condition.insulation_row(
                    feeder if name in measured else None,
                    admittance,
                    self._state.suspicions.get(name),
                    voltage_v,
                    strikes.get(name, 0 if sampled else math.nan),
                    fault if fault and fault.feeder == name else None,
                    [alert for alert in alerts if alert.feeder == name],
                    ledger.thresholds(name),
                )
            )
        if rows:
            self._insulation_rows.add(minute.feeders, start_us, rows)

        dissipation = condition.dissipation_percent(in_service)
        faulted = self.faults.stood_since(start_us) or self.faults.sustained
        detuning, prospective_a = self._coil.update(
            minute, [each for each, _ in in_service], faulted
        )
        meant_to_trip = self._substation.earthing is Earthing.RESISTOR
        state = condition.zeng_state(
            [alert for _, alert in ledger.standing()],
            self.faults.standing,
            100 * abs(minute.whole.u0_pu),
            dissipation,
            math.nan if meant_to_trip else prospective_a,
            ledger.thresholds(),
        )
        self._condition_rows.add((BUS,), start_us, [[state, dissipation, detuning, prospective_a]])
