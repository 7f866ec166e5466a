"""Many files on all cores. A substation's recordings stay together, in one process."""

import multiprocessing
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from processors.site import Site
from streams.analysis.report import Analysis, FileError
from streams.analysis.series import Series
from streams.errors import RecordingError, SiteError
from streams.recordings import find_recordings, open_recordings
from streams.stores import open_store

Progress = Callable[[float], None]
"""Called with the share of the work that is done."""


@dataclass(frozen=True, order=True)
class _Part:
    """One busbar of one file."""

    start_us: int
    path: Path
    index: int
    substation: str


@dataclass(frozen=True)
class _Job:
    site: Site | None
    substation: str | None
    store: str | None

    def parts_of(self, path: Path) -> list[_Part] | FileError:
        try:
            found = open_recordings(path, self.site, self.substation)
        except (RecordingError, SiteError) as error:
            return FileError(str(path), str(error))
        return [_Part(r.start_us, path, n, r.substation.id) for n, r in enumerate(found)]

    def run(self, parts: Sequence[_Part], on_progress: Progress = lambda _: None) -> Analysis:
        with closing(open_store(self.store)) if self.store else nullcontext() as store:
            series = Series(store, on_progress)
            for part in sorted(parts):
                series.add(open_recordings(part.path, self.site, self.substation)[part.index])
            return series.finish()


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
    files, job, analysis = find_recordings(paths), _Job(site, substation, store), Analysis()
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
            analysis.errors += result.errors
            advance(0 if alone else len(parts))
    order = {str(path): n for n, path in enumerate(files)}
    analysis.recordings.sort(key=lambda report: order.get(report.path, len(order)))
    return analysis


@contextmanager
def _mapper(processes: int) -> Iterator[Callable[..., Iterator[Any]]]:
    if processes < 2:
        yield map
        return
    # Forking spares each process the imports, which take longer than a small file does.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(processes, context)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)
