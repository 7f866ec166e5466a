"""The life cycle of alerts, and everything else that the rules have to report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from processors.alerts import Alert, Rule, Status
from processors.events import Event, EventKind
from processors.results import Results
from processors.site import BUS, Substation
from processors.thresholds import Thresholds

ActiveAlerts = dict[Rule, dict[str, Alert]]
"""By rule and subject. A subject has one alert of a rule at a time.

It is a feeder's id or `BUS`, alone or followed by a slash and more.
"""

MOMENTARY = {
    EventKind.EARTH_FAULT: Rule.SUSTAINED_FAULT,
    EventKind.BROKEN_CONDUCTOR: Rule.BROKEN_CONDUCTOR,
    EventKind.FERRORESONANCE: Rule.FERRORESONANCE,
}
"""The alerts that say what stands right now. Data that still shows it raises them again at once."""

_GROWTH = 2.0
"""A dismissed alert returns at this multiple of its peak evidence: well beyond any flutter."""


@dataclass(slots=True)
class Evidence:
    peak: float | None = None
    dismissed: bool = False
    """An operator has closed the alert. Its rule goes on following it, unheard."""


Weights = dict[Rule, dict[str, Evidence]]


class Ledger:
    """Each change of status is reported once; asking for it again does nothing."""

    def __init__(
        self, substation: Substation, active: ActiveAlerts, weights: Weights | None = None
    ) -> None:
        self.substation = substation
        self._thresholds = {f.id: f.thresholds for f in substation.feeders if f.thresholds}
        self._active = active
        self._weights = {} if weights is None else weights
        self._results = Results()
        self.recorded = False
        """Whether the evidence at hand is from recordings."""

    def thresholds(self, feeder: str | None = None) -> Thresholds:
        return self._thresholds.get(feeder or BUS, self.substation.thresholds)

    def active(self, rule: Rule) -> dict[str, Alert]:
        """What the rule is following, whether or not an operator has dismissed it."""
        return self._active.get(rule, {})

    def followed(self) -> list[tuple[str, Alert]]:
        """Every active alert, with its subject."""
        return [entry for alerts in self._active.values() for entry in alerts.items()]

    def standing(self) -> list[tuple[str, Alert]]:
        """Those that no operator has dismissed."""
        return [(s, alert) for s, alert in self.followed() if not self._dismissed(alert.rule, s)]

    def open(self, rule: Rule, subject: str, time_us: int, message: str, **fields: Any) -> None:
        if subject not in self.active(rule):
            alert = Alert(
                substation=self.substation.id,
                rule=rule,
                start_us=time_us,
                changed_us=time_us,
                message=message,
                recorded=self.recorded,
                **fields,
            )
            self._begin(subject, alert)

    def escalate(self, rule: Rule, subject: str, time_us: int, message: str, **fields: Any) -> None:
        alert = self.active(rule).get(subject)
        if alert and alert.status is Status.RAISED:
            self.revise(rule, subject, time_us, message, status=Status.ESCALATED, **fields)

    def revise(self, rule: Rule, subject: str, time_us: int, message: str, **fields: Any) -> None:
        """Report an active alert anew. One that was dismissed comes back as a new alert."""
        alert = replace(self._active[rule][subject], message=message, **fields)
        alert = replace(alert, recorded=self.recorded)
        if self._dismissed(rule, subject):
            start_us = max(time_us, alert.start_us + 1)
            self._begin(subject, replace(alert, start_us=start_us, changed_us=start_us))
        else:
            alert = replace(alert, changed_us=max(time_us, alert.changed_us + 1))
            self._active[rule][subject] = alert
            self._results.alerts.append(alert)

    def weigh(
        self,
        rule: Rule,
        subject: str,
        time_us: int,
        size: float,
        message: str | Callable[[], str],
        **fields: Any,
    ) -> None:
        """Note how strong an active alert's evidence is now, in any unit that grows with it."""
        if subject not in self.active(rule):
            return
        evidence = self._evidence(rule, subject)
        if evidence.peak is None or not evidence.dismissed:
            evidence.peak = max(size, evidence.peak or 0.0)
        elif size >= _GROWTH * evidence.peak:
            text = message if isinstance(message, str) else message()
            self.revise(
                rule, subject, time_us, f"{text} It has grown since it was closed.", **fields
            )
            self._evidence(rule, subject).peak = size

    def clear(self, rule: Rule, subject: str, time_us: int, reason: str) -> None:
        if alert := self.active(rule).pop(subject, None):
            if not self._dismissed(rule, subject):
                self._results.alerts.append(cleared(alert, time_us, reason))
            self._weights.get(rule, {}).pop(subject, None)

    def dismiss(self, rule: Rule, subject: str, time_us: int, reason: str) -> None:
        """Clear it for the operator, until it is escalated or its evidence grows."""
        if not self._dismissed(rule, subject):
            self._results.alerts.append(cleared(self._active[rule][subject], time_us, reason))
            self._evidence(rule, subject).dismissed = True

    def restate(self, subject: str, new_subject: str, successor: Alert, time_us: int) -> None:
        """Let an alert go on under another key: a new name, or a corrected time."""
        rule = successor.rule
        evidence = self._evidence(rule, subject)
        self.clear(rule, subject, time_us, "it goes on under a new name or time")
        self.clear(rule, new_subject, time_us, "an earlier alert has taken its place")
        self._active[rule][new_subject] = successor
        self._weights[rule][new_subject] = evidence
        if not evidence.dismissed:
            self._results.alerts.append(successor)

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

    def _begin(self, subject: str, alert: Alert) -> None:
        taken = {other.key for other in self.active(alert.rule).values()}
        while alert.key in taken:  # Two subjects may have the same place.
            alert = replace(alert, start_us=alert.start_us + 1, changed_us=alert.start_us + 1)
        self._active.setdefault(alert.rule, {})[subject] = alert
        self._weights.get(alert.rule, {}).pop(subject, None)
        self._results.alerts.append(alert)

    def _evidence(self, rule: Rule, subject: str) -> Evidence:
        return self._weights.setdefault(rule, {}).setdefault(subject, Evidence())

    def _dismissed(self, rule: Rule, subject: str) -> bool:
        evidence = self._weights.get(rule, {}).get(subject)
        return evidence is not None and evidence.dismissed


def cleared(alert: Alert, time_us: int, reason: str) -> Alert:
    """The evidence stays in the message, since the last report is the one that is kept."""
    return replace(
        alert,
        status=Status.CLEARED,
        changed_us=max(time_us, alert.changed_us + 1),
        message=f"{alert.message} Cleared: {reason}.",
    )


def renamed(subject: str, old: str, new: str) -> str:
    """The subject, after a feeder's change of id."""
    return new + subject[len(old) :] if subject == old or subject.startswith(f"{old}/") else subject
