"""`sustained_fault`: an earth fault that stands, whether samples or phasors showed it."""

import math
from dataclasses import dataclass

from processors.alerts import Rule
from processors.events import Event
from processors.monitoring.faults.recorded import overlaps
from processors.monitoring.ledger import Ledger
from processors.site import BUS
from processors.units import MINUTE_US, SECOND_US
from processors.wording import ohms, place

_CLEAR_US = 30 * SECOND_US
_ESCALATE_US = 10 * MINUTE_US
_RULE = Rule.SUSTAINED_FAULT


@dataclass
class SustainedState:
    gone_below_pu: float = 0.0
    gone_since_us: int | None = None
    cleared_span_us: tuple[int, int] | None = None
    """When the last alert stood."""


class SustainedRule:
    def __init__(self, ledger: Ledger, state: SustainedState) -> None:
        self._ledger = ledger
        self._state = state

    @property
    def active(self) -> bool:
        return bool(self._ledger.active(_RULE))

    def observe(self, event: Event, now_us: int, stored: bool = True) -> None:
        """`event` is an earth fault; `stored` says whether an alert can point to it."""
        thresholds = self._ledger.thresholds(event.feeder)
        u0_percent, resistance_ohm = event.u0_percent or 0.0, event.resistance_ohm
        severe = u0_percent >= thresholds.fault_u0_percent or (
            resistance_ohm is not None and resistance_ohm <= thresholds.breakdown_resistance_ohm
        )
        # An episode is first reported after about a second, a cycle more or less.
        if not severe or event.duration_s < 0.9 * thresholds.sustained_fault_s:
            return
        span_us = self._state.cleared_span_us
        if span_us and not event.ongoing and overlaps(event, *span_us):
            return  # A recording's last word can come long after phasors saw its fault end.
        if event.self_extinguished:
            self._state.gone_since_us = now_us if self.active else None
            return
        self._state.gone_below_pu = min(u0_percent or math.inf, thresholds.fault_u0_percent) / 200
        self._state.gone_since_us = None
        through = "" if resistance_ohm is None else f" through {ohms(resistance_ohm)}"
        shift = f", with U0 at {u0_percent:.0f} %" if u0_percent else ""
        self._ledger.open(
            _RULE,
            BUS,
            now_us,
            f"An earth fault{through} stands on {place(event.feeder, event.phase)}{shift}. "
            "A conductor may be down: isolate it.",
            feeder=event.feeder,
            phase=event.phase,
            resistance_ohm=resistance_ohm,
            event_id=event.id if stored else None,
        )

    def follow(self, now_us: int, u0_pu: float) -> None:
        """Each frame while the alert is active; `u0_pu` is zero if it is known to be no fault's."""
        state, alert = self._state, self._ledger.active(_RULE)[BUS]
        if now_us < alert.start_us:
            return
        if u0_pu > state.gone_below_pu:
            state.gone_since_us = None
            if now_us - alert.start_us >= _ESCALATE_US:
                message = f"{alert.message} It still stood ten minutes later."
                self._ledger.escalate(_RULE, BUS, now_us, message)
        elif state.gone_since_us is None:
            state.gone_since_us = now_us
        else:
            self.expire(now_us)

    def expire(self, now_us: int | None) -> None:
        """Clear the alert on a fault that has stayed away; None, when no more data will tell."""
        gone_us = self._state.gone_since_us
        if gone_us is not None and (now_us is None or now_us - gone_us >= _CLEAR_US):
            if alert := self._ledger.active(_RULE).get(BUS):
                self._state.cleared_span_us = alert.start_us, gone_us
            self._ledger.clear(_RULE, BUS, gone_us, "U0 is back to normal")
            self._state.gone_since_us = None
