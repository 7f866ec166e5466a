"""Flags that mean the same in every command that has them."""

import logging
import math
import time
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from pathlib import Path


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
    parser.add_argument("--report", type=_html, default=default, metavar="FILE.html", help=purpose)


def _html(text: str) -> Path:
    """`--report *.cfg` must not write over a recording."""
    if Path(text).suffix.lower() not in (".html", ".htm"):
        raise ArgumentTypeError(f"{text!r} does not end in .html")
    return Path(text)


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON and nothing else")


def seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value <= 86_400:
        raise ArgumentTypeError(f"{text!r} is not a number of seconds, above 0 and up to 86400")
    return value


def whole(lowest: int) -> Callable[[str], int]:
    """The type of a port, or any other number of 16 bits."""

    def parse(text: str) -> int:
        if not (text.isdecimal() and lowest <= int(text) <= 0xFFFF):
            raise ArgumentTypeError(f"{text!r} is not a whole number from {lowest} to 65535")
        return int(text)

    return parse


def start_logging() -> None:
    """For commands that run until stopped: our own news and anyone's warnings, stamped in UTC."""
    logging.Formatter.converter = time.gmtime
    logging.basicConfig(format="%(asctime)sZ %(levelname)s %(message)s", datefmt="%FT%T")
    logging.getLogger("streams").setLevel(logging.INFO)
