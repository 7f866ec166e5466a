"""Earth faults as frames show them: U0 high, and not because the coil is at resonance."""

import cmath
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf, nan

from processors.alerts import Rule
from processors.events import PHASES, Event, EventKind
from processors.frames import Frames
from processors.monitoring.faults.fault_diagnosis import Diagnosis, likeliest_fault, phase_from_u0
from processors.monitoring.faults.recorded import joined, overlaps, summarised
from processors.monitoring.faults.sustained import SustainedRule
from processors.monitoring.healthy import Healthy
from processors.monitoring.insulation.admittance import Admittance, Point
from processors.monitoring.ledger import Ledger
from processors.physics.verdict import earth_fault_verdict
from processors.site import BUS, Earthing
from processors.units import MINUTE_US

_RELEASE = 0.7
_NAMES_A_FEEDER = 3.0**2
_PROVES_A_FAULT = 6.0**2
_NO_RESONANCE_PU = 0.7
_ANOTHER_LOOK_PU = 0.02
_EPISODES_FIRST_S = 3.0
"""From samples the episodes know better, so frames give them time to speak first."""


@dataclass(slots=True)
class OpenFault:
    event: Event
    sampled: bool
    load_before_a: float
    over_below_pu: float
    strongest_pu: float = 0.0
    severe_since_us: int | None = None
    reported: bool = False
    recorded: Event | None = None
    """What the episodes made of it, if phasors have seen it too."""


@dataclass
class FrameFaultState:
    fault: OpenFault | None = None
    last_us: int | None = None
    last_u0_pu: float | None = None
    last_faulted_us: int | None = None
    dismissed_pu: complex | None = None
    """A high U0 that was looked at and was no fault."""
    episode: Event | None = None
    """The episodes' latest report of a fault that did not go out by itself."""
    spliced: OpenFault | None = None
    """The last fault that phasors saw beside samples, whose episode may be reported late."""
    last_sampled_us: int | None = None


