"""The life cycle of alerts, and everything else that the rules have to report."""

from dataclasses import replace
from typing import Any

from processors.alerts import Alert, Rule, Status
from processors.events import Event, EventKind
from processors.results import Results
from processors.site import BUS, Substation
from processors.thresholds import Thresholds

ActiveAlerts = dict[Rule, dict[str, Alert]]
"""By rule and subject. A subject, most often a feeder, has one alert of a rule at a time."""


class Ledger:
    """Each change of status is reported once; asking for it again does nothing."""

    def __init__(self, substation: Substation, active: ActiveAlerts) -> None:
        self.substation = substation
        self._thresholds = {f.id: f.thresholds for f in substation.feeders if f.thresholds}
        self._active = active
        self._results = Results()

    def thresholds(self, feeder: str | None = None) -> Thresholds:
        return self._thresholds.get(feeder or BUS, self.substation.thresholds)

    def active(self, rule: Rule) -> dict[str, Alert]:
        return self._active.get(rule, {})

    def standing(self) -> list[tuple[str, Alert]]:
        """Every active alert, with its subject."""
        return [entry for alerts in self._active.values() for entry in alerts.items()]

    def open(self, rule: Rule, subject: str, time_us: int, message: str, **fields: Any) -> None:
        if subject not in self.active(rule):
            alert = Alert(
                substation=self.substation.id,
                rule=rule,
                start_us=time_us,
                changed_us=time_us,
                message=message,
                **fields,
            )
            self._active.setdefault(rule, {})[subject] = alert
            self._results.alerts.append(alert)

    def escalate(self, rule: Rule, subject: str, time_us: int, message: str, **fields: Any) -> None:
        alert = self.active(rule).get(subject)
        if alert and alert.status is Status.RAISED:
            changed = replace(alert, status=Status.ESCALATED, message=message, **fields)
            self._active[rule][subject] = self._report(changed, time_us)

    def clear(self, rule: Rule, subject: str, time_us: int, reason: str) -> None:
        """The evidence stays in the message, since the last report is the one that is kept."""
        if alert := self.active(rule).pop(subject, None):
            message = f"{alert.message} Cleared: {reason}."
            self._report(replace(alert, status=Status.CLEARED, message=message), time_us)

    def note(self, kind: EventKind, start_us: int, duration_s: float = 0.0, **fields: Any) -> None:
        substation = self.substation.id
        self.record(
            Event(
                substation=substation, kind=kind, start_us=start_us, duration_s=duration_s, **fields
            )
        )

    def record(self, event: Event) -> None:
        self._results.events.append(event)

    def take(self) -> Results:
        """What has been reported since the last call."""
        results, self._results = self._results, Results()
        return results

    def _report(self, alert: Alert, time_us: int) -> Alert:
        alert = replace(alert, changed_us=max(time_us, alert.changed_us + 1))
        self._results.alerts.append(alert)
        return alert
