"""`zeroseq alert`: list the active alerts, and acknowledge or close one."""

import json
from argparse import ArgumentParser, Namespace

from rich.console import Console

from processors.alerts import Outcome
from streams.documents import document
from streams.operator.wording import handling, subject
from zeroseq import api
from zeroseq.commands import options
from zeroseq.commands.listing import alert_table, when_and_where


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    listing = actions.add_parser("list", help="list the active alerts, with their ids")
    listing.add_argument("--substation", metavar="ID", help="only this substation")
    ack = actions.add_parser("ack", help="say that someone is dealing with an alert")
    close = actions.add_parser("close", help="end an alert with what was found")
    close.add_argument(
        "--outcome",
        required=True,
        choices=list(map(str, Outcome)),
        help="repaired also resets the feeder's baseline",
    )
    for action in (listing, ack, close):
        options.add_store(action, required=True)
        options.add_json(action)
    for action in (ack, close):
        action.add_argument("id", metavar="ID", help="as in a notification, or `alert list`")
        options.add_signature(action)


def run(args: Namespace) -> int:
    if args.action == "list":
        return _list(args)
    if args.action == "ack":
        alert = api.acknowledge(args.store, args.id, by=args.by, note=args.note)
    else:
        alert = api.close_alert(args.store, args.id, args.outcome, by=args.by, note=args.note)
    lines = [subject(alert), *handling(alert)]
    print(json.dumps(document(alert)) if args.json else "\n".join(lines))
    return 0


def _list(args: Namespace) -> int:
    alerts = api.alerts(args.store, substation=args.substation, active=True)
    if args.json:
        print(json.dumps({"alerts": list(map(document, alerts))}))
    else:
        table = alert_table(alerts, when_and_where, with_ids=True)
        Console().print(table if alerts else "No active alerts.")
    return 0
