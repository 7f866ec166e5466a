"""The charts over time that the fleet, substation and feeder pages share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dashboards.pages import wording
from dashboards.pages.charts import Chart, Colour, Curve, Mark
from dashboards.pages.views.history import StoredHistory
from processors.alerts import Alert
from processors.events import Event
from processors.readings import Table

_MOST_MARKS = 12


def resistance_chart(history: StoredHistory, feeder: str, alerts: Sequence[Alert]) -> Chart:
    return Chart(
        title="Resistance to earth",
        unit="Ω",
        log=True,
        series=[
            history.series(Table.INSULATION, "resistance_ohm", "Leak", "fault", feeder),
            history.series(Table.INSULATION, "floor_ohm", "Can see down to", "muted", feeder),
        ],
        moments=alert_marks(alerts),
        note="Logarithmic. A leak shows only while it stands clear of the feeder's noise.",
        when_empty="No lasting leak to earth was measured in this period.",
    )


def neutral_chart(history: StoredHistory, alerts: Sequence[Alert]) -> Chart:
    return Chart(
        title="Neutral voltage",
        unit="%",
        series=[history.series(Table.BUSBAR, "u0_percent", "U0")],
        moments=alert_marks(alerts),
        note="Against the phase voltage.",
    )


def subharmonic_chart(history: StoredHistory, events: Sequence[Event]) -> Chart:
    return Chart(
        title="Subharmonics of the neutral voltage",
        unit="V",
        series=[
            history.series(Table.BUSBAR, "subharmonic_v", "Busbar"),
            event_dots(events, "subharmonic_v", "After an event", "second"),
        ],
        when_empty="No ringing was measured in this period. It shows in samples, not in phasors.",
    )


def event_dots(events: Sequence[Event], field: str, label: str, colour: Colour) -> Curve:
    """One quantity of each event that has it."""
    known = [(e.start_us / 1e6, value) for e in events if (value := getattr(e, field)) is not None]
    x, y = np.array(sorted(known), float).reshape(-1, 2).T
    return Curve(label, x, y, colour, "dots")


def alert_marks(alerts: Sequence[Alert]) -> list[Mark]:
    newest = sorted(alerts, key=lambda alert: alert.start_us)[-_MOST_MARKS:]
    return [Mark(alert.start_us / 1e6, wording.label(alert.rule), "second") for alert in newest]


def on_one_axis(charts: Sequence[Chart]) -> list[Chart]:
    """All over the same stretch of time, so that they can be read against each other."""
    ends = [x for chart in charts for s in chart.series if len(s.x) for x in (s.x[0], s.x[-1])]
    if not ends:
        return list(charts)
    margin_s = max((max(ends) - min(ends)) / 100, 1)
    span = (float(min(ends) - margin_s), float(max(ends) + margin_s))
    return [replace(chart, span=span) for chart in charts]
