"""What `analyze` and `events` do, from Python."""

import os
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from processors.alerts import Alert
from processors.events import Event
from processors.site import Site
from streams.analysis.batch import Progress, analyze_files
from streams.analysis.report import Analysis
from streams.site_file import load_site
from streams.stores import open_store
from streams.stores.store import Selection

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
    with closing(open_store(os.fspath(store), create=False)) as opened:
        return opened.events(Selection(substation=substation, feeder=feeder))


def alerts(
    store: PathLike, *, substation: str | None = None, feeder: str | None = None
) -> list[Alert]:
    """The alerts in a store, oldest first, each as it now stands."""
    with closing(open_store(os.fspath(store), create=False)) as opened:
        return opened.alerts(Selection(substation=substation, feeder=feeder))
