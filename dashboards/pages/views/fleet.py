"""Which feeder needs a patrol?"""

from dataclasses import dataclass, replace

from dashboards.pages.charts import Chart
from dashboards.pages.rendering import Page
from dashboards.pages.views.history import History, period_start_us
from dashboards.pages.views.survey import Standing, Survey, survey
from dashboards.pages.views.trends import resistance_chart
from processors.events import FAULT_KINDS, Event
from streams.stores.store import Store

_RECENT_FAULTS = 8
_CHARTED_CONCERNS = 4


@dataclass(frozen=True)
class FleetView:
    survey: Survey
    trends: list[Chart]
    """Of the first few concerns, which get a card each. The others get a line."""
    faults: list[Event]


def fleet_page(store: Store) -> Page:
    fleet = survey(store)
    gravest = (fleet.patrols or fleet.concerns)[:_CHARTED_CONCERNS]
    trends = [_trend(store, standing) for standing in gravest]
    faults = store.events(kinds=FAULT_KINDS, limit=_RECENT_FAULTS)
    return Page("fleet", "Fleet", FleetView(fleet, trends, faults))


def _trend(store: Store, standing: Standing) -> Chart:
    history = History(store, standing.substation, period_start_us("24h", standing.measured_us))
    return replace(resistance_chart(history, standing.feeder, ()), note="")
