"""Many files on all cores. A substation's recordings stay together, in one process."""

import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from processors.site import Site
from streams.analysis.report import Analysis, FileError
from streams.analysis.series import Series
from streams.errors import RecordingError, SiteError
from streams.files.unread import find_unread
from streams.recordings import BusbarRecording, find_recordings, open_recordings
from streams.stores import open_store
from streams.stores.joining import join_with_stored

Progress = Callable[[float], None]
"""Called with the share of the work that is done."""

_MOST_KEPT_OPEN = 32


@dataclass(frozen=True, order=True)
class _Part:
    """One busbar of one file."""

    start_us: int
    path: Path
    index: int
    substation: str
    device: str
    """The recorder's name, if it sees just one feeder."""


class _Job:
    def __init__(self, site: Site | None, substation: str | None, store: str | None) -> None:
        self._site, self._substation, self._store = site, substation, store
        self._opened: dict[tuple[Path, str], list[BusbarRecording]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """What is open stays in the process that opened it."""
        return _Job, (self._site, self._substation, self._store)

    def parts_of(self, path: Path) -> list[_Part] | FileError:
        try:
            found = self._open(path)
        except (RecordingError, SiteError) as error:
            return FileError(str(path), str(error))
        return [
            _Part(
                r.start_us,
                path,
                n,
                r.substation.id,
                r.raw.device * (len(r.binding.busbar.currents) == 1),
            )
            for n, r in enumerate(found)
        ]

    def run(self, parts: Sequence[_Part], on_progress: Progress = lambda _: None) -> Analysis:
        # Each bay's relay calls its currents IA, IB and IC. Only the relays' names tell them apart.
        has_bays = len({part.device for part in parts} - {""}) > 1
        with closing(open_store(self._store)) if self._store else nullcontext() as store:
            series = Series(store, on_progress)
            for part in sorted(parts):
                series.add(self._open(part.path, part.device * has_bays)[part.index])
            analysis = series.finish()
            if store:
                own = [event for report in analysis.recordings for event in report.events]
                join_with_stored(store, [*own, *(joint.event for joint in analysis.joint)])
            return analysis

    def _open(self, path: Path, bay: str = "") -> list[BusbarRecording]:
        if (path, bay) not in self._opened:
            if len(self._opened) >= _MOST_KEPT_OPEN:
                self._opened.popitem()
            self._opened[path, bay] = open_recordings(path, self._site, self._substation, bay)
        return self._opened[path, bay]


def analyze_files(
    paths: Iterable[str | Path],
    site: Site | None = None,
    substation: str | None = None,
    store: str | None = None,
    *,
    processes: int | None = None,
    on_progress: Progress = lambda _: None,
) -> Analysis:
    """A file that cannot be read is listed in `errors`, and the rest are analysed."""
    paths = list(paths)
    files, job = find_recordings(paths), _Job(site, substation, store)
    analysis = Analysis(unread=find_unread(paths))
    if store:
        open_store(store).close()  # a wrong store should fail now, and only once
    processes = min(processes or os.cpu_count() or 1, len(files))
    with _mapper(processes) as spread:
        series: dict[str, list[_Part]] = defaultdict(list)
        for found in spread(job.parts_of, files):
            if isinstance(found, FileError):
                analysis.errors.append(found)
            else:
                for part in found:
                    series[part.substation].append(part)

        total, done = sum(map(len, series.values())), 0.0

        def advance(recordings: float) -> None:
            nonlocal done
            done += recordings
            on_progress(done / total)

        alone = processes < 2 or len(series) < 2
        runs = (
            (job.run(p, advance) for p in series.values())
            if alone
            else spread(job.run, series.values())
        )
        for parts, result in zip(series.values(), runs, strict=True):
            analysis.recordings += result.recordings
            analysis.errors += [error for error in result.errors if error not in analysis.errors]
            analysis.joint += result.joint
            advance(0 if alone else len(parts))
    order = {str(path): n for n, path in enumerate(files)}
    analysis.recordings.sort(key=lambda report: order.get(report.path, len(order)))
    return analysis


@contextmanager
def _mapper(processes: int) -> Iterator[Callable[..., Iterator[Any]]]:
    if processes < 2:
        yield map
        return
    import multiprocessing  # slow to import, and one file has no use for it
    from concurrent.futures import ProcessPoolExecutor

    # Forking spares each process the imports, which take longer than a small file does.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(processes, context)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)
