"""`zeroseq serve`: the built-in pages, over either store."""

import sys
from argparse import ArgumentParser, Namespace

from zeroseq.commands import options
from zeroseq.commands.flag_types import sixteen_bits


def add_arguments(parser: ArgumentParser) -> None:
    options.add_store(parser, required=True)
    parser.add_argument(
        "--port",
        type=sixteen_bits(0),
        default=8050,
        metavar="N",
        help="0 takes any (default: %(default)s)",
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="where to listen; the pages have no login (default: %(default)s)",
    )


def run(args: Namespace) -> int:
    from aiohttp import web

    from dashboards.pages.server import create_app, is_loopback, listen

    with listen(args.host, args.port) as listener:
        address, port = listener.getsockname()[:2]
        app = create_app(args.store, local_only=is_loopback(address))
        if not is_loopback(address):
            print(f"zeroseq: no login: whoever reaches {address} can read", file=sys.stderr)
        host = f"[{address}]" if ":" in address else address
        print(f"Serving http://{host}:{port}/ (Ctrl+C stops it)", flush=True)
        web.run_app(app, sock=listener, print=None, access_log=None, shutdown_timeout=2)
    return 0
