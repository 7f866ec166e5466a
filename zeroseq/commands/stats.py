"""`zeroseq stats`: long-term statistics of faults, and of how alerts turned out."""

import json
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import closing
from pathlib import Path

from rich.console import Console

from dashboards.statistics.classes import GROUPINGS
from dashboards.statistics.export import outcomes_csv, outcomes_document, to_csv, to_document
from dashboards.statistics.faults import Faults, load_faults
from dashboards.statistics.outcomes import Outcomes, load_outcomes
from dashboards.statistics.tables import outcome_tables, tables
from processors.alerts import Alert
from processors.errors import ZeroseqError
from processors.events import PHASES
from processors.site import Earthing
from streams.stores import open_store
from streams.stores.store import Selection
from zeroseq.commands import options
from zeroseq.commands.flag_types import moment_us


def add_arguments(parser: ArgumentParser) -> None:
    options.add_store(parser, required=True)
    parser.add_argument(
        "--by",
        action="extend",
        type=_groupings,
        default=[],
        metavar="GROUPING,...",
        help=f"group by any of: {', '.join(GROUPINGS)}",
    )
    parser.add_argument("--since", type=moment_us, metavar="DATE", help="from this time on (UTC)")
    parser.add_argument("--until", type=moment_us, metavar="DATE", help="before this time (UTC)")
    parser.add_argument("--substation", metavar="ID", help="only this substation")
    parser.add_argument("--feeder", metavar="ID", help="only feeders of this id")
    parser.add_argument("--phase", choices=PHASES, help="only this phase")
    parser.add_argument("--earthing", choices=list(map(str, Earthing)), help="only this earthing")
    parser.add_argument(
        "--outcomes", action="store_true", help="in tables or CSV, only how alerts turned out"
    )
    options.add_json(parser)
    parser.add_argument(
        "--csv", nargs="?", const="-", metavar="FILE", help="write CSV to FILE, or print it"
    )


def run(args: Namespace) -> int:
    _check_flags(args)
    faults, outcomes = _load(args)
    if args.csv:
        _write_sheet(outcomes_csv(outcomes) if args.outcomes else to_csv(faults, args.by), args.csv)
    if args.json:
        found = to_document(faults, args.by) | {"outcomes": outcomes_document(outcomes)}
        print(json.dumps(found, indent=2))
    elif not args.csv:
        shown = [] if args.outcomes else tables(faults, args.by)
        if args.outcomes or (outcomes.overall.alerts and not args.by):
            shown += outcome_tables(outcomes)
        Console().print(*shown)
    return 0


def _check_flags(args: Namespace) -> None:
    if args.json and args.csv == "-":
        raise ZeroseqError("--json and --csv cannot both be printed; give --csv a FILE")
    if None not in (args.since, args.until) and args.since >= args.until:
        raise ZeroseqError("--since must be earlier than --until")
    if args.outcomes and args.by:
        raise ZeroseqError("--by groups faults; outcomes are always by rule and substation")


def _load(args: Namespace) -> tuple[Faults, Outcomes]:
    def is_chosen(alert: Alert) -> bool:
        earthing = faults.earthings.get(alert.substation)
        return args.phase in (None, alert.phase) and args.earthing in (None, earthing)

    selection = Selection(
        substation=args.substation, feeder=args.feeder, since_us=args.since, until_us=args.until
    )
    with closing(open_store(args.store, create=False)) as store:
        faults = load_faults(store, selection)
        outcomes = load_outcomes(store, selection, is_chosen)
    is_known = args.substation in (None, *faults.earthings)
    if not (is_known or faults.places or outcomes.overall.alerts):
        raise ZeroseqError(f"{args.store}: has no substation {args.substation!r}")
    for grouping, label in (("phase", args.phase), ("earthing", args.earthing)):
        if label:
            faults = faults.where(GROUPINGS[grouping](faults).has(label))
    return faults, outcomes


def _write_sheet(sheet: str, destination: str) -> None:
    if destination == "-":
        sys.stdout.write(sheet)
    else:
        # Without the byte-order mark, Excel misreads Ω and every non-Latin name.
        Path(destination).write_text(sheet, encoding="utf-8-sig", newline="")


def _groupings(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    for name in names:
        if name not in GROUPINGS:
            raise ArgumentTypeError(f"{name!r} is none of {', '.join(GROUPINGS)}")
    return names
