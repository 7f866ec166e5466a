"""`zeroseq serve`: the built-in pages, over either store."""

import os
import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from ipaddress import ip_network
from typing import TYPE_CHECKING

from streams.notifications.settings import time_zone
from zeroseq.commands import options
from zeroseq.commands.flag_types import within

if TYPE_CHECKING:
    from dashboards.pages.server.access import Access

_LOOPBACK = [ip_network("127.0.0.0/8"), ip_network("::1")]


def add_arguments(parser: ArgumentParser) -> None:
    options.add_store(parser, required=True)
    parser.add_argument(
        "--port",
        type=within(int, 0, 0xFFFF),
        default=8050,
        metavar="N",
        help="0 takes any (default: %(default)s)",
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="where to listen; whoever reaches it can read (default: %(default)s)",
    )
    access = parser.add_argument_group(
        "who may acknowledge, close and silence",
        "By default, only a browser on this machine. For a login, set ZEROSEQ_PAGES_USERS to"
        " NAME:PASSWORD,NAME:PASSWORD.",
    )
    either = access.add_mutually_exclusive_group().add_argument
    either("--read-only", action="store_true", help="nobody")
    either("--user-header", metavar="NAME", help="the user that a trusted proxy names in it")
    access.add_argument(
        "--trusted-proxy",
        type=ip_network,
        action="append",
        metavar="ADDRESS",
        help="that proxy's address or network; repeatable (default: loopback)",
    )
    access.add_argument(
        "--allow-host",
        type=_host_name,
        action="append",
        metavar="NAME",
        help="a name that the pages are reached by; repeatable",
    )


def run(args: Namespace) -> int:
    from aiohttp import web

    from dashboards.pages.server import create_app
    from dashboards.pages.server.addresses import is_loopback, listen

    with listen(args.host, args.port) as listener:
        address, port = listener.getsockname()[:2]
        access = _access(args, is_loopback(address))
        app = create_app(args.store, access, str(time_zone()))
        if not access.local_only:
            writers = (
                "operators" if access.logins or access.user_header else "with no login, nobody"
            )
            print(
                f"zeroseq: whoever reaches {address} can read; {writers} can write", file=sys.stderr
            )
        host = f"[{address}]" if ":" in address else address
        print(f"Serving http://{host}:{port}/ (Ctrl+C stops it)", flush=True)
        web.run_app(app, sock=listener, print=None, access_log=None, shutdown_timeout=2)
    return 0


def _access(args: Namespace, local_only: bool) -> "Access":
    from dashboards.pages.server.access import Access
    from dashboards.pages.server.addresses import ServeError
    from dashboards.pages.server.logins import USERS, Logins, parse_users

    passwords = {} if args.read_only else parse_users(os.environ.get(USERS, ""))
    if passwords and args.user_header:
        raise ServeError(f"give {USERS} or --user-header, not both")
    if args.trusted_proxy and not args.user_header:
        raise ServeError("--trusted-proxy needs --user-header")
    return Access(
        local_only=local_only,
        hosts=args.allow_host or (),
        read_only=args.read_only,
        logins=Logins(passwords) if passwords else None,
        user_header=args.user_header,
        proxies=args.trusted_proxy or _LOOPBACK,
    )


def _host_name(text: str) -> str:
    if not re.fullmatch(r"[\w.-]+", text, re.ASCII):
        raise ArgumentTypeError(f"{text!r} is not a host name alone, such as zeroseq.example")
    return text.lower()
