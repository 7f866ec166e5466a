"""`zeroseq worker`."""

import logging
import time
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from streams.site_file import load_site
from zeroseq.commands import options


def add_arguments(parser: ArgumentParser) -> None:
    options.add_site(parser, required=True)
    options.add_broker(parser, required=True)
    options.add_store(parser, required=True)
    options.add_state_dir(parser)
    options.add_webhook(parser)
    parser.add_argument(
        "--host", default="127.0.0.1", help="serve /health and /metrics here (default: %(default)s)"
    )
    parser.add_argument(
        "--port", type=_port, metavar="N", help="on this port (default: the first free from 6066)"
    )
    parser.add_argument(
        "--checkpoint-interval",
        type=_seconds,
        default=30.0,
        metavar="SECONDS",
        help="how often state and offsets are saved (default: %(default)g)",
    )
    parser.add_argument(
        "--session-timeout",
        type=_seconds,
        default=10.0,
        metavar="SECONDS",
        help="how long a dead worker keeps its partitions (default: %(default)g)",
    )
    parser.add_argument("--verbose", action="store_true", help="also log what faust does")


def run(args: Namespace) -> int:
    from streams.kafka.worker.run import run_worker
    from streams.kafka.worker.settings import Settings

    site = load_site(args.site)
    _set_up_logging(args.verbose)
    settings = Settings(
        broker=args.broker,
        prefix=args.prefix,
        store=args.store,
        state_dir=args.state_dir,
        webhook=args.webhook,
        host=args.host,
        port=args.port,
        checkpoint_interval_s=args.checkpoint_interval,
        session_timeout_s=args.session_timeout,
    )
    run_worker(site, settings)
    return 0


def _set_up_logging(verbose: bool) -> None:
    logging.Formatter.converter = time.gmtime
    logging.basicConfig(
        level=logging.INFO, format="%(asctime)sZ %(levelname)s %(message)s", datefmt="%FT%T"
    )
    if not verbose:
        # They log every retry, ten times a second; the worker says once what matters of that.
        for library in ("faust", "mode", "aiokafka", "streams.kafka.worker.consumer"):
            logging.getLogger(library).setLevel(logging.CRITICAL)


def _seconds(text: str) -> float:
    if not 0 < float(text) <= 3600:
        raise ArgumentTypeError("must be above 0, and at most 3600")
    return float(text)


def _port(text: str) -> int:
    if not 0 <= int(text) <= 65535:
        raise ArgumentTypeError("must be from 0 to 65535")
    return int(text)
