"""The list of alerts and silences, and one alert with all that was done about it."""

from dataclasses import dataclass

from dashboards.pages.charts import Chart
from dashboards.pages.rendering import Page
from dashboards.pages.views.history import StoredHistory
from dashboards.pages.views.standing import Urgency
from dashboards.pages.views.survey import silences_at, silences_in_force
from dashboards.pages.views.trends import neutral_chart, resistance_chart
from dashboards.pages.wording import label
from processors.alerts import Alert, Status
from processors.events import Event
from processors.site import BUS
from processors.units import DAY_US
from streams.clock import now_us
from streams.operator.acts import Act
from streams.operator.silences import Silence
from streams.stores.store import Selection, Store

_LISTED_PAST = 100
_CHARTED_US = 14 * DAY_US


@dataclass(frozen=True)
class AlertsView:
    selection: Selection
    active: list[Alert]
    """Those that nobody has acknowledged come first, and within each part the most urgent."""
    past: list[Alert]
    silences: list[Silence]
    """In force or yet to begin."""
    past_silences: list[Silence]


@dataclass(frozen=True)
class AlertView:
    alert: Alert
    is_active: bool
    acts: list[Act]
    siblings: list[Alert]
    """The other active alerts of its feeder, the gravest first."""
    silences: list[Silence]
    event: Event | None
    chart: Chart | None

    @property
    def resets_baseline(self) -> bool:
        """If it is closed as repaired."""
        return self.alert.feeder not in (None, BUS) and Urgency.of(self.alert) != Urgency.NOTICE

    def is_outranked_by(self, sibling: Alert) -> bool:
        """A link in an old mail must not hide what the leak has become since."""
        return Urgency.of(sibling) > Urgency.of(self.alert)

    def goes_with(self, sibling: Alert) -> bool:
        """Whether one patrol's finding would explain both. A danger to life is never assumed."""
        patrolled = {Urgency.PATROL, Urgency.URGENT}
        return Urgency.of(sibling) in patrolled and Urgency.of(self.alert) != Urgency.NOTICE


def alerts_page(store: Store, selection: Selection) -> Page:
    active = store.alerts(selection, active_only=True)
    active.sort(key=lambda a: (a.acknowledged_by is not None, -Urgency.of(a), -a.start_us))
    standing = {alert.id for alert in active}
    past = [alert for alert in store.alerts(selection) if alert.id not in standing]
    silences = [
        silence
        for silence in store.silences()
        if selection.substation in (None, silence.substation)
        and (selection.feeder is None or silence.feeder in (None, selection.feeder))
    ]
    now = now_us()
    view = AlertsView(
        selection,
        active,
        past[-_LISTED_PAST:],
        [silence for silence in silences if silence.end_us > now],
        [silence for silence in silences if silence.end_us <= now][-_LISTED_PAST:],
    )
    return Page("alerts", "Alerts", view)


def alert_page(store: Store, alert: Alert) -> Page:
    feeder = alert.feeder or BUS
    active = store.alerts(Selection(substation=alert.substation), active_only=True)
    here = [other for other in active if (other.feeder or BUS) == feeder]
    siblings = [other for other in here if other.id != alert.id]
    siblings.sort(key=Urgency.of, reverse=True)
    view = AlertView(
        alert=alert,
        is_active=len(siblings) < len(here),
        acts=[act for act in store.acts(alert.substation) if act.alert_id == alert.id],
        siblings=siblings,
        silences=silences_at(silences_in_force(store), alert.substation, alert.feeder),
        event=store.event(alert.event_id) if alert.event_id else None,
        chart=_evidence(store, alert),
    )
    where = "the busbar" if feeder == BUS else feeder
    return Page("alert", f"{label(alert.rule)} on {where}", view)


def _evidence(store: Store, alert: Alert) -> Chart | None:
    """From a day before it was raised: the leak, if one was measured, else the neutral voltage."""
    until_us = alert.start_us + _CHARTED_US
    if alert.status == Status.CLEARED:
        until_us = min(until_us, max(alert.changed_us, alert.closed_us or 0) + DAY_US)
    history = StoredHistory(store, alert.substation, alert.start_us - DAY_US, until_us)
    leak = resistance_chart(history, alert.feeder or BUS, [alert])
    chart = leak if leak.series[0] in leak.drawn else neutral_chart(history, [alert])
    return chart if chart.drawn else None
