"""One event: the diagnosis, and the evidence for it."""

from dataclasses import dataclass

import numpy as np

from dashboards.pages.charts import Chart, Curve, Mark
from dashboards.pages.rendering import Page
from dashboards.pages.views import diagnosis
from dashboards.pages.views.history import StoredHistory
from dashboards.pages.views.trends import on_one_axis
from dashboards.pages.views.waveforms import Samples
from processors.events import Event, EventKind
from processors.readings import Table
from processors.results import Waveform
from processors.site import BUS
from processors.units import MINUTE_US
from streams.stores.store import Selection, Store

INCIDENT_US = MINUTE_US
"""Events of one busbar this close together are taken to belong together."""
_MOST_NEIGHBOURS = 30
_SURROUNDINGS_US = 20 * MINUTE_US


@dataclass(frozen=True)
class EventView:
    event: Event
    sentence: str
    unknowns: dict[str, str]
    samples: int
    signals: list[Chart]
    """The waveforms, or without them the readings around the event."""
    evidence: list[Chart]
    opinions: dict[str, list[diagnosis.MethodRow]]
    measurements: dict[str, dict[str, str]]
    neighbours: list[Event]


def event_page(store: Store, event: Event, waveform: Waveform | None) -> Page:
    samples = Samples(event, waveform.block) if waveform and len(waveform.block.values) else None
    evidence = []
    if event.kind == EventKind.EARTH_FAULT and samples:
        evidence.append(samples.qu_chart())
    if event.resistance_track:
        evidence.append(_resistance(event))
    view = EventView(
        event=event,
        sentence=diagnosis.sentence(event),
        unknowns=diagnosis.unknowns(event),
        samples=len(samples.block.values) if samples else 0,
        signals=samples.waveform_charts() if samples else _surroundings(store, event),
        evidence=evidence,
        opinions=diagnosis.opinions(event),
        measurements=diagnosis.measurements(event),
        neighbours=_neighbours(store, event),
    )
    return Page("event", diagnosis.headline(event), view)


def _neighbours(store: Store, event: Event) -> list[Event]:
    """The nearest few, such as the breaker's operations, oldest first."""
    around = Selection(
        substation=event.substation,
        since_us=event.start_us - INCIDENT_US,
        until_us=event.start_us + INCIDENT_US,
    )
    others = [other for other in store.events(around) if other.id != event.id]
    others.sort(key=lambda other: abs(other.start_us - event.start_us))
    return sorted(others[:_MOST_NEIGHBOURS], key=lambda other: other.start_us)


def _resistance(event: Event) -> Chart:
    times_s, resistances_ohm = np.array(event.resistance_track, float).reshape(-1, 2).T
    lowest_ohm = event.resistance_ohm
    return Chart(
        title="Fault resistance",
        unit="Ω",
        axis="elapsed",
        log=True,
        series=[Curve("Resistance", times_s, resistances_ohm, "fault")],
        levels=[Mark(lowest_ohm, "Lowest settled")] if lowest_ohm else [],
        note="Logarithmic, from the start of the fault.",
        when_empty="The resistance could not be followed through this fault.",
    )


def _surroundings(store: Store, event: Event) -> list[Chart]:
    since_us, until_us = event.start_us - _SURROUNDINGS_US, event.end_us + _SURROUNDINGS_US
    history = StoredHistory(store, event.substation, since_us, until_us)
    start = [Mark(event.start_us / 1e6, "Start")]
    u0 = history.series(Table.BUSBAR, "u0_v", "U0, RMS")
    charts = [Chart(title="Neutral voltage", unit="V", series=[u0], moments=start)]
    if event.feeder is not None and event.feeder != BUS:
        current = history.series(Table.FEEDER, "residual_a", event.feeder, "fault", event.feeder)
        charts.append(Chart(title="Residual current", unit="A", series=[current], moments=start))
    return on_one_axis([chart for chart in charts if chart.drawn])
