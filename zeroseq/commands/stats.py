"""`zeroseq stats`: long-term fault statistics from a store."""

import json
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import closing
from pathlib import Path

from rich.console import Console

from dashboards.statistics.classes import GROUPINGS
from dashboards.statistics.export import to_csv, to_document
from dashboards.statistics.faults import Faults, load_faults
from dashboards.statistics.tables import tables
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
    options.add_json(parser)
    parser.add_argument(
        "--csv", nargs="?", const="-", metavar="FILE", help="write CSV to FILE, or print it"
    )


def run(args: Namespace) -> int:
    if args.json and args.csv == "-":
        raise ZeroseqError("--json and --csv cannot both be printed; give --csv a FILE")
    faults = _chosen_faults(args)
    if args.csv == "-":
        sys.stdout.write(to_csv(faults, args.by))
    elif args.csv:
        # Without the byte-order mark, Excel misreads Ω and every non-Latin name.
        Path(args.csv).write_text(to_csv(faults, args.by), encoding="utf-8-sig", newline="")
    if args.json:
        print(json.dumps(to_document(faults, args.by), indent=2))
    elif not args.csv:
        Console().print(*tables(faults, args.by))
    return 0


def _chosen_faults(args: Namespace) -> Faults:
    if None not in (args.since, args.until) and args.since >= args.until:
        raise ZeroseqError("--since must be earlier than --until")
    selection = Selection(
        substation=args.substation, feeder=args.feeder, since_us=args.since, until_us=args.until
    )
    with closing(open_store(args.store, create=False)) as store:
        faults = load_faults(store, selection)
    if args.substation not in (None, *faults.earthings) and not faults.places:
        raise ZeroseqError(f"{args.store}: has no substation {args.substation!r}")
    for grouping, label in (("phase", args.phase), ("earthing", args.earthing)):
        if label:
            faults = faults.where(GROUPINGS[grouping](faults).has(label))
    return faults


def _groupings(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    for name in names:
        if name not in GROUPINGS:
            raise ArgumentTypeError(f"{name!r} is none of {', '.join(GROUPINGS)}")
    return names
