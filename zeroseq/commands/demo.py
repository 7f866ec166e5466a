"""`zeroseq demo`: three days of a simulated fleet, through the real processors."""

import shlex
from argparse import ArgumentParser, Namespace
from contextlib import closing
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table as TextTable

from dashboards.pages import wording
from dashboards.pages.report import write_report
from processors.alerts import Alert, Rule
from processors.blocks import EndOfRecording
from processors.readings import Table
from streams.runner import EmbeddedRunner
from streams.simulator import DEMO_DURATION_S, Fleet, History, SlowFault, TreeContact, demo_fleet
from streams.stores import open_store
from streams.stores.store import Selection, Store
from zeroseq.commands import options
from zeroseq.commands.flag_types import simulated_moment_us

_OWN_STORE = "zeroseq-demo.db"
_DURATION_US = round(DEMO_DURATION_S * 1e6)


def add_arguments(parser: ArgumentParser) -> None:
    options.add_store(parser)
    options.add_report(parser, default=Path("zeroseq-demo.html"))
    parser.add_argument(
        "--end",
        type=simulated_moment_us,
        metavar="DATE",
        help="when the three days end (default: now)",
    )


def run(args: Namespace) -> int:
    console = Console(markup=False, highlight=False, emoji=False)
    fleet = demo_fleet(args.end)
    args.report.open("a").close()  # A path that cannot be written fails now, not at the end.
    if not args.store:
        _discard_own_store(fleet)
    with closing(open_store(args.store or _OWN_STORE)) as store:
        if args.end is None and (end_us := _earlier_end_us(store, fleet)):
            console.print("This store has had the demo before: the same days are written again.")
            fleet = demo_fleet(end_us)
        feeders = sum(len(substation.feeders) for substation in fleet.site.values())
        console.print(
            f"Simulating three days of {len(fleet.site)} invented substations with {feeders} "
            "feeders, through rain, snow and switching."
        )
        _process(fleet, store)
        alerts = [a for name in fleet.site for a in store.alerts(Selection(substation=name))]
        write_report(store, args.report, "zeroseq demo (simulated data)")
    _show_warnings(console, fleet, alerts)
    _show_other_alerts(console, alerts)
    _show_next_steps(console, args.report, args.store or _OWN_STORE)
    return 0


def _discard_own_store(fleet: Fleet) -> None:
    """Start afresh, unless someone has put other substations in it."""
    if not Path(_OWN_STORE).exists():
        return
    with closing(open_store(_OWN_STORE)) as store:
        only_ours = all(substation.id in fleet.site for substation in store.substations())
    for suffix in ("", "-wal", "-shm") if only_ours else ():
        Path(_OWN_STORE + suffix).unlink(missing_ok=True)


def _earlier_end_us(store: Store, fleet: Fleet) -> int | None:
    """Writing the same days again changes nothing; shifted days would raise every alert twice."""
    earlier = store.readings(Table.BUSBAR, Selection(substation=next(iter(fleet.site))))
    return int(earlier[0].times_us[0]) + _DURATION_US if earlier else None


def _process(fleet: Fleet, store: Store) -> None:
    progress = Progress(console=Console(stderr=True), transient=True)
    task, start_us = progress.add_task("Processing", total=_DURATION_US), None
    with progress, closing(EmbeddedRunner(fleet.site, store)) as runner:
        for substation, block in fleet.blocks():
            runner.send(substation, block)
            start_us = start_us or block.start_us
            progress.update(task, completed=block.end_us - start_us)
        for substation in fleet.site:
            runner.send(substation, EndOfRecording())


def _show_warnings(console: Console, fleet: Fleet, alerts: list[Alert]) -> None:
    """Each simulated fault against the first alert on it; then any alert that had no fault."""
    table = _table(
        "Feeders at risk", "Feeder", "Phase", "Cause", "Named at", "Ahead by", "Breakdown"
    )
    unexplained = [alert for alert in alerts if alert.rule is Rule.INCIPIENT_FAULT]
    for history, fault in fleet.faults():
        own = [alert for alert in unexplained if _names(alert, history, fault)]
        unexplained = [alert for alert in unexplained if alert not in own]
        breakdown_us = history.time_us(fault.breakdown_s)
        from_now_s = fault.breakdown_s - history.duration_s
        table.add_row(
            f"{history.substation.id}, {fault.feeder}",
            fault.phase,
            "tree" if isinstance(fault, TreeContact) else "insulation",
            wording.quantity(own[0].resistance_ohm, "Ω") if own else "missed",
            wording.duration((breakdown_us - own[0].start_us) / 1e6) if own else wording.UNKNOWN,
            ("in {}" if from_now_s > 0 else "{} ago").format(wording.duration(abs(from_now_s))),
        )
    console.print("", table)
    console.print(
        "Cause and breakdown are the simulator's truth. A relay sees about 5 kΩ and less."
    )
    console.print(f"Warnings with no fault behind them: {len(unexplained)}")


def _names(alert: Alert, history: History, fault: SlowFault) -> bool:
    place = (history.substation.id, fault.feeder, fault.phase)
    in_time = alert.start_us >= history.time_us(fault.start_s)
    return (alert.substation, alert.feeder, alert.phase) == place and in_time


def _show_other_alerts(console: Console, alerts: list[Alert]) -> None:
    table = _table("Other alerts", "Where", "Alert", "Status")
    for alert in alerts:
        if alert.rule is not Rule.INCIPIENT_FAULT:
            place = ", ".join(filter(None, (alert.substation, alert.feeder)))
            table.add_row(place, wording.label(alert.rule), alert.status)
    console.print("", table)


def _show_next_steps(console: Console, report: Path, store: str) -> None:
    console.print("\nAll of this data is simulated. Next:", style="bold")
    for line in (
        f"open {report} in a browser",
        f"zeroseq serve --store {shlex.quote(store)}",
        f"zeroseq stats --store {shlex.quote(store)}",
        "zeroseq analyze YOUR-RECORDING.cfg",
    ):
        console.print(f"  {line}", soft_wrap=True)


def _table(title: str, *columns: str) -> TextTable:
    return TextTable(
        *columns,
        title=title,
        title_justify="left",
        title_style="bold",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
    )
