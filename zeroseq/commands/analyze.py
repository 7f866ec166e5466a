"""`zeroseq analyze`: diagnose recordings."""

import json
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import Progress as ProgressBar
from rich.text import Text

from processors.alerts import Alert
from processors.errors import ZeroseqError
from processors.events import Event
from processors.wording import period
from streams.analysis.batch import Progress
from streams.analysis.report import Analysis, RecordingReport
from streams.documents import to_datetime
from streams.stores import open_store
from zeroseq.api import analyze
from zeroseq.commands import options
from zeroseq.commands.listing import VERDICT_STYLES, alert_table, event_table

_LONG_WORK_S = 1.0
_THD_CHANNELS = 3


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", metavar="PATH", help="COMTRADE, CSV, pcap or zip files, or folders"
    )
    options.add_site(parser)
    options.add_substation(parser)
    options.add_store(parser)
    options.add_report(parser)
    options.add_json(parser)


def run(args: Namespace) -> int:
    if args.report and not args.report.parent.is_dir():
        raise ZeroseqError(f"{args.report}: its folder does not exist")
    with tempfile.TemporaryDirectory() as scratch, _progress() as on_progress:
        store = args.store or (args.report and f"{scratch}/report.db")
        analysis = analyze(
            args.paths,
            site=args.site,
            substation=args.substation,
            store=store,
            processes=None,
            on_progress=on_progress,
        )
        if args.report and analysis.recordings:
            _write_report(store, args.report, analysis)
    if args.json:
        print(json.dumps(analysis.to_json(), allow_nan=False))
    else:
        _print(analysis, args.report)
    for error in analysis.errors:
        print(f"zeroseq: {error.message}", file=sys.stderr)
    return 1 if analysis.errors else 0


@contextmanager
def _progress() -> Iterator[Progress]:
    """A bar on a terminal's standard error, once the work has proved long."""
    console, started = Console(stderr=True), time.monotonic()
    bar = ProgressBar(console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("Analysing", total=1)

    def show(share: float) -> None:
        if time.monotonic() - started > _LONG_WORK_S:
            bar.start()
            bar.update(task, completed=share)

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()


def _write_report(store: str, path: Path, analysis: Analysis) -> None:
    from dashboards.pages.report import write_report  # slow to import, and seldom wanted

    files = {recording.path for recording in analysis.recordings}
    title = Path(files.pop()).name if len(files) == 1 else f"{len(files)} recordings"
    with closing(open_store(store)) as opened:
        write_report(opened, path, title, list(_report_notes(analysis)))


def _report_notes(analysis: Analysis) -> Iterator[str]:
    """Every warning on one recording; on many, just what was left unassessed."""
    recordings = analysis.recordings
    if len(recordings) == 1:
        yield from recordings[0].warnings
    elif skipped := [Path(r.path).name for r in recordings if r.not_assessed]:
        yield f"Faults could not be looked for in {len(skipped)}: {', '.join(skipped[:10])}."
    if analysis.errors:
        yield f"Files that could not be read: {len(analysis.errors)}."


def _outcome(recording: RecordingReport) -> str:
    return "not assessed" if recording.not_assessed else recording.verdict


def _print(analysis: Analysis, report: Path | None) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    for recording in analysis.recordings:
        _print_recording(console, recording)
    if len(analysis.recordings) > 1:
        counts = Counter(map(_outcome, analysis.recordings))
        tally = ", ".join(f"{count} {outcome}" for outcome, count in counts.most_common())
        console.print(f"{len(analysis.recordings)} recordings: {tally}")
    if report and analysis.recordings:
        console.print(f"Report: {report}", soft_wrap=True)


def _print_recording(console: Console, recording: RecordingReport) -> None:
    colour = "" if recording.not_assessed else VERDICT_STYLES[recording.verdict]
    verdict = Text(_outcome(recording).upper(), f"bold {colour}")
    console.print(verdict, Text(recording.path, "bold"), sep="  ", soft_wrap=True)
    facts = [
        recording.substation,
        f"{to_datetime(recording.start_us):%Y-%m-%d %H:%M:%S} UTC",
        period(recording.duration_s),
    ]
    console.print(" · ".join(facts), style="dim")
    if recording.thd_percent:
        first = list(recording.thd_percent.items())[:_THD_CHANNELS]
        console.print("THD " + ", ".join(f"{name} {thd:.2f} %" for name, thd in first), style="dim")

    def when(item: Event | Alert) -> str:
        offset_s = (item.start_us - recording.start_us) / 1e6
        if recording.duration_s < 600:
            return f"{offset_s:.3f} s"
        return f"{to_datetime(item.start_us):%m-%d %H:%M:%S}"

    if recording.events:
        console.print(event_table(recording.events, when))
    if recording.alerts:
        console.print(alert_table(recording.alerts, when))
    for warning in recording.warnings:
        console.print(f"Note: {warning}", style="dim")
    console.print()
