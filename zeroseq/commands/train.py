"""`zeroseq train`: the distance networks for one substation, from simulated faults."""

import json
import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Column, Table
from rich.text import Text

from processors.errors import ZeroseqError
from processors.location.distance.networks import NETWORKS
from processors.site import Substation
from streams.errors import SiteError
from streams.site_file import load_site
from streams.training.distance_model import Model, train, trainable_feeders, write_model
from zeroseq.commands import options

_LEAST_FAULTS, _MOST_FAULTS = 50, 20_000


def add_arguments(parser: ArgumentParser) -> None:
    options.add_site(parser, required=True)
    parser.add_argument("--substation", metavar="ID", help="which one, if the site has several")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE.npz", help="where to write the model"
    )
    parser.add_argument(
        "--faults",
        type=int,
        default=600,
        metavar="N",
        help="to simulate on each feeder (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="(default: %(default)s)")


def run(args: Namespace) -> int:
    _check_flags(args)
    substation = _substation(args)
    feeders = trainable_feeders(substation)
    errors = Console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as progress:
        task = progress.add_task("Simulating and training", total=args.faults * len(feeders))
        model = train(substation, args.faults, args.seed, lambda: progress.advance(task))
    write_model(model, args.out)

    Console().print(_errors_table(model, feeders))
    for feeder in substation.feeders:
        if feeder.id not in feeders:
            print(f"{feeder.id} was left out: it lacks its length or its inductances.")
    path = Path(os.path.relpath(args.out, args.site.parent)).as_posix()
    print(f"To use the model, add this to substation {substation.id} in {args.site}:")
    print(f"  distance_model = {json.dumps(path, ensure_ascii=False)}")
    return 0


def _check_flags(args: Namespace) -> None:
    """Before the minutes of work, not after."""
    if not _LEAST_FAULTS <= args.faults <= _MOST_FAULTS:
        raise ZeroseqError(f"--faults must be from {_LEAST_FAULTS} to {_MOST_FAULTS}")
    if args.seed < 0:
        raise ZeroseqError("--seed cannot be negative")
    if args.out.suffix != ".npz" or args.out.is_dir():
        raise ZeroseqError(f"--out {args.out}: give the name of a file that ends in .npz")
    if not args.out.parent.is_dir() or not os.access(args.out.parent, os.W_OK):
        raise ZeroseqError(f"--out {args.out}: cannot write in the folder {args.out.parent}")


def _substation(args: Namespace) -> Substation:
    site = load_site(args.site)
    if args.substation is None and len(site) == 1:
        return next(iter(site.values()))
    if args.substation not in site:
        known = ", ".join(list(site)[:10]) + (", ..." if len(site) > 10 else "")
        raise SiteError(f"{args.site}: choose a substation with --substation; it has {known}")
    return site[args.substation]


def _errors_table(model: Model, feeders: list[str]) -> Table:
    table = Table(
        "Feeder",
        *(Column(network, justify="right") for network in NETWORKS),
        box=box.SIMPLE,
        title="Mean error on simulated faults kept out of training",
    )
    for feeder in feeders:
        errors = (f"{model[feeder, network].mean_error_km:.2f} km" for network in NETWORKS)
        table.add_row(Text(feeder), *errors)
    return table