class FrameFaults:
    def __init__(
        self,
        ledger: Ledger,
        healthy: Callable[[str], Healthy],
        sustained: SustainedRule,
        state: FrameFaultState,
    ) -> None:
        self._ledger = ledger
        self._healthy = healthy
        self._sustained = sustained
        self._state = state
        thresholds = ledger.thresholds()
        self._severe_pu = thresholds.fault_u0_percent / 100
        self._trigger_pu = min(thresholds.incipient_u0_percent / 100, self._severe_pu)

    @property
    def standing(self) -> Event | None:
        return self._state.fault.event if self._state.fault else None

    @property
    def arcing(self) -> bool:
        """Whether samples have shown the standing fault to be an arc that keeps striking."""
        fault, episode = self.standing, self._state.episode
        if fault is None or episode is None or not episode.arcing or (episode.strikes or 0) < 2:
            return False
        return overlaps(episode, fault.start_us, self._state.last_us or 0)

    def known_as(self, episode: Event) -> Event | None:
        """The event from phasors that this episode is a part of."""
        fault = self._followed(episode)
        return fault.event if fault else None

    def observe(self, episode: Event) -> Event:
        """Gives the whole fault, reported anew if phasors have seen more of it than the episode."""
        state, fault = self._state, self._followed(episode)
        state.episode = None if episode.self_extinguished else episode
        if fault is None:
            return episode
        if fault.recorded is None or fault.recorded.id == episode.id:
            fault.recorded = episode
        ongoing = fault is state.fault
        end_us = max(state.last_us or 0, episode.end_us) if ongoing else fault.event.end_us
        fault.reported = True
        return self._report(fault, end_us, fault.event.self_extinguished, ongoing)

    def _followed(self, episode: Event) -> OpenFault | None:
        if episode.kind is not EventKind.EARTH_FAULT:
            return None
        for fault in (self._state.spliced, self._state.fault):
            if fault is None or fault.sampled:
                continue
            if fault.recorded and fault.recorded.id == episode.id:
                return fault
            event = fault.event
            end_us = episode.end_us if fault is self._state.fault else event.end_us
            same_place = (episode.feeder, episode.phase) == (event.feeder, event.phase)
            # A flashover that goes out again on top of a standing leak is a fault of its own.
            lasting = not episode.self_extinguished
            if same_place and lasting and overlaps(episode, event.start_us, end_us):
                return fault
        return None

    def stood_since(self, time_us: int) -> bool:
        last_us = self._state.last_faulted_us
        return last_us is not None and last_us >= time_us

    def watch(self, frames: Frames, live_v: float) -> list[Event]:
        """Gives the faults of a phasor stream that have ended."""
        state = self._state
        high = frames.u0_peak_v > self._trigger_pu * frames.u1_v
        if not (state.fault or self._sustained.active or high.any()):
            state.dismissed_pu = None
            self._remember(frames, -1)
            return []
        ended = []
        u1_v = frames.u1_v
        believable = (u1_v > live_v) & (abs(frames.u0_v) < 1.5 * u1_v) & ~(frames.u2_v > 0.1 * u1_v)
        for row, sound in enumerate(believable.tolist()):
            ended += self._frame(frames, row, sound, live_v)
            self._remember(frames, row)
        return ended

    def finish(self) -> list[Event]:
        """The data stops here, so how the fault ended is not known."""
        ended = self._end(self._state.last_us or 0, self_extinguished=None)
        self._state.last_u0_pu = self._state.dismissed_pu = None
        return ended

    def _remember(self, frames: Frames, row: int) -> None:
        u1_v = float(frames.u1_v[row])
        self._state.last_us = int(frames.times_us[row])
        if frames.sampled:
            self._state.last_sampled_us = self._state.last_us
        self._state.last_u0_pu = abs(complex(frames.u0_v[row])) / u1_v if u1_v > 0 else None

    def _frame(self, frames: Frames, row: int, sound: bool, live_v: float) -> list[Event]:
        state, now_us, u1_v = self._state, int(frames.times_us[row]), float(frames.u1_v[row])
        ended = self.finish() if now_us - (state.last_us or now_us) > MINUTE_US else []
        if not sound and not u1_v <= live_v:
            return ended  # Nothing can be said through a blown fuse or a missing value.
        peak_pu = float(frames.u0_peak_v[row]) / u1_v if sound else 0.0
        if self._sustained.active:
            harmless = state.dismissed_pu is not None and peak_pu < self._severe_pu
            self._sustained.follow(now_us, 0.0 if harmless else peak_pu)
        if not peak_pu > self._trigger_pu:
            state.dismissed_pu = None
        elif state.fault is None:
            self._begin(frames, row, peak_pu)
        if state.fault and peak_pu < state.fault.over_below_pu:
            cleared_itself = sound and not self._tripped(state.fault, frames, row)
            ended += self._end(now_us, cleared_itself)
        elif state.fault and self._is_elsewhere(state.fault, frames, row, peak_pu):
            ended += self._end(now_us, None)
            self._begin(frames, row, peak_pu)
        if state.fault:
            self._continue(state.fault, frames, row, peak_pu)
        return ended

    def _begin(self, frames: Frames, row: int, peak_pu: float) -> None:
        state, substation = self._state, self._ledger.substation
        u0_pu = complex(frames.u0_v[row]) / float(frames.u1_v[row])
        dismissed = state.dismissed_pu
        if dismissed is not None and abs(u0_pu - dismissed) < _ANOTHER_LOOK_PU:
            return
        found = self._diagnose(frames, row, peak_pu)
        if not self._is_fault(found, peak_pu) or self._is_switching(found, frames, row):
            state.dismissed_pu = u0_pu
            return
        feeder, load_a = None, nan
        phase = phase_from_u0(u0_pu * peak_pu / (abs(u0_pu) or 1), substation.earthing)
        if found and found.surprise > _NAMES_A_FEEDER:
            feeder, phase = found.feeder, found.phase
            load_a = float(frames.load_a[row, frames.feeders.index(feeder)])
        elif found and all(self._known(name) for name in frames.feeders):
            feeder = BUS
        event = Event(
            substation=substation.id,
            kind=EventKind.EARTH_FAULT,
            start_us=int(frames.times_us[row]),
            duration_s=0.0,
            ongoing=True,
            feeder=feeder,
            phase=None if phase is None else PHASES[phase],
        )
        state.fault = OpenFault(event, frames.sampled, load_a, self._release_pu(feeder, peak_pu))
        state.dismissed_pu = None

    def _release_pu(self, feeder: str | None, peak_pu: float) -> float:
        """Near resonance, the U0 that a fault leaves behind may itself be past the trigger."""
        known = self._healthy(feeder) if feeder and feeder != BUS else Healthy()
        usual_pu = self._state.last_u0_pu or 0.0
        if known.residual_siemens is not None:
            usual_pu = abs(known.u0_pu)
        return max(_RELEASE * self._trigger_pu, min(1.3 * usual_pu, _RELEASE * peak_pu))

    def _known(self, feeder: str) -> bool:
        return self._healthy(feeder).admittance_siemens is not None

    def _is_fault(self, found: Diagnosis | None, peak_pu: float) -> bool:
        """A coil moves slowly, and every feeder follows it as a healthy one."""
        if found and found.resistance_ohm is not None:
            suspected = found.feeder in self._ledger.active(Rule.INCIPIENT_FAULT)
            # Before there is a baseline, a feeder's own imbalance could pass for a faint fault.
            heavy_ohm = self._ledger.thresholds(found.feeder).breakdown_resistance_ohm
            telling = (
                self._healthy(found.feeder).residual_siemens is not None
                or found.resistance_ohm < heavy_ohm
            )
            if telling and found.surprise > (_NAMES_A_FEEDER if suspected else _PROVES_A_FAULT):
                return True
        if self._ledger.substation.earthing in (Earthing.ISOLATED, Earthing.RESISTOR):
            return peak_pu >= self._severe_pu
        before_pu = self._state.last_u0_pu
        sudden = before_pu is not None and peak_pu - before_pu >= self._severe_pu
        # Slowly, and with every feeder seen to be healthy, even this much is resonance.
        watched = before_pu is not None and found is not None and found.surprise < _NAMES_A_FEEDER
        return sudden or (peak_pu >= _NO_RESONANCE_PU and not watched)

    def _is_switching(self, found: Diagnosis | None, frames: Frames, row: int) -> bool:
        """Near resonance, an unbalanced section of line raises U0 as a faint fault does."""
        steady = frames.u0_peak_v[row] < 1.1 * abs(frames.u0_v[row])
        if found is None or not steady or found.surprise < _PROVES_A_FAULT:
            return False
        baseline = self._healthy(found.feeder).residual_siemens
        heavy_s = 1 / self._ledger.thresholds(found.feeder).breakdown_resistance_ohm
        if baseline is None or max(found.current_s, 1 / (found.resistance_ohm or inf)) > heavy_s:
            return False
        return not found.resistive

    def _diagnose(self, frames: Frames, row: int, peak_pu: float) -> Diagnosis | None:
        u1_v = float(frames.u1_v[row])
        u0_pu = complex(frames.u0_v[row]) / u1_v
        # A fault that filled only part of the second is diluted in the frame's means.
        dilution = peak_pu / abs(u0_pu) if u0_pu else 1.0
        points, healthy = {}, {}
        for feeder, current_a in zip(frames.feeders, frames.residual_a[row].tolist(), strict=True):
            if not cmath.isfinite(current_a) or not current_a:
                continue
            known = self._healthy(feeder)
            before = Point(known.residual_siemens or 0j, known.u0_pu)
            rated = known.admittance_siemens
            admittance = Admittance.from_nameplate(rated.imag) if rated else None
            healthy[feeder] = (admittance or Admittance.from_standing_current(before), before)
            points[feeder] = Point(
                before.current_s + dilution * (current_a / u1_v - before.current_s),
                before.u0_pu + dilution * (u0_pu - before.u0_pu),
            )
        alerts = self._ledger.active(Rule.INCIPIENT_FAULT).items()
        return likeliest_fault(
            points, healthy, {k: PHASES.index(a.phase) for k, a in alerts if a.phase}
        )

    def _is_elsewhere(self, fault: OpenFault, frames: Frames, row: int, peak_pu: float) -> bool:
        """Whether a heavy fault has come on top of a faint one, on another feeder or phase."""
        before_pu, event = (fault.event.u0_percent or inf) / 100, fault.event
        if peak_pu < max(before_pu + self._trigger_pu, self._severe_pu) or self._sustained.active:
            return False
        found = self._diagnose(frames, row, peak_pu)
        if found is None or found.surprise < _PROVES_A_FAULT or not found.resistive:
            return False
        return (found.feeder, PHASES[found.phase]) != (event.feeder, event.phase)

    def _continue(self, fault: OpenFault, frames: Frames, row: int, peak_pu: float) -> None:
        now_us, u1_v = int(frames.times_us[row]), float(frames.u1_v[row])
        mean_pu = abs(complex(frames.u0_v[row])) / u1_v
        self._state.last_faulted_us = now_us
        if fault.sampled and not frames.sampled:
            self._take_over(fault, now_us)
        if mean_pu > 1.01 * fault.strongest_pu:
            fault.strongest_pu = mean_pu
            fault.event = _measured(
                fault.event, self._diagnose(frames, row, peak_pu), u1_v, peak_pu
            )
        if not fault.sampled and not fault.reported and now_us > fault.event.start_us:
            fault.reported = True
            self._report(fault, now_us, None, ongoing=True)

        thresholds = self._ledger.thresholds(fault.event.feeder)
        low_ohm = (fault.event.resistance_ohm or inf) <= thresholds.breakdown_resistance_ohm
        if mean_pu < self._severe_pu and not (low_ohm and mean_pu > 0.7 * fault.strongest_pu):
            fault.severe_since_us = None
        elif fault.severe_since_us is None:
            fault.severe_since_us = now_us
        elif not self._sustained.active:
            stood_s = (now_us - fault.severe_since_us) / 1e6
            if not fault.sampled or stood_s >= _EPISODES_FIRST_S:
                event = replace(fault.event, duration_s=stood_s)
                self._sustained.observe(event, now_us, stored=not fault.sampled)

    def _take_over(self, fault: OpenFault, now_us: int) -> None:
        """The recording has stopped with the fault still on: phasors carry its event to the end."""
        fault.sampled, episode = False, self._state.episode
        if episode and overlaps(episode, fault.event.start_us, now_us):
            fault.recorded = episode
            fault.event = replace(
                fault.event, start_us=episode.start_us, feeder=episode.feeder, phase=episode.phase
            )

    def _tripped(self, fault: OpenFault, frames: Frames, row: int) -> bool:
        if fault.event.feeder not in frames.feeders:
            return False
        column = frames.feeders.index(fault.event.feeder)
        load_a = float(frames.load_a[row, column])
        if cmath.isfinite(load_a + fault.load_before_a):
            return load_a < 0.1 * fault.load_before_a
        baseline = self._healthy(fault.event.feeder).residual_siemens
        usual_a = abs(baseline) * float(frames.u1_v[row]) if baseline else 0.0
        return abs(complex(frames.residual_a[row, column])) < 0.2 * usual_a

    def _end(self, end_us: int, self_extinguished: bool | None) -> list[Event]:
        fault, self._state.fault = self._state.fault, None
        if fault is None or fault.sampled:
            return []
        duration_s = (end_us - fault.event.start_us) / 1e6
        fault.event = replace(
            fault.event, duration_s=duration_s, self_extinguished=self_extinguished
        )
        sampled_us = self._state.last_sampled_us
        if sampled_us is not None and overlaps(fault.event, sampled_us, sampled_us):
            self._state.spliced = fault
        return [self._report(fault, end_us, self_extinguished, ongoing=False)]

    def _report(
        self, fault: OpenFault, now_us: int, self_extinguished: bool | None, ongoing: bool
    ) -> Event:
        event = fault.event
        verdict = earth_fault_verdict(
            event.resistance_ohm,
            event.u0_percent,
            self._ledger.thresholds(event.feeder),
            tripped=self_extinguished is False,
            standing=self_extinguished is None,
        )
        event = replace(
            event,
            duration_s=(now_us - event.start_us) / 1e6,
            ongoing=ongoing,
            self_extinguished=self_extinguished,
            verdict=verdict,
        )
        event = joined(event, fault.recorded) if fault.recorded else summarised(event, "phasors")
        self._ledger.record(event)
        return event


def _measured(event: Event, found: Diagnosis | None, u1_v: float, peak_pu: float) -> Event:
    event = replace(event, u0_percent=max(100 * peak_pu, event.u0_percent or 0.0))
    if found is None or found.rough or found.feeder != event.feeder:
        return event
    return replace(
        event, resistance_ohm=found.resistance_ohm, fault_current_a=found.current_s * u1_v
    )
