"""`zeroseq reset-baseline`."""

import asyncio
from argparse import ArgumentParser, Namespace

from processors.blocks import ResetBaseline
from streams.errors import BrokerError, SiteError
from streams.kafka.connection import Connection
from streams.kafka.producer import Producer
from streams.kafka.topics import Topics
from streams.site_file import load_site
from zeroseq.commands import options


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--substation", required=True, metavar="ID")
    parser.add_argument("--feeder", metavar="ID", help="default: every feeder of the substation")
    options.add_site(parser)
    options.add_broker(parser, required=True)


def run(args: Namespace) -> int:
    if args.site:
        _check_names(args)
    if not asyncio.run(Topics(args.prefix).have_had_a_worker(Connection.to(args.broker))):
        raise BrokerError(f"no worker has run with --prefix {args.prefix} on {args.broker}")
    with Producer(args.broker, args.prefix) as producer:
        producer.send(args.substation, ResetBaseline(args.feeder))
    print(
        f"Sent. A baseline_reset event for {args.feeder or 'every feeder'} of {args.substation}"
        " will show when a worker has applied it."
    )
    return 0


def _check_names(args: Namespace) -> None:
    site = load_site(args.site)
    if args.substation not in site:
        raise SiteError(f"{args.site}: there is no substation {args.substation!r}")
    feeders = [feeder.id for feeder in site[args.substation].feeders]
    if args.feeder and feeders and args.feeder not in feeders:
        known = ", ".join(feeders)
        raise SiteError(
            f"{args.site}: {args.substation} has no feeder {args.feeder!r}, only {known}"
        )
