"""Alerts that stand in a store, and that no processor will ever clear."""

from collections.abc import Iterable

from processors.alerts import Alert
from processors.monitoring.ledger import cleared


def orphans(stored: Iterable[Alert], standing: Iterable[Alert], now_us: int) -> list[Alert]:
    """Reports that clear the stored alerts that are not among a processor's standing ones."""
    known = {alert.key for alert in standing}
    reason = "the state that followed it was lost, so its cause may still be there"
    return [cleared(alert, now_us, reason) for alert in stored if alert.key not in known]


def retired(stored: Iterable[Alert], now_us: int) -> list[Alert]:
    """Reports that clear the alerts of a substation that has left the site file."""
    return [cleared(alert, now_us, "the substation has left the site file") for alert in stored]
