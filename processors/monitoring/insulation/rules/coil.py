"""The current that an earth fault would draw, and `coil_off_tune`."""

import math
from dataclasses import dataclass

import numpy as np

from processors.alerts import Rule
from processors.arrays import Flags, Phasors, Reals
from processors.events import Event
from processors.monitoring.insulation.fit import learned_floor_siemens, noise_floor_siemens
from processors.monitoring.insulation.memory import Memory
from processors.monitoring.insulation.minutes import LOADS, RESIDUAL, Minutes
from processors.monitoring.ledger import Ledger
from processors.physics.errors import COIL_NAMEPLATE_ERROR
from processors.site import BUS, Earthing

_RINGING_ERROR = 0.02
_USELESS_ERROR = 0.25
_MOST_LOSSES = 0.1
"""Of a coil with its resistor, against the capacitive current."""
_HIDDEN_LOAD = 4.0
"""Where load is not measured, a sensor's standing error is taken as this many noise floors."""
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


@dataclass(slots=True)
class Tuning:
    """By minute, and NaN where not known."""

    u0_pu: Phasors
    lines_siemens: Phasors
    share: Reals
    error: Reals
    from_currents: Flags
    """Rather than from the site file."""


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

    def tuning(self, memory: Memory, minutes: Minutes, span: slice, in_service: Flags) -> Tuning:
        substation, u0_pu = self._ledger.substation, minutes.u0_pu[span]
        known = np.where(memory.admittance_known, memory.admittance_siemens, np.nan)[:, None]
        lines = np.where(in_service, known, 0).sum(axis=0)
        lines[lines == 0] = np.nan
        unknown = np.full(len(lines), np.nan)
        if substation.earthing is not Earthing.COMPENSATED:
            return Tuning(u0_pu, lines, unknown, unknown, np.zeros(len(lines), bool))
        susceptance = np.where(np.isnan(lines), np.nan, lines.imag)
        doubt = np.sqrt((in_service * memory.admittance_variance[:, 1:]).sum(axis=0)) / susceptance

        # What the feeders carry in sum returns through the coil, driven by the standing U0.
        total = np.where(in_service, minutes.signals[:, span, RESIDUAL], 0).sum(
            axis=0, dtype=complex
        )
        square = np.where(u0_pu == 0, np.nan, abs(u0_pu) ** 2)
        neutral = total * u0_pu.conj() * (1 / square / susceptance)
        share = neutral.imag - 1
        error = np.hypot(doubt, _offset_siemens(memory) / np.sqrt(square) / susceptance)
        # Losses that no coil has show that a sensor is off, and in the other part perhaps as far.
        error += 2 * np.maximum(abs(neutral.real + _MOST_LOSSES / 2) - _MOST_LOSSES / 2, 0)
        from_currents = (error < _USELESS_ERROR) & (abs(share) < 1)
        rated, rated_error = unknown, doubt + COIL_NAMEPLATE_ERROR
        if substation.neutral_inductive_a:
            voltage_v = substation.phase_voltage_v or minutes.u1_v[span]
            rated = substation.neutral_inductive_a / voltage_v / susceptance - 1
            from_currents &= error < rated_error
        share, error = np.where(from_currents, [share, error], [rated, rated_error])
        return Tuning(u0_pu, lines, share, error, from_currents)

    def prospective_current_a(self, tuning: Tuning, u1_v: Reals) -> Reals:
        """Of a solid earth fault."""
        substation, lines = self._ledger.substation, tuning.lines_siemens
        neutral = (substation.neutral_resistive_a or 0.0) / (substation.phase_voltage_v or u1_v)
        if substation.earthing is Earthing.COMPENSATED:
            return np.asarray(np.hypot(lines.real + neutral, tuning.share * lines.imag) * u1_v)
        described = substation.earthing is Earthing.ISOLATED or substation.neutral_resistive_a
        return np.asarray(abs(lines + neutral) * u1_v * (1 if described else math.nan))

    def is_idle(self, tuning: Tuning) -> bool:
        """Whether `update` would do nothing in any of these minutes."""
        state, thresholds = self._state, self._ledger.thresholds()
        off = abs(tuning.share) - 2 * tuning.error > thresholds.coil_detuning_percent / 100
        high = abs(tuning.u0_pu) >= thresholds.fault_u0_percent / 100
        return not (state.rung or state.off_minutes or state.resonant_minutes or (off | high).any())

    def update(self, tuning: Tuning, minute: int, now_us: int, faulted: bool) -> None:
        """Judges one minute, and puts the ringing's figure into `tuning` where that is better."""
        u0_pu = complex(tuning.u0_pu[minute])
        resonant = not faulted and self._judge_resonance(100 * abs(u0_pu), now_us)
        candidates = [rung] if (rung := self._still_rung(u0_pu)) else []
        if not math.isnan(share := float(tuning.share[minute])):
            source = "the residual currents" if tuning.from_currents[minute] else "the site file"
            candidates.append(Detuning(float(tuning.error[minute]), share, source))
        if candidates:
            tuning.share[minute] = min(candidates).share
            if not resonant and not faulted:
                self._judge(min(candidates), now_us, 1)

    def _judge_resonance(self, u0_percent: float, now_us: int) -> bool:
        """Too well tuned: with no fault, U0 stands as high as a fault's would."""
        state, limit = self._state, self._ledger.thresholds().fault_u0_percent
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
            self._ledger.weigh(_RULE, _RESONANCE, now_us, u0_percent, message)
        elif not state.resonant_minutes:
            self._ledger.clear(_RULE, _RESONANCE, now_us, "U0 has come down")
        return state.resonant_minutes > 0

    def _still_rung(self, u0_pu: complex) -> Detuning | None:
        state = self._state
        if state.rung_at_pu is None:
            state.rung_at_pu = u0_pu if state.rung else None
        elif abs(u0_pu - state.rung_at_pu) > _SAME_TUNING_PU:
            state.rung = state.rung_at_pu = None
        return state.rung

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
            self._ledger.weigh(_RULE, BUS, now_us, abs(detuning.share), message)


def _offset_siemens(memory: Memory) -> float:
    """How much of the feeders' summed current may be their sensors' own."""
    loads = memory.baseline[:, None]
    through = abs((memory.load_gains * loads[:, 0, LOADS]).sum(axis=1)) ** 2
    through += 2 * memory.load_variance(loads)[:, 0]
    hidden = np.where(loads[:, 0, LOADS.start] == 0, _HIDDEN_LOAD * noise_floor_siemens(memory), 0)
    squares = through + np.maximum(learned_floor_siemens(memory).max(axis=1), hidden) ** 2
    # A step of the last week may have been a sensor's as well as a line's.
    squares += abs(memory.unexplained(loads - memory.former[:, :1])[:, 0]) ** 2
    return math.sqrt(squares[memory.started].sum())
