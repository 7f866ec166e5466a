"""The points of one rule and place: read as alerts, and kept true for Grafana's `last("level")`."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from processors.alerts import Alert, Status
from streams.clock import now_us
from streams.operator.acts import Act
from streams.stores.codec import STAGES, Report, unpack_report
from streams.stores.influx.database import InfluxDatabase
from streams.stores.influx.schema import ALERTS, LEVELS, alert_series, restated_line
from streams.stores.influx.syntax import from_parts, from_tag, is_any_of, series_key, where
from streams.stores.present import active, is_about_the_past
from streams.stores.store import EVERYTHING, Selection

_MOST_NAMED = 50
"""With more substations than this, one query reads them all."""


@dataclass
class AlertHistory:
    points: list[dict[str, Any]] = field(default_factory=list)
    """Oldest first."""

    @property
    def has_uncleared(self) -> bool:
        return any(point["level"] != LEVELS[Status.CLEARED] for point in self._latest())

    def reports(self) -> list[Report]:
        """The latest of each alert."""
        return [unpack_report(from_parts("report", point)) for point in self._latest()]

    def _latest(self) -> Iterable[dict[str, Any]]:
        return {p["start_ms"]: p for p in self.points if not p.get("restated")}.values()


def read_histories(
    database: InfluxDatabase, selection: Selection, *others: str
) -> dict[str, AlertHistory]:
    """By the key of their series."""
    fields = '"start_ms", "level", "restated", /^report_/'
    found = database.query(f"SELECT {fields} FROM {ALERTS} {where(selection, *others)} GROUP BY *")
    return {
        series_key("alert", **{k: from_tag(v) for k, v in series.tags.items()}): AlertHistory(
            series.rows()
        )
        for series in found
    }


def restatements(
    database: InfluxDatabase, new: list[Alert], acts_at: Callable[[str | None], list[Act]]
) -> list[bytes]:
    """For the series of reports that are about to be written, in two queries."""
    if not new:
        return []
    by_series = defaultdict(list)
    for alert in new:
        by_series[alert_series("alert", alert)].append(alert)
    substations = {alert.substation for alert in new}
    conditions = [is_any_of("rule", {alert.rule for alert in new})]
    if len(substations) <= _MOST_NAMED:
        conditions.append(is_any_of("substation", substations))
    histories = read_histories(database, EVERYTHING, *conditions)
    acts = acts_at(min(substations) if len(substations) == 1 else None)
    return [
        restatement(histories.get(key, AlertHistory()), of, acts) for key, of in by_series.items()
    ]


def restatement(history: AlertHistory, new: list[Alert], acts: list[Act]) -> bytes:
    """A point to end the series with, if its last would mislead once `new` is written.

    That is so when an alert is closed or about the past, when another of its series still stands,
    and when a clock has gone back.
    """
    reports = sorted([*history.reports(), *map(Report, new)], key=_order_of_points)
    last = reports[-1].alert
    standing = active({report.alert.key: report for report in reports}.values(), acts)
    standing = [alert for alert in standing if not is_about_the_past(alert, now_us())]
    true = max(standing, key=_concern, default=replace(last, status=Status.CLEARED))

    seen = last.start_us / 1000, LEVELS[last.status]
    point = history.points[-1] if history.points else {}
    if point.get("restated") and point["time"] >= last.changed_us:
        seen = point["start_ms"], point["level"]
    is_true = seen == (true.start_us / 1000, LEVELS[true.status])
    return b"" if is_true else restated_line(true, last.changed_us)


def _order_of_points(report: Report) -> tuple[int, bool, int]:
    alert = report.alert
    return alert.changed_us, alert.changed_us == alert.start_us, STAGES.index(alert.status)


def _concern(alert: Alert) -> tuple[int, int]:
    return LEVELS[alert.status], alert.changed_us
