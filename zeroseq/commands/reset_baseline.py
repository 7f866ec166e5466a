"""`zeroseq reset-baseline`."""

import asyncio
from argparse import ArgumentParser, Namespace
from contextlib import closing

from processors.blocks import ResetBaseline
from streams.errors import BrokerError, SiteError, SourceError
from streams.operator import desk
from streams.site_file import load_site
from streams.stores import open_store
from zeroseq.commands import options


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--substation", required=True, metavar="ID")
    parser.add_argument("--feeder", metavar="ID", help="default: every feeder of the substation")
    options.add_site(parser)
    options.add_store(parser)
    options.add_signature(parser)
    options.add_broker(parser)


def run(args: Namespace) -> int:
    if bool(args.broker) == bool(args.store):
        raise SourceError("give either --store, which workers and ingest read, or --broker")
    if args.broker and (args.by or args.note):
        raise SourceError("--by and --note need --store, where they are kept")
    if args.site:
        _check_names(args)
    if args.store:
        with closing(open_store(args.store, create=False)) as store:
            desk.reset_baseline(store, args.substation, args.feeder, by=args.by, note=args.note)
    else:
        _send_to_workers(args)
    print(
        f"Sent. A baseline_reset event for {args.feeder or 'every feeder'} of {args.substation}"
        " will show when it has been applied."
    )
    return 0


def _send_to_workers(args: Namespace) -> None:
    from streams.kafka.connection import KafkaConnection
    from streams.kafka.producer import Producer
    from streams.kafka.topics import Topics

    if not asyncio.run(Topics(args.prefix).have_had_a_worker(KafkaConnection.to(args.broker))):
        raise BrokerError(f"no worker has run with --prefix {args.prefix} on {args.broker}")
    with Producer(args.broker, args.prefix) as producer:
        producer.send(args.substation, ResetBaseline(args.feeder))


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
