"""`zeroseq worker`: process the fleet's Kafka topics."""

import logging
from argparse import ArgumentParser, Namespace

from streams.site_watch import SiteWatch
from zeroseq.commands import options
from zeroseq.commands.flag_types import seconds, within
from zeroseq.commands.long_running import start_logging


def add_arguments(parser: ArgumentParser) -> None:
    options.add_site(parser, required=True)
    options.add_broker(parser, required=True)
    options.add_store(parser, required=True)
    options.add_state_dir(parser)
    options.add_notifications(parser)
    parser.add_argument(
        "--host", default="127.0.0.1", help="serve /health and /metrics here (default: %(default)s)"
    )
    parser.add_argument(
        "--port",
        type=within(int, 0, 0xFFFF),
        metavar="N",
        help="on this port (default: the first free from 6066)",
    )
    parser.add_argument(
        "--checkpoint-interval",
        type=seconds,
        default=30.0,
        metavar="SECONDS",
        help="how often state and offsets are saved (default: %(default)g)",
    )
    parser.add_argument(
        "--session-timeout",
        type=seconds,
        default=10.0,
        metavar="SECONDS",
        help="how long a dead worker keeps its partitions (default: %(default)g)",
    )
    parser.add_argument("--verbose", action="store_true", help="also log what faust does")


def run(args: Namespace) -> int:
    from streams.kafka.worker.run import run_worker
    from streams.kafka.worker.settings import WorkerSettings

    site_file = SiteWatch(args.site)
    _set_up_logging(args.verbose)
    settings = WorkerSettings(
        broker=args.broker,
        prefix=args.prefix,
        store=args.store,
        state_dir=args.state_dir,
        notifications=options.notification_settings(args),
        host=args.host,
        port=args.port,
        checkpoint_interval_s=args.checkpoint_interval,
        session_timeout_s=args.session_timeout,
    )
    run_worker(site_file, settings)
    return 0


def _set_up_logging(verbose: bool) -> None:
    start_logging()
    # They log every retry, ten times a second; the worker says once what matters of that.
    subclasses = (f"streams.kafka.worker.{name}" for name in ("broker", "metrics"))
    for library in ("faust", "mode", "aiokafka", *subclasses):
        logging.getLogger(library).setLevel(logging.INFO if verbose else logging.CRITICAL)
