"""Flags that mean the same in every command that has them."""

import hashlib
import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from streams.notifications.settings import REMIND_S, NotificationSettings
from zeroseq.commands.flag_types import html_path, interval

if TYPE_CHECKING:
    from streams.notifications.notifier import Notifier


def add_site(parser: ArgumentParser, *, required: bool = False) -> None:
    parser.add_argument(
        "--site", type=Path, required=required, metavar="FILE", help="the site file (TOML)"
    )


def add_substation(parser: ArgumentParser) -> None:
    parser.add_argument("--substation", metavar="ID", help="the substation that the data is from")


def add_store(parser: ArgumentParser, *, required: bool = False) -> None:
    parser.add_argument(
        "--store", required=required, help="a SQLite file, or http(s)://HOST:PORT/DATABASE"
    )


def add_broker(parser: ArgumentParser, *, required: bool = False) -> None:
    parser.add_argument("--broker", required=required, metavar="HOST:PORT", help="a Kafka broker")
    parser.add_argument(
        "--prefix",
        default="zeroseq",
        metavar="NAME",
        help="names the topics and the consumer group (default: %(default)s)",
    )


def add_state_dir(parser: ArgumentParser) -> None:
    parser.add_argument("--state-dir", type=Path, metavar="DIR", help="where local state is kept")


def add_webhook(parser: ArgumentParser) -> None:
    parser.add_argument("--webhook", metavar="URL", help="post each alert here, as JSON")


def add_pages_url(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--pages-url",
        default=os.environ.get("ZEROSEQ_PAGES_URL") or None,
        metavar="URL",
        help="where people reach `zeroseq serve`, for links (default: ZEROSEQ_PAGES_URL)",
    )


def add_notifications(parser: ArgumentParser) -> None:
    add_webhook(parser)
    add_pages_url(parser)
    parser.add_argument(
        "--remind",
        type=interval,
        default=REMIND_S,
        metavar="TIME",
        help="repeat an urgent alert this often until it is acknowledged, or never"
        f" (default: {REMIND_S / 60:g}m)",
    )
    parser.add_argument(
        "--heartbeat", type=interval, metavar="TIME", help="say this often that all is running"
    )
    parser.add_argument(
        "--notify-past",
        action="store_true",
        help="also send the faults that stood in recordings over a day old",
    )


def notification_settings(args: Namespace) -> NotificationSettings:
    return NotificationSettings(
        webhook=args.webhook,
        pages_url=args.pages_url,
        remind_s=args.remind,
        heartbeat_s=args.heartbeat,
        past=args.notify_past,
    )


def open_notifier(
    args: Namespace, source: str, problem: Callable[[], str | None] = lambda: None
) -> "closing[Notifier]":
    """With a journal for this source and store: in `--state-dir`, else in the user's own."""
    from streams.notifications.notifier import Notifier

    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")  # noqa: PTH111
    places = (name if "://" in name else Path(name).resolve() for name in (source, args.store))
    digest = hashlib.sha256(os.fsencode("\n".join(map(str, places)))).hexdigest()[:16]
    journal = (args.state_dir or Path(home, "zeroseq")) / f"{digest}.notifications"
    return closing(Notifier(notification_settings(args), args.store, journal, problem))


def add_signature(parser: ArgumentParser) -> None:
    parser.add_argument("--by", metavar="NAME", help="who does this (default: your login name)")
    parser.add_argument("--note", metavar="TEXT", help="kept with it")


def add_report(parser: ArgumentParser, default: Path | None = None) -> None:
    purpose = "write an HTML report" + (" here (default: %(default)s)" if default else "")
    parser.add_argument(
        "--report", type=html_path, default=default, metavar="FILE.html", help=purpose
    )


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON and nothing else")
