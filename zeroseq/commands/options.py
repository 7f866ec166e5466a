"""Flags that mean the same in every command that has them."""

from argparse import ArgumentParser
from pathlib import Path

from zeroseq.commands.flag_types import html_path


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


def add_report(parser: ArgumentParser, default: Path | None = None) -> None:
    purpose = "write an HTML report" + (" here (default: %(default)s)" if default else "")
    parser.add_argument(
        "--report", type=html_path, default=default, metavar="FILE.html", help=purpose
    )


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON and nothing else")
