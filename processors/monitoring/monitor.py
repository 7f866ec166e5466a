"""Watches one busbar over hours and weeks, and decides what an operator is told."""

import math
from dataclasses import dataclass, field, replace

from processors.alerts import Rule
from processors.blocks import StreamTrouble
from processors.events import PHASES, Event, EventKind, Verdict
from processors.frames import Frames
from processors.monitoring.faults.frame_faults import FrameFaults, FrameFaultState
from processors.monitoring.faults.recurrence import RecurrenceRules, RecurrenceState
from processors.monitoring.faults.sustained import SustainedRule, SustainedState
from processors.monitoring.insulation import condition, minutes
from processors.monitoring.insulation.coil import CoilRule, CoilState
from processors.monitoring.insulation.distortion import DistortionRule, Harmonics
from processors.monitoring.insulation.incipient import IncipientRules, Suspicion
from processors.monitoring.insulation.minutes import Minute
from processors.monitoring.insulation.tracking import Insulation, InsulationState
from processors.monitoring.ledger import ActiveAlerts, Ledger
from processors.monitoring.quality import QualityRule, QualityState
from processors.readings import Table
from processors.results import Results
from processors.site import BUS, Earthing, Substation
from processors.units import MINUTE_US, SECOND_US

_SHORTEST_MINUTE_US = 15 * SECOND_US
"""A recorder's few seconds around a disturbance are no baseline."""
_ENDED_BY_REPAIR = frozenset(Rule) - {Rule.SUSTAINED_FAULT, Rule.COIL_OFF_TUNE, Rule.STREAM_QUALITY}


@dataclass
class MonitorState:
    last_us: int | None = None
    usual_u1_v: float | None = None
    pending: Frames | None = None
    """The minute that is still open."""
    alerts: ActiveAlerts = field(default_factory=dict)
    insulation: InsulationState = field(default_factory=InsulationState)
    suspicions: dict[str, Suspicion] = field(default_factory=dict)
    harmonics: dict[str, Harmonics] = field(default_factory=dict)
    frame_faults: FrameFaultState = field(default_factory=FrameFaultState)
    sustained: SustainedState = field(default_factory=SustainedState)
    recurrence: RecurrenceState = field(default_factory=RecurrenceState)
    coil: CoilState = field(default_factory=CoilState)
    quality: QualityState = field(default_factory=QualityState)


