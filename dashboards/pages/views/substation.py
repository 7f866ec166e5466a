"""One busbar: its state, its feeders and its neutral."""

from dataclasses import dataclass

from dashboards.pages.charts import Chart
from dashboards.pages.rendering import Page
from dashboards.pages.views.events import LISTED_EVENTS
from dashboards.pages.views.history import StoredHistory
from dashboards.pages.views.standing import BusbarStanding, Standing
from dashboards.pages.views.survey import Survey, survey
from dashboards.pages.views.trends import neutral_chart, on_one_axis, subharmonic_chart
from processors.alerts import Alert
from processors.events import Event
from processors.readings import Table
from streams.stores.store import Store


@dataclass(frozen=True)
class SubstationView:
    survey: Survey
    busbar: BusbarStanding
    feeders: list[Standing]
    """With the retired."""
    period: str
    charts: list[Chart]
    alerts: list[Alert]
    events: list[Event]


def substation_page(
    store: Store, substation: str, period: str, as_of_us: int | None = None
) -> Page | None:
    found = survey(store, substation, as_of_us)
    if not found.busbars:
        return None
    history = StoredHistory.over(store, substation, period, found.newest_us)
    alerts = store.alerts(history.selection())
    events = store.events(history.selection(), limit=LISTED_EVENTS)
    charts = on_one_axis(_charts(history, alerts, events))
    busbar = found.busbars[0]
    feeders = sorted(busbar.feeders, key=lambda standing: standing.rank)
    view = SubstationView(found, busbar, feeders, period, charts, alerts, events)
    return Page("substation", substation, view)


def _charts(history: StoredHistory, alerts: list[Alert], events: list[Event]) -> list[Chart]:
    return [
        neutral_chart(history, alerts),
        Chart(
            title="Dissipation factor and coil detuning",
            unit="%",
            series=[
                history.series(Table.CONDITION, "dissipation_percent", "Dissipation"),
                history.series(Table.CONDITION, "detuning_percent", "Detuning", "second"),
            ],
        ),
        Chart(
            title="Voltage distortion (THD)",
            unit="%",
            series=[
                history.series(Table.BUSBAR, "thd_percent", "Worst phase"),
                history.series(Table.BUSBAR, "u0_thd_low_percent", "U0, orders 2–6", "second"),
                history.series(Table.BUSBAR, "u0_thd_high_percent", "U0, orders 7–20", "third"),
            ],
            when_empty="No distortion was measured in this period. It needs samples, not phasors.",
        ),
        subharmonic_chart(history, events),
    ]
