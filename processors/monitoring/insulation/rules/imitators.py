"""Switching, coil retuning and weather, each recorded as what it is."""

from dataclasses import dataclass

from processors.arrays import Reals
from processors.events import EventKind
from processors.monitoring.insulation.learning.switching import Explained
from processors.monitoring.ledger import Ledger
from processors.site import Earthing
from processors.units import HOUR_US

_RETUNING_SHIFT_PU = 0.002
_RETUNING_SHARE = 0.2
"""Of U0 itself. Near resonance, the mains frequency alone moves it by a tenth."""
_WEATHER_SIEMENS = 0.6e-6
_LULL_US = 8 * HOUR_US
"""Showers closer together than this are one spell of weather, and one event."""


@dataclass
class ImitatorState:
    weather_us: tuple[int, int] | None = None
    """When several feeders were first and last seen to have strayed."""


class Imitators:
    def __init__(self, ledger: Ledger, state: ImitatorState) -> None:
        self._ledger = ledger
        self._state = state

    def stepped(self, explained: Explained, feeders: list[str], time_us: int) -> None:
        for feeder in (feeders[column] for column in explained.switched):
            self._ledger.note(
                EventKind.LINE_SWITCHING,
                time_us,
                feeder=feeder,
                summary=f"The residual current of {feeder} changed in one step that is not a "
                "fault's. Its baseline has moved with it.",
            )
        coil = self._ledger.substation.earthing in (Earthing.COMPENSATED, None)
        if explained.retuned_pu and coil:
            before, after = explained.retuned_pu
            if abs(after - before) >= max(_RETUNING_SHIFT_PU, _RETUNING_SHARE * abs(before)):
                self._ledger.note(
                    EventKind.COIL_RETUNING,
                    time_us,
                    summary=f"U0 moved from {100 * abs(before):.1f} % to {100 * abs(after):.1f} %, "
                    "and every feeder followed it as a healthy one does: the coil has moved.",
                )

    def strayed(self, strays_siemens: Reals, now_us: int) -> None:
        """How far the healthy feeders have slowly left their baselines."""
        spell = self._state.weather_us
        if (strays_siemens > _WEATHER_SIEMENS).sum() < 2:
            if spell and now_us - spell[1] >= _LULL_US:
                self.finish()
        elif spell:
            self._state.weather_us = spell[0], now_us
        else:
            self._state.weather_us = now_us, now_us
            self._note_weather(now_us, now_us, ongoing=True)

    def finish(self) -> None:
        spell, self._state.weather_us = self._state.weather_us, None
        if spell:
            self._note_weather(*spell, ongoing=False)

    def _note_weather(self, start_us: int, last_us: int, ongoing: bool) -> None:
        self._ledger.note(
            EventKind.WEATHER,
            start_us,
            duration_s=(last_us - start_us) / 1e6,
            ongoing=ongoing,
            summary="Several feeders' leakage moved together, as in rain, fog or wet snow. "
            "While it lasts, a fault must stand out further to raise an alert.",
        )
