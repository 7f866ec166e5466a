"""`zeroseq events`: list what a store holds."""

import json
from argparse import ArgumentParser, Namespace

from rich.console import Console

from streams.documents import document
from zeroseq import api
from zeroseq.commands import options
from zeroseq.commands.listing import alert_table, event_table, when_and_where


def add_arguments(parser: ArgumentParser) -> None:
    options.add_store(parser, required=True)
    parser.add_argument("--substation", metavar="ID", help="only this substation")
    parser.add_argument("--feeder", metavar="ID", help="only feeders of this id")
    options.add_json(parser)


def run(args: Namespace) -> int:
    events = api.events(args.store, substation=args.substation, feeder=args.feeder)
    alerts = api.alerts(args.store, substation=args.substation, feeder=args.feeder)
    if args.json:
        listed = {"events": list(map(document, events)), "alerts": list(map(document, alerts))}
        print(json.dumps(listed))
        return 0
    console = Console()
    console.print(event_table(events, when_and_where) if events else "No events.")
    console.print()
    console.print(alert_table(alerts, when_and_where, with_ids=True) if alerts else "No alerts.")
    return 0
