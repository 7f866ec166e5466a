"""Operators' acts. Stores keep them apart from the processors' reports, so no replay undoes one."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import reduce

from processors.alerts import Alert, Outcome, Status
from processors.blocks import CloseAlert, ResetBaseline


class ActKind(StrEnum):
    ACKNOWLEDGE = "acknowledge"
    CLOSE = "close"
    RESET_BASELINE = "reset_baseline"


@dataclass(frozen=True, kw_only=True)
class Act:
    kind: ActKind
    substation: str
    feeder: str | None = None
    at_us: int
    """By the operator's clock."""
    by: str
    note: str | None = None
    alert_id: str | None = None
    closure: CloseAlert | None = None

    @property
    def id(self) -> str:
        """Closing an alert twice with one outcome is one order, and resets a baseline once."""
        if self.alert_id:
            return f"{self.alert_id}/{self.outcome or self.kind}"
        return f"{self.at_us}/{self.kind}/{self.feeder or ''}"

    @property
    def number(self) -> int:
        """The id in 63 bits, and unique across substations."""
        digest = hashlib.sha256(f"{self.substation}\n{self.id}".encode()).digest()
        return int.from_bytes(digest[:8]) >> 1

    @property
    def outcome(self) -> Outcome | None:
        return self.closure.outcome if self.closure else None

    @property
    def order(self) -> CloseAlert | ResetBaseline:
        """What a closure or a reset tells the substation's processor."""
        assert self.kind is not ActKind.ACKNOWLEDGE
        return self.closure or ResetBaseline(self.feeder, self.at_us)


def in_order(acts: Iterable[Act]) -> list[Act]:
    return sorted(acts, key=lambda act: (act.at_us, act.id, act.by))


def with_acts(alerts: Iterable[Alert], acts: Iterable[Act]) -> list[Alert]:
    """The alerts as operators have left them.

    The first to acknowledge stands, and the last outcome, since a later patrol may know better.
    """
    by_alert = defaultdict(list)
    for act in in_order(acts):
        by_alert[act.alert_id].append(act)
    return [reduce(_after, by_alert.get(alert.id, ()), alert) for alert in alerts]


def _after(alert: Alert, act: Act) -> Alert:
    if act.kind is ActKind.ACKNOWLEDGE:
        if alert.acknowledged_by is None:
            alert = replace(alert, acknowledged_by=act.by, acknowledged_us=act.at_us)
        return replace(alert, acknowledged_note=act.note or alert.acknowledged_note)
    if act.outcome is not alert.outcome:
        alert = replace(
            alert, outcome=act.outcome, closed_by=act.by, closed_us=act.at_us, closed_note=None
        )
    return replace(alert, status=Status.CLEARED, closed_note=act.note or alert.closed_note)
