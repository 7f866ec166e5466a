"""A week of one busbar's phasors from CSV, against the first release and a bare parse of the file.

python -m benchmarks.week

The first release comes out of the git history, and is left out where there is none.
"""

import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.signals import FEEDERS
from processors.units import DAY_S
from streams.simulator import random_history, random_network
from streams.simulator.fleets.export import write_files
from streams.simulator.fleets.fleet import Fleet, Station

_FIRST_RELEASE = "7ba91ca"
_ROOT = Path(__file__).parents[1]
_ROUNDS = 3
_WEEKS = {"healthy, with weather and switching": "imitators", "with a creeping fault": "creeping"}
_ANALYZE = """
import sys, time
from zeroseq import analyze
started = time.process_time()
assert not analyze(sys.argv[1], site=sys.argv[2]).errors
print(time.process_time() - started)
"""


def week(folder: Path, what: str, release: Path | None) -> None:
    network = random_network(1, feeders=len(FEEDERS))
    history = random_history(
        1, what, network=network, duration_s=7 * DAY_S, frame_hz=0.1, phase_currents=True
    )
    write_files(folder, [Fleet([Station(history)])])
    (log,) = folder.glob("*.csv")
    runs: dict[str, Callable[[], float]] = {
        "zeroseq": partial(_analyze_s, _ROOT, log),
        "numpy.loadtxt": partial(_parse_s, log, 2 * len(history.channels)),
    }
    if release:
        runs["the first release"] = partial(_analyze_s, release, log)
    rounds = [{name: run() for name, run in runs.items()} for _ in range(_ROUNDS)]
    for name in runs:
        ratio = median(each[name] / each["zeroseq"] for each in rounds)
        print(f"  {name:20}{median(each[name] for each in rounds):5.2f} s {ratio:5.1f} x our time")


def _analyze_s(tree: Path, log: Path) -> float:
    """CPU time of the code in `tree`, once it is imported."""
    words: list[str | Path] = [sys.executable, "-c", _ANALYZE, log, log.with_name("site.toml")]
    return float(subprocess.run(words, cwd=tree, check=True, stdout=subprocess.PIPE).stdout)


def _parse_s(log: Path, columns: int) -> float:
    started = time.process_time()
    np.loadtxt(log, np.float32, delimiter=",", skiprows=1, usecols=range(1, 1 + columns))
    return time.process_time() - started


def _first_release(folder: Path) -> Path | None:
    archive = folder.with_suffix(".zip")
    try:
        words: list[str | Path] = ["git", "archive", "--output", archive, _FIRST_RELEASE]
        subprocess.run(words, cwd=_ROOT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print("The first release is not in this checkout's history, and is left out.")
        return None
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder)
    return folder


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        first_release = _first_release(Path(scratch, "release"))
        for title, kind in _WEEKS.items():
            print(f"A week of {len(FEEDERS)} feeders at a frame in 10 s, {title}:")
            week(Path(scratch, kind), kind, first_release)
