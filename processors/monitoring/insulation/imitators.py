"""Switching, coil retuning and weather, each recorded as what it is."""

from dataclasses import dataclass

from processors.events import EventKind
from processors.monitoring.insulation.minutes import Span
from processors.monitoring.ledger import Ledger
from processors.site import Earthing
from processors.units import MINUTE_US

_RETUNING_PAUSE_US = 2 * MINUTE_US
_RETUNING_SHIFT_PU = 0.002
_RETUNING_SHARE = 0.2
"""Of U0 itself. Near resonance, the mains frequency alone moves it by a tenth."""
_WEATHER_CONFIRM_US = 10 * MINUTE_US
_WEATHER_PAUSE_US = 30 * MINUTE_US


@dataclass(slots=True)
class Spell:
    start_us: int
    last_us: int
    u0_before_pu: complex = 0j
    u0_after_pu: complex = 0j
    largest_shift_pu: float = 0.0
    reported: bool = False


@dataclass
class ImitatorState:
    retuning: Spell | None = None
    weather: Spell | None = None


class Imitators:
    def __init__(self, ledger: Ledger, state: ImitatorState) -> None:
        self._ledger = ledger
        self._state = state

    def neutral_moved(self, since_us: int, u0_before_pu: complex, span: Span) -> None:
        """U0 has moved quickly, and every feeder has answered as a healthy one does."""
        if self._ledger.substation.earthing not in (Earthing.COMPENSATED, None):
            return
        spell = self._state.retuning or Spell(since_us, since_us, u0_before_pu)
        spell.last_us, spell.u0_after_pu = span.end_us, span.u0_pu
        spell.largest_shift_pu = max(spell.largest_shift_pu, abs(span.u0_pu - spell.u0_before_pu))
        self._state.retuning = spell

    def switched(self, feeder: str, time_us: int) -> None:
        self._ledger.note(
            EventKind.LINE_SWITCHING,
            time_us,
            feeder=feeder,
            summary=f"The earth admittance of {feeder} changed in one step that is not a fault's. "
            "Its baseline has moved with it.",
        )

    def follow(self, span: Span, widespread: bool) -> None:
        """`widespread` says that several feeders have slowly left their baselines."""
        state, now_us = self._state, span.end_us
        if state.retuning and now_us - state.retuning.last_us > _RETUNING_PAUSE_US:
            self._end_retuning()
        if state.weather and now_us - state.weather.last_us > _WEATHER_PAUSE_US:
            self._end_weather()
        if widespread:
            spell = state.weather = state.weather or Spell(now_us, now_us)
            spell.last_us = now_us
            if not spell.reported and now_us - spell.start_us >= _WEATHER_CONFIRM_US:
                spell.reported = True
                self._note_weather(spell, ongoing=True)

    def finish(self) -> None:
        self._end_retuning()
        self._end_weather()

    def _end_retuning(self) -> None:
        spell, self._state.retuning = self._state.retuning, None
        if spell is None:
            return
        least_pu = max(_RETUNING_SHIFT_PU, _RETUNING_SHARE * abs(spell.u0_before_pu))
        if spell.largest_shift_pu < least_pu:
            return
        self._ledger.note(
            EventKind.COIL_RETUNING,
            spell.start_us,
            duration_s=(spell.last_us - spell.start_us) / 1e6,
            summary=f"U0 moved by up to {100 * spell.largest_shift_pu:.1f} %, from "
            f"{100 * abs(spell.u0_before_pu):.1f} % to {100 * abs(spell.u0_after_pu):.1f} %, and "
            "every feeder followed it as a healthy one does: the coil has moved.",
        )

    def _end_weather(self) -> None:
        spell, self._state.weather = self._state.weather, None
        if spell and spell.reported:
            self._note_weather(spell, ongoing=False)

    def _note_weather(self, spell: Spell, ongoing: bool) -> None:
        self._ledger.note(
            EventKind.WEATHER,
            spell.start_us,
            duration_s=(spell.last_us - spell.start_us) / 1e6,
            ongoing=ongoing,
            summary="Several feeders' leakage moved together, as in rain, fog or wet snow. "
            "While it lasts, a fault must stand out further to raise an alert.",
        )
