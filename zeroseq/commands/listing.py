"""Events, alerts and silences as tables for a terminal."""

from collections.abc import Callable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from processors.alerts import Alert, Rule
from processors.events import Event, Verdict
from processors.wording import period
from streams.clock import to_datetime
from streams.operator.silences import Silence
from streams.operator.wording import handling, place_of

VERDICT_STYLES = {
    Verdict.NORMAL: "green",
    Verdict.DISTURBANCE: "cyan",
    Verdict.NOT_ASSESSED: "magenta",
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


def alert_table(alerts: Sequence[Alert], when: When, with_ids: bool = False) -> Table:
    table = _table("When", "Alert", "Evidence")
    for alert in alerts:
        later_s = round((alert.changed_us - alert.start_us) / 1e6, 3)
        status = f"{alert.status} {period(later_s)} later" if later_s else alert.status
        evidence = Text("\n".join([alert.message, *handling(alert)]))
        if with_ids:
            evidence.append(f"\n{alert.id}", "dim")
        status = "closed" if alert.outcome else status
        table.add_row(Text(when(alert)), f"{alert.rule}\n{status}", evidence)
    return table


def silence_table(silences: Sequence[Silence]) -> Table:
    table = _table("Silence", "From and to (UTC)", "Holds back")
    for silence in silences:
        place = place_of(silence)
        signed = f"{silence.by}: {silence.note}" if silence.note else silence.by
        span = f"{utc(silence.start_us)}\n{utc(silence.until_us)}"
        table.add_row(silence.id, span, Text(f"{place}: {silenced_rules(silence)}\nBy {signed}"))
    return table


def silenced_rules(silence: Silence) -> str:
    spared = [rule for rule in Rule if rule not in silence.rules]
    if len(spared) >= len(silence.rules):
        return ", ".join(silence.rules)
    return f"all but {', '.join(spared)}" if spared else "every alert"


def when_and_where(item: Event | Alert) -> str:
    return f"{utc(item.start_us)}\n{item.substation}"


def utc(time_us: int) -> str:
    return f"{to_datetime(time_us):%Y-%m-%d %H:%M:%S}"


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for header in headers[:-1]:
        table.add_column(header, no_wrap=True)
    table.add_column(headers[-1], overflow="fold")
    return table
