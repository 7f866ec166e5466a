"""Alerts and what was done about them, in words."""

from processors.alerts import Alert
from streams.operator.silences import Silence


def place_of(item: Alert | Silence) -> str:
    return " ".join(filter(None, (item.substation, item.feeder)))


def subject(alert: Alert) -> str:
    return f"{place_of(alert)}: {alert.rule.replace('_', ' ')}"


def handling(alert: Alert) -> list[str]:
    """A line for its acknowledgement and one for its closure, where it has them."""
    acts = []
    if alert.acknowledged_by:
        acts.append((f"Acknowledged by {alert.acknowledged_by}", alert.acknowledged_note))
    if alert.outcome:
        outcome = alert.outcome.replace("_", " ")
        acts.append((f"Closed as {outcome} by {alert.closed_by}", alert.closed_note))
    return [f"{act}: {note}" if note else f"{act}." for act, note in acts]
