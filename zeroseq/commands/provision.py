"""`zeroseq provision`: InfluxDB's retention, and Grafana by files or over HTTP."""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from dashboards.grafana.settings import ROW_AGE_MINUTES, GrafanaError, GrafanaSettings, plain_url
from streams.errors import StoreBusyError, StoreError
from streams.notifications.settings import time_zone
from streams.stores import open_store
from streams.stores.store import Retention
from zeroseq.commands import options

_USUAL_STORE = "http://localhost:8086/zeroseq"


def add_arguments(parser: ArgumentParser) -> None:
    options.add_store(parser)
    grafana = parser.add_argument_group("Grafana").add_argument
    grafana("--out", type=Path, metavar="DIR", help="write its provisioning files here")
    grafana("--mounted-at", metavar="DIR", help="where Grafana sees --out (default: the same)")
    grafana("--grafana", metavar="URL", help="push to it, with ZEROSEQ_GRAFANA_TOKEN")
    grafana("--influx-url", metavar="URL", help="how it reaches InfluxDB (default: as --store)")
    grafana(
        "--pages-url",
        default=os.environ.get("ZEROSEQ_PAGES_URL") or "http://localhost:8050",
        metavar="URL",
        help="how a browser reaches `zeroseq serve` (default: ZEROSEQ_PAGES_URL, or port 8050)",
    )
    grafana(
        "--silent-minutes",
        type=_minutes,
        default=GrafanaSettings.silent_minutes,
        metavar="N",
        help="alert after so long without results; 0 for never (default: %(default)s)",
    )

    retention = parser.add_argument_group("retention; older data is deleted").add_argument
    for name, rows in (("recent", "rows of a second or a minute"), ("history", "all else")):
        default = getattr(Retention, f"{name}_days")
        purpose = f"for {rows} (default: as already set, or else {default})"
        retention(f"--{name}-days", type=int, metavar="N", help=purpose)
    retention("--keep-retention", action="store_true", help="leave the store alone")


def run(args: Namespace) -> int:
    _check_flags(args)
    retention = _wanted_retention(args)
    # Grafana comes first: a mistake there should end the run before anything is deleted.
    if args.out:
        mounted_at = args.mounted_at or args.out.resolve().as_posix()
        _write(args.out, mounted_at, _settings(args, retention))
    if args.grafana:
        from dashboards.grafana.push import push

        for done in push(plain_url(args.grafana, "--grafana"), _settings(args, retention)):
            print(done)
    if not args.store:
        print(f"With no --store, the data source is {_USUAL_STORE} and no retention is set.")
    elif not args.keep_retention:
        _retain(args.store, retention)
    return 0


def _wanted_retention(args: Namespace) -> Retention:
    """A flag left out must not shorten what an earlier run set, and so delete data."""
    given = {n: v for n in ("recent_days", "history_days") if (v := getattr(args, n)) is not None}
    in_force = None
    if args.store and not args.keep_retention and len(given) < 2:
        in_force = _in_force(args.store)
    return replace(in_force or Retention(), **given)


def _in_force(location: str) -> Retention | None:
    try:
        store = open_store(location, create=False)
    except StoreBusyError:
        raise
    except StoreError:
        return None  # not made yet; anything else is reported when the retention is set
    with closing(store):
        return store.retention()


def _check_flags(args: Namespace) -> None:
    if not (args.store or args.out):
        raise GrafanaError("give --store, or --out for provisioning files alone")
    if (args.out or args.grafana) and "://" not in (args.store or _USUAL_STORE):
        raise GrafanaError("Grafana needs an InfluxDB store; for a SQLite file, use zeroseq serve")
    if args.out and args.grafana:
        raise GrafanaError("give --out or --grafana: Grafana locks whatever comes from files")
    if args.mounted_at and not args.out:
        raise GrafanaError("--mounted-at needs --out")
    if args.keep_retention and not (args.out or args.grafana):
        raise GrafanaError("nothing to do: with --keep-retention, give --out or --grafana")


def _settings(args: Namespace, retention: Retention) -> GrafanaSettings:
    from streams.stores.influx.connection import split_location

    server, database = split_location(args.store or _USUAL_STORE)
    return GrafanaSettings(
        influx_url=plain_url(args.influx_url or server, "InfluxDB's address"),
        database=database,
        pages_url=plain_url(args.pages_url, "--pages-url"),
        recent_days=retention.recent_days,
        silent_minutes=args.silent_minutes,
        timezone=str(time_zone()),
    )


def _write(folder: Path, mounted_at: str, settings: GrafanaSettings) -> None:
    from dashboards.grafana.files import provisioning_files, write_files

    files = provisioning_files(settings, mounted_at)
    changed = write_files(folder, files)
    print(f"Provisioning files: {len(files)} in {folder}, {changed} changed.")
    print("Alerts follow Grafana's own notification policy; see the sample in alerting/.")


def _retain(location: str, retention: Retention) -> None:
    # A new database is part of setting up; a new SQLite file would be a mistyped name.
    with closing(open_store(location, create="://" in location)) as store:
        store.retain(retention)
    print(
        f"Retention: {retention.recent_days} days for rows of a second or a minute,"
        f" {retention.history_days} days for all else."
    )


def _minutes(text: str) -> int:
    if not (text.isdecimal() and (int(text) == 0 or ROW_AGE_MINUTES <= int(text) <= 1440)):
        raise ArgumentTypeError(f"{text!r} is not 0, or from {ROW_AGE_MINUTES} to 1440")
    return int(text)
