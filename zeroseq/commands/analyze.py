"""`zeroseq analyze`: diagnose recordings."""

import json
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from processors.errors import ZeroseqError
from streams.analysis.batch import Progress, analyze_files
from streams.analysis.report import Analysis
from streams.files.unread import unread_notes
from streams.memory import tune_memory
from streams.site_file import load_site
from streams.stores import open_store
from zeroseq.commands import options

_LONG_WORK_S = 1.0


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
    tune_memory()
    site = load_site(args.site) if args.site else None
    with tempfile.TemporaryDirectory() as scratch, _progress() as on_progress:
        store = args.store or (args.report and f"{scratch}/report.db")
        paths = map(Path, args.paths)
        analysis = analyze_files(paths, site, args.substation, store, on_progress=on_progress)
        if args.report and analysis.recordings:
            _write_report(store, args.report, analysis)
    if args.json:
        print(json.dumps(analysis.to_json(), allow_nan=False))
        for note in unread_notes(analysis.unread):
            print(f"zeroseq: {note}", file=sys.stderr)
    else:
        from zeroseq.commands.analysis_text import print_analysis  # JSON needs none of rich

        print_analysis(analysis, args.report)
    for error in analysis.errors:
        print(f"zeroseq: {error.message}", file=sys.stderr)
    return 1 if analysis.errors else 0


@contextmanager
def _progress() -> Iterator[Progress]:
    """A bar on a terminal's standard error, once the work has proved long."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress as ProgressBar

    bar, started = ProgressBar(console=Console(stderr=True), transient=True), time.monotonic()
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
        write_report(opened, path, title, list(_report_notes(analysis)), analysis.recordings)


def _report_notes(analysis: Analysis) -> Iterator[str]:
    """Every warning on one recording; on many, just what was left unassessed."""
    recordings = analysis.recordings
    if len(recordings) == 1:
        yield from recordings[0].warnings
    elif skipped := [Path(r.path).name for r in recordings if r.not_assessed]:
        yield f"Faults could not be ruled out in {len(skipped)}: {', '.join(skipped[:10])}."
    if analysis.errors:
        yield f"Files that could not be read: {len(analysis.errors)}."
    yield from unread_notes(analysis.unread)
