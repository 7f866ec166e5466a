"""What the commands do, from Python."""

import os
from collections.abc import Iterable
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

from dashboards.statistics.outcomes import Outcomes, load_outcomes
from processors.alerts import Alert, Outcome, Rule
from processors.events import Event
from processors.site import Site
from streams.analysis.batch import Progress, analyze_files
from streams.analysis.report import Analysis
from streams.clock import to_microseconds
from streams.durations import parse_duration
from streams.operator import desk
from streams.operator.silences import Silence
from streams.site_file import load_site
from streams.stores import open_store
from streams.stores.store import Selection, Store

PathLike = str | os.PathLike[str]


def analyze(
    paths: PathLike | Iterable[PathLike],
    *,
    site: PathLike | Site | None = None,
    substation: str | None = None,
    store: PathLike | None = None,
    processes: int | None = 1,
    on_progress: Progress = lambda _: None,
) -> Analysis:
    """Diagnose recordings: files, folders or zip archives.

    A file that cannot be read is listed in the result's `errors`; a wrong site file or store raises
    `ZeroseqError`. `processes=None` uses every core.
    """
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    return analyze_files(
        map(Path, listed),
        load_site(Path(site)) if isinstance(site, str | os.PathLike) else site,
        substation,
        None if store is None else os.fspath(store),
        processes=processes,
        on_progress=on_progress,
    )


def events(
    store: PathLike, *, substation: str | None = None, feeder: str | None = None
) -> list[Event]:
    """The events in a store, oldest first."""
    with _opened(store) as opened:
        return opened.events(Selection(substation=substation, feeder=feeder))


def alerts(
    store: PathLike,
    *,
    substation: str | None = None,
    feeder: str | None = None,
    active: bool = False,
) -> list[Alert]:
    """The alerts in a store, oldest first, each as it now stands. `active` leaves out the rest."""
    with _opened(store) as opened:
        return opened.alerts(Selection(substation=substation, feeder=feeder), active)


def acknowledge(
    store: PathLike, alert_id: str, *, by: str | None = None, note: str | None = None
) -> Alert:
    """Say that someone is dealing with an alert. `by` is your login name unless given."""
    with _opened(store) as opened:
        return desk.acknowledge(opened, alert_id, by=by, note=note)


def close_alert(
    store: PathLike,
    alert_id: str,
    outcome: Outcome | str,
    *,
    by: str | None = None,
    note: str | None = None,
) -> Alert:
    """End an alert with what was found. `repaired` also resets its feeder's baseline."""
    with _opened(store) as opened:
        return desk.close(opened, alert_id, outcome, by=by, note=note)


def silence(
    store: PathLike,
    substation: str,
    duration: timedelta | float | str,
    *,
    feeder: str | None = None,
    rules: Iterable[Rule | str] = (),
    start: datetime | None = None,
    by: str | None = None,
    note: str | None = None,
) -> Silence:
    """Hold back notifications for `duration`: seconds, or text such as "4h".

    With no `rules`, of all but a sustained fault and a broken conductor.
    """
    if isinstance(duration, str):
        duration = parse_duration(duration)
    with _opened(store) as opened:
        return desk.silence(
            opened,
            substation,
            duration.total_seconds() if isinstance(duration, timedelta) else duration,
            feeder=feeder,
            rules=[rules] if isinstance(rules, str) else rules,
            start_us=to_microseconds(start) if start else None,
            by=by,
            note=note,
        )


def silences(store: PathLike, *, past: bool = False) -> list[Silence]:
    """Those that stand or are planned, by their start; with `past`, all."""
    with _opened(store) as opened:
        return opened.silences(standing_only=not past)


def end_silence(store: PathLike, silence_id: str, *, by: str | None = None) -> Silence:
    """End one early. What it held back and still stands is then sent."""
    with _opened(store) as opened:
        return desk.end_silence(opened, silence_id, by=by)


def outcomes(
    store: PathLike,
    *,
    substation: str | None = None,
    feeder: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
) -> Outcomes:
    """How the alerts raised in that time turned out, for each rule and substation."""
    since_us, until_us = (to_microseconds(time) if time else None for time in (since, until))
    selection = Selection(
        substation=substation, feeder=feeder, since_us=since_us, until_us=until_us
    )
    with _opened(store) as opened:
        return load_outcomes(opened, selection)


def _opened(store: PathLike) -> closing[Store]:
    return closing(open_store(os.fspath(store), create=False))
