"""Events and alerts as tables for a terminal."""

from collections.abc import Callable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from processors.alerts import Alert
from processors.events import Event, Verdict
from processors.wording import period

VERDICT_STYLES = {
    Verdict.NORMAL: "green",
    Verdict.DISTURBANCE: "cyan",
    Verdict.INCIPIENT: "yellow",
    Verdict.PERMANENT: "red",
}

When = Callable[[Event | Alert], str]


def event_table(events: Sequence[Event], when: When) -> Table:
    table = _table("When", "Lasted", "Event")
    for event in events:
        lasted = (
            "ongoing" if event.ongoing else period(event.duration_s) if event.duration_s else ""
        )
        style = VERDICT_STYLES[event.verdict] if event.verdict != Verdict.DISTURBANCE else ""
        table.add_row(Text(when(event)), lasted, Text(event.summary or event.kind, style))
    return table


def alert_table(alerts: Sequence[Alert], when: When) -> Table:
    table = _table("When", "Alert", "Evidence")
    for alert in alerts:
        later_s = (alert.changed_us - alert.start_us) / 1e6
        status = f"{alert.status} {period(later_s)} later" if later_s else alert.status
        table.add_row(Text(when(alert)), f"{alert.rule}\n{status}", Text(alert.message))
    return table


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for header in headers[:-1]:
        table.add_column(header, no_wrap=True)
    table.add_column(headers[-1], overflow="fold")
    return table
