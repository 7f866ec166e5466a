"""One feeder over time."""

import math
from dataclasses import dataclass, replace
from functools import partial

from dashboards.pages.charts import Chart, Mark
from dashboards.pages.rendering import Page
from dashboards.pages.views.events import LISTED_EVENTS
from dashboards.pages.views.history import StoredHistory, as_bars
from dashboards.pages.views.standing import BusbarStanding, Standing
from dashboards.pages.views.survey import survey
from dashboards.pages.views.trends import (
    event_dots,
    on_one_axis,
    resistance_chart,
    subharmonic_chart,
)
from processors.alerts import Alert
from processors.events import Event
from processors.readings import Table
from streams.stores.store import Selection, Store


@dataclass(frozen=True)
class FeederView:
    busbar: BusbarStanding
    standing: Standing
    period: str
    charts: list[Chart]
    alerts: list[Alert]
    events: list[Event]


def feeder_page(
    store: Store, substation: str, feeder: str, period: str, as_of_us: int | None = None
) -> Page | None:
    busbar = next(iter(survey(store, substation, as_of_us).busbars), None)
    if busbar is None or not _exists(store, busbar, feeder):
        return None
    history = StoredHistory.over(store, substation, period, busbar.newest_us)
    alerts = store.alerts(history.selection(feeder))
    events = store.events(history.selection(feeder), limit=LISTED_EVENTS)
    charts = _resistances(history, busbar, feeder, alerts, events)
    charts += _other_charts(history, feeder, events)
    view = FeederView(busbar, busbar.standing(feeder), period, on_one_axis(charts), alerts, events)
    return Page("feeder", f"{feeder} · {substation}", view)


def _exists(store: Store, busbar: BusbarStanding, feeder: str) -> bool:
    selection = Selection(substation=busbar.substation.id, feeder=feeder)
    return feeder in busbar.standings or bool(store.events(selection, limit=1))


def _resistances(
    history: StoredHistory,
    busbar: BusbarStanding,
    feeder: str,
    alerts: list[Alert],
    events: list[Event],
) -> list[Chart]:
    """Apart, since an arc's few ohms would flatten the trend of a leak."""
    limit_ohm = busbar.substation.thresholds_of(feeder).incipient_resistance_ohm
    levels = [Mark(limit_ohm, "Alert level")] if math.isfinite(limit_ohm) else []
    leak = replace(resistance_chart(history, feeder, alerts), levels=levels)
    faults = Chart(
        title="Resistance of earth faults",
        unit="Ω",
        log=True,
        series=[event_dots(events, "resistance_ohm", "Lowest settled", "fault")],
        when_empty="No earth fault's resistance was measured in this period.",
    )
    return [leak, faults]


def _other_charts(history: StoredHistory, feeder: str, events: list[Event]) -> list[Chart]:
    insulation = partial(history.series, Table.INSULATION, feeder=feeder)
    currents = partial(history.series, Table.FEEDER, feeder=feeder)
    return [
        Chart(
            title="Fault conductance",
            unit="S",
            series=[
                insulation("conductance_s", "Against the baseline"),
                insulation("conductance_sigma_s", "Uncertainty (1σ)", "muted"),
            ],
        ),
        Chart(title="Residual current", unit="A", series=[currents("residual_a", "Ir, RMS")]),
        Chart(
            title="Current distortion (THD)",
            unit="%",
            series=[
                currents("thd_percent", "Phases"),
                currents("residual_thd_low_percent", "Ir, orders 2–6", "second"),
                currents("residual_thd_high_percent", "Ir, orders 7–20", "third"),
            ],
            when_empty="No distortion was measured in this period. It needs samples, not phasors.",
        ),
        subharmonic_chart(history, events),
        _arcing(history, feeder, events),
    ]


def _arcing(history: StoredHistory, feeder: str, events: list[Event]) -> Chart:
    readings = history.readings(Table.INSULATION, feeder)
    label = "Strikes in 10 min" if readings and readings.aggregated else "Strikes a minute"
    strikes = as_bars(history.series(Table.INSULATION, "strikes", label, "fault", feeder))
    if not len(strikes.x):
        strikes = as_bars(event_dots(events, "strikes", "Strikes in an event", "fault"))
    return Chart(
        title="Arcing", unit="", series=[strikes], when_empty="No arc was seen in this period."
    )