class Monitor:
    """Earth faults are watched for frame by frame; everything slower, as each minute closes."""

    def __init__(self, substation: Substation, state: MonitorState) -> None:
        self._substation = substation
        self._state = state
        ledger = self._ledger = Ledger(substation, state.alerts)
        self._insulation = Insulation(ledger, state.insulation)
        self._incipient = IncipientRules(ledger, state.suspicions)
        self._distortion = DistortionRule(ledger, state.harmonics)
        self._sustained = SustainedRule(ledger, state.sustained)
        self._faults = FrameFaults(ledger, self._insulation, self._sustained, state.frame_faults)
        self._recurrence = RecurrenceRules(ledger, state.recurrence)
        self._coil = CoilRule(ledger, state.coil)
        self._quality = QualityRule(ledger, state.quality)
        self._insulation_rows = condition.Rows(substation.id, Table.INSULATION)
        self._condition_rows = condition.Rows(substation.id, Table.CONDITION)

    def advance(self, frames: Frames) -> Results:
        """Frames no later than the last one seen are ignored."""
        state, times_us = self._state, frames.times_us
        if state.last_us is not None and len(times_us) and times_us[0] <= state.last_us:
            frames = minutes.cut(frames, times_us > state.last_us)
        if not len(frames.times_us):
            return Results()
        for part in minutes.by_minute(frames):
            if int(part.times_us[0]) // MINUTE_US != (state.last_us or 0) // MINUTE_US:
                self._close_minute()
            state.pending = minutes.join(state.pending, part)
            state.last_us = int(part.times_us[-1])
            for event in self._faults.watch(part, self._live_v()):
                self._recurrence.observe(event)
            self._quality.flowing(part)
        return self._results()

    def observe(self, event: Event) -> Results:
        """An event from the sample episodes."""
        self._sustained.expire(event.start_us)
        whole = event
        if event.kind is EventKind.EARTH_FAULT:
            whole = self._faults.observe(event)
            self._sustained.observe(whole, event.end_us)
        if event.kind in (EventKind.EARTH_FAULT, EventKind.RINGING) and not event.ongoing:
            if not whole.ongoing:
                self._recurrence.observe(whole)
            self._coil.observe(event)
            self._inherit(event)
        return self._results()

    def without_repeats(self, found: Results) -> Results:
        """The episodes' results, less the faults that `observe` will join to one from phasors."""
        known = {e.id: whole.id for e in found.events if (whole := self._faults.known_as(e))}
        return replace(
            found,
            events=[event for event in found.events if event.id not in known],
            waveforms=[
                replace(w, event_id=known.get(w.event_id, w.event_id)) for w in found.waveforms
            ],
        )

    def reset_baseline(self, feeder: str | None) -> Results:
        """Take a feeder (None: every feeder) as healthy from here on, and clear its alerts."""
        state = self._state
        for name in [name for name in self._insulation.feeders if feeder in (None, name)]:
            self._insulation.reset(name, state.last_us)
            state.suspicions.pop(name, None)
            state.harmonics.pop(name, None)
        self._recurrence.forget(feeder)
        for subject, alert in self._ledger.standing():
            if alert.rule in _ENDED_BY_REPAIR and feeder in (None, alert.feeder):
                reason = "an operator reset the baseline"
                self._ledger.clear(alert.rule, subject, state.last_us or 0, reason)
        if state.last_us is not None:
            self._ledger.note(
                EventKind.BASELINE_RESET,
                state.last_us,
                feeder=feeder,
                verdict=Verdict.NORMAL,
                summary=f"An operator declared {feeder or 'every feeder'} healthy as it stands.",
            )
        return self._results()

    def trouble(self, trouble: StreamTrouble) -> Results:
        self._quality.trouble(trouble)
        return self._results()

    def end_recording(self) -> Results:
        """Report what is still open. Baselines, counts and standing alerts carry over."""
        self._close_minute()
        self._faults.finish()
        self._sustained.expire(None)
        self._insulation.finish()
        return self._results()

    def admittances_s(self) -> dict[str, complex]:
        """Ir/U0 of each healthy feeder, as learned or else from the nameplate."""
        names = dict.fromkeys(
            [*(f.id for f in self._substation.feeders), *self._insulation.feeders]
        )
        found = {name: self._insulation.admittance(name, self._state.usual_u1_v) for name in names}
        return {name: each.value_s for name, each in found.items() if each and each.known}

    def _results(self) -> Results:
        results = self._ledger.take()
        results.readings += self._insulation_rows.take() + self._condition_rows.take()
        return results

    def _live_v(self) -> float:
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
            self._insulation.inherit(event.feeder, fault, event.start_us)

    def _close_minute(self) -> None:
        frames, self._state.pending = self._state.pending, None
        if frames is None:
            return
        self._recurrence.expire(int(frames.times_us[-1]))
        sound = minutes.believable(frames, self._live_v())
        usable = sound & minutes.steady(frames)
        quiet = bool(usable.any())
        if not quiet and not sound.any():
            self._quality.no_voltage(frames, self._live_v())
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
        feeders, measured = self._insulation.feeders, set()
        severe_pu = self._ledger.thresholds().fault_u0_percent / 100
        for span in [] if minute.u0_frozen else minute.spans:
            if abs(span.u0_pu) >= severe_pu and self._faults.stood_since(span.start_us):
                self._insulation.learn_from_fault(minute, span, self._faults.standing)
                continue
            for name in self._insulation.measure(minute, span, self._state.suspicions):
                measured.add(name)
                self._incipient.update(name, feeders[name], span)
        switched_off = {name for name, feeder in feeders.items() if feeder.switched_off}
        self._quality.update(minute, switched_off, set(feeders))
        if not self._faults.standing:
            self._distortion.update(minute, switched_off)
        return measured

    def _write_rows(self, minute: Minute, measured: set[str], sampled: bool) -> None:
        ledger, start_us = self._ledger, minute.whole.start_us // MINUTE_US * MINUTE_US
        voltage_v = self._substation.phase_voltage_v or minute.u1_v
        alerts = [alert for _, alert in ledger.standing()]
        strikes = self._recurrence.take_strikes()
        # The mean over a second of an arc's strikes and pauses is no resistance.
        fault = None if self._faults.arcing else self._faults.standing
        rows, in_service = [], []
        for name in minute.feeders:
            feeder = self._insulation.feeder(name)
            admittance = self._insulation.admittance(name, minute.u1_v)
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
        faulted = self._faults.stood_since(start_us) or self._sustained.active
        detuning, prospective_a = self._coil.update(
            minute, [each for each, _ in in_service], faulted
        )
        meant_to_trip = self._substation.earthing is Earthing.RESISTOR
        state = condition.zeng_state(
            [alert for _, alert in ledger.standing()],
            self._faults.standing,
            100 * abs(minute.whole.u0_pu),
            dissipation,
            math.nan if meant_to_trip else prospective_a,
            ledger.thresholds(),
        )
        self._condition_rows.add((BUS,), start_us, [[state, dissipation, detuning, prospective_a]])
