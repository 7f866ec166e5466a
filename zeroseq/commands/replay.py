"""`zeroseq replay`: send recordings into Kafka."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from processors.errors import ZeroseqError
from streams.files.unread import find_unread
from streams.kafka.replay import replay
from streams.recordings import BusbarRecording, find_recordings, open_recordings
from streams.site_file import load_site
from streams.site_names import check_name
from zeroseq.commands import options


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="files or folders")
    options.add_site(parser, required=True)
    options.add_substation(parser)
    options.add_broker(parser, required=True)
    parser.add_argument(
        "--realtime", action="store_true", help="at the data's own pace, not as fast as possible"
    )


def run(args: Namespace) -> int:
    from streams.kafka.producer import Producer

    recordings, problems = _open(args)
    for file in find_unread(args.paths):
        print(f"zeroseq: {file.path}: {file.format} is not read. {file.advice}", file=sys.stderr)
    sent = []
    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("Replaying", total=len(recordings))

    def finished(recording: BusbarRecording, problem: str | None) -> None:
        bar.advance(task)
        if problem:
            problems.append(problem)
        else:
            sent.append(recording)

    try:
        if recordings:
            with Producer(args.broker, args.prefix, recorded=True) as producer, bar:
                replay(recordings, producer, finished, real_time=args.realtime)
    finally:
        for problem in problems:
            print(f"zeroseq: {problem}", file=sys.stderr)
    print(f"Recordings sent: {len(sent)}. Substations: {len({r.substation.id for r in sent})}.")
    return int(bool(problems))


def _open(args: Namespace) -> tuple[list[BusbarRecording], list[str]]:
    site, recordings, problems = load_site(args.site), [], []
    check_name(args.substation, site, args.site)
    for path in find_recordings(args.paths):
        try:
            found = open_recordings(path, site, args.substation)
        except ZeroseqError as error:
            problems.append(str(error))
            continue
        for recording in found:
            if recording.substation.id in site:
                recordings.append(recording)
            else:
                problems.append(
                    f"{path}: {recording.substation.id!r} is not in {args.site}, so workers would"
                    " set it aside; add it there, or name another with --substation"
                )
    return recordings, problems
