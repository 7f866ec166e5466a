"""The current that an earth fault would draw, and `coil_off_tune`."""

import math
from dataclasses import dataclass

from processors.alerts import Rule
from processors.events import Event
from processors.monitoring.insulation.admittance import Admittance
from processors.monitoring.insulation.baseline import WANDER_S
from processors.monitoring.insulation.minutes import Minute
from processors.monitoring.ledger import Ledger
from processors.physics.errors import COIL_NAMEPLATE_ERROR
from processors.site import BUS, Earthing

_RINGING_ERROR = 0.02
_SENSOR_OFFSET_S = 2 * WANDER_S
_SAME_TUNING_PU = 0.002
_CONFIRM_MINUTES = 30
_RESONANT_MINUTES = 10
_RESONANCE = "resonance"
_RULE = Rule.COIL_OFF_TUNE


@dataclass(frozen=True, slots=True, order=True)
class Detuning:
    """The coil's current less the capacitive current, as a share of the capacitive current."""

    error: float
    share: float
    source: str


@dataclass
class CoilState:
    rung: Detuning | None = None
    rung_at_pu: complex | None = None
    """U0 after the ringing. Once it moves, the tuning is no longer what the ringing showed."""
    off_minutes: int = 0
    resonant_minutes: int = 0


class CoilRule:
    def __init__(self, ledger: Ledger, state: CoilState) -> None:
        self._ledger = ledger
        self._state = state

    def observe(self, event: Event) -> None:
        if event.coil_detuning_percent is None or event.self_extinguished is False:
            return  # After a trip, what rings is the network less that feeder.
        if self._ledger.substation.earthing is not Earthing.COMPENSATED:
            return  # Voltage transformers ring too.
        rung = Detuning(_RINGING_ERROR, event.coil_detuning_percent / 100, "the neutral's ringing")
        self._state.rung, self._state.rung_at_pu = rung, None
        self._judge(rung, event.end_us, _CONFIRM_MINUTES)

    def update(
        self, minute: Minute, admittances: list[Admittance | None], faulted: bool
    ) -> tuple[float, float]:
        """Detuning in per cent and the current of a solid earth fault in A; NaN where not known.

        `admittances` are those of the feeders in service.
        """
        substation = self._ledger.substation
        resonant = not faulted and self._judge_resonance(minute)
        known = [a for a in admittances if a and a.known]
        complete = bool(known) and len(known) == len(admittances)
        lines_s = sum(a.value_s for a in known) if complete else complex(math.nan, math.nan)
        voltage_v = substation.phase_voltage_v or minute.u1_v
        neutral_s = (substation.neutral_resistive_a or 0.0) / voltage_v
        if substation.earthing is not Earthing.COMPENSATED:
            described = substation.earthing is Earthing.ISOLATED or neutral_s
            return math.nan, abs(lines_s + neutral_s) * minute.u1_v if described else math.nan

        candidates = [rung] if (rung := self._still_rung(minute)) else []
        if complete:
            error = math.sqrt(sum(a.susceptance_variance for a in known)) / lines_s.imag
            candidates += self._from_currents(minute, lines_s.imag, error)
            if substation.neutral_inductive_a:
                share = substation.neutral_inductive_a / voltage_v / lines_s.imag - 1
                candidates.append(Detuning(error + COIL_NAMEPLATE_ERROR, share, "the site file"))
        if not candidates:
            return math.nan, math.nan
        best = min(candidates)
        if not resonant and not faulted:
            self._judge(best, minute.whole.end_us, 1)
        left_s = complex(lines_s.real + neutral_s, best.share * lines_s.imag)
        return 100 * best.share, abs(left_s) * minute.u1_v

    def _judge_resonance(self, minute: Minute) -> bool:
        """Too well tuned: with no fault, U0 stands as high as a fault's would."""
        state, now_us = self._state, minute.whole.end_us
        u0_percent = 100 * abs(minute.whole.u0_pu)
        limit = self._ledger.thresholds().fault_u0_percent
        if u0_percent >= limit:
            state.resonant_minutes = min(state.resonant_minutes + 1, _RESONANT_MINUTES)
        elif u0_percent < 0.7 * limit:
            state.resonant_minutes = max(state.resonant_minutes - 1, 0)
        if state.resonant_minutes == _RESONANT_MINUTES:
            message = (
                f"U0 stands at {u0_percent:.0f} % and no feeder shows a fault: the network is near "
                "resonance. Detune the coil. If U0 stays, look for a fault on the busbar."
            )
            self._ledger.open(_RULE, _RESONANCE, now_us, message)
        elif not state.resonant_minutes:
            self._ledger.clear(_RULE, _RESONANCE, now_us, "U0 has come down")
        return state.resonant_minutes > 0

    def _still_rung(self, minute: Minute) -> Detuning | None:
        state, u0_pu = self._state, minute.spans[-1].u0_pu
        if state.rung_at_pu is None:
            state.rung_at_pu = u0_pu if state.rung and len(minute.spans) == 1 else None
        elif abs(u0_pu - state.rung_at_pu) > _SAME_TUNING_PU:
            state.rung = state.rung_at_pu = None
        return state.rung

    @staticmethod
    def _from_currents(minute: Minute, lines_s: float, lines_error: float) -> list[Detuning]:
        """What the feeders carry in sum returns through the coil, driven by the standing U0."""
        whole = minute.whole
        total_s = sum(whole.currents_s)
        if not whole.u0_pu or not math.isfinite(abs(total_s)):
            return []
        offset_s = _SENSOR_OFFSET_S * math.sqrt(len(minute.feeders))
        error = math.hypot(lines_error, offset_s / abs(whole.u0_pu) / lines_s)
        share = (total_s / whole.u0_pu).imag / lines_s - 1
        return [Detuning(error, share, "the residual currents")] if error < 0.25 else []

    def _judge(self, detuning: Detuning, now_us: int, minutes: int) -> None:
        state, limit = self._state, self._ledger.thresholds().coil_detuning_percent / 100
        least = abs(detuning.share) - 2 * detuning.error
        if least > limit:
            state.off_minutes = min(state.off_minutes + minutes, _CONFIRM_MINUTES)
        elif abs(detuning.share) < limit:
            state.off_minutes = max(state.off_minutes - minutes, 0)
        if not state.off_minutes:
            self._ledger.clear(_RULE, BUS, now_us, "the coil is back in tune")
        elif state.off_minutes == _CONFIRM_MINUTES:
            side = "above" if detuning.share > 0 else "below"
            message = (
                f"Going by {detuning.source}, the coil's current is "
                f"{100 * abs(detuning.share):.0f} % {side} the network's capacitive current, so an "
                "arc may not go out by itself. Retune the coil and check its controller."
            )
            self._ledger.open(_RULE, BUS, now_us, message)
            if least > 2 * limit:
                self._ledger.escalate(_RULE, BUS, now_us, message)
