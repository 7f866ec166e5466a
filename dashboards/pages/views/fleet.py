"""Which feeder needs a patrol?"""

from dataclasses import dataclass, replace

from dashboards.pages.charts import Chart
from dashboards.pages.rendering import Page
from dashboards.pages.views.events import LISTED_EVENTS
from dashboards.pages.views.history import StoredHistory
from dashboards.pages.views.standing import Standing
from dashboards.pages.views.survey import Survey, survey
from dashboards.pages.views.trends import resistance_chart
from dashboards.statistics.classes import COUNTED_KINDS
from processors.events import Event, EventKind, Verdict
from streams.stores.store import Store

_RECENT_FAULTS = 8
_CHARTED_CONCERNS = 5


@dataclass(frozen=True)
class FleetView:
    survey: Survey
    trends: list[Chart]
    """Of the first few concerns, which get a card each. The others get a line."""
    faults: list[Event]


def fleet_page(store: Store, as_of_us: int | None = None) -> Page:
    fleet = survey(store, as_of_us=as_of_us)
    gravest = (fleet.patrols or fleet.concerns)[:_CHARTED_CONCERNS]
    trends = [_trend(store, standing) for standing in gravest]
    return Page("fleet", "Fleet", FleetView(fleet, trends, _latest_faults(store)))


def _latest_faults(store: Store) -> list[Event]:
    """With what could not be told from a fault, which raises no alert and shows nowhere else."""
    faults = store.events(kinds=COUNTED_KINDS, limit=_RECENT_FAULTS)
    disturbances = store.events(kinds=[EventKind.DISTURBANCE], limit=LISTED_EVENTS)
    faults += [event for event in disturbances if event.verdict is Verdict.NOT_ASSESSED]
    return sorted(faults, key=lambda event: event.start_us)[-_RECENT_FAULTS:]


def _trend(store: Store, standing: Standing) -> Chart:
    history = StoredHistory.over(store, standing.substation, "24h", standing.measured_us)
    chart = resistance_chart(history, standing.feeder, ())
    return replace(chart, series=chart.series[:1], note="")
