"""`zeroseq analyze` on a week of one busbar's phasors, against the first release.

python -m benchmarks.week [LOG.csv...] [--rounds N]

With no LOG, two weeks are simulated. A LOG's site file is LOG.toml. The first release comes out of
the git history, and is left out where there is none.
"""

import argparse
import itertools
import subprocess
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.command import ROOT, compile_packages, run_zeroseq
from benchmarks.markdown import print_header, print_row
from benchmarks.signals import FEEDERS
from processors.units import DAY_S
from streams.simulator import random_history, random_network
from streams.simulator.fleets.export import write_files
from streams.simulator.fleets.fleet import Fleet, Station

_FIRST_RELEASE = "7ba91ca"
_WEEKS = {"Healthy": "imitators", "With a creeping fault": "creeping"}
_COLUMNS = ("Week", "zeroseq", "Release 0.1", "Times as fast", "The same, less start-up")


def simulated_weeks(folder: Path) -> Iterator[tuple[str, Path, Path]]:
    """Each has weather, switching, and the troubles of load and sensors. A calm week is quicker."""
    network = random_network(1, feeders=len(FEEDERS))
    for title, what in _WEEKS.items():
        history = random_history(
            1,
            what,
            network=network,
            duration_s=7 * DAY_S,
            imitators=True,
            troubled=True,
            frame_hz=0.1,
            phase_currents=True,
        )
        write_files(folder / what, [Fleet([Station(history)])])
        yield title, next((folder / what).glob("*.csv")), folder / what / "site.toml"


def compare(trees: list[Path], log: Path, site: Path, top: Path, rounds: int) -> list[str]:
    """The trees take turns. Start-up is what the log's first rows take, which go into `top`."""
    with log.open("rb") as file:
        top.write_bytes(b"".join(itertools.islice(file, 10)))
    times_s = [
        [(_analyze_s(tree, log, site), _analyze_s(tree, top, site)) for tree in trees]
        for _ in range(rounds)
    ]
    cells = [f"{median(whole for whole, _ in own):.2f}" for own in zip(*times_s, strict=True)]
    if len(trees) > 1:
        whole = median(theirs[0] / ours[0] for ours, theirs in times_s)
        net = median((theirs[0] - theirs[1]) / (ours[0] - ours[1]) for ours, theirs in times_s)
        cells += [f"{whole:.1f}", f"{net:.1f}"]
    return cells


def _analyze_s(tree: Path, log: Path, site: Path) -> float:
    run = run_zeroseq("analyze", log, "--site", site, "--json", tree=tree)
    assert not run.error, run.error
    return run.cpu_s


def _first_release(folder: Path) -> list[Path]:
    archive = folder.with_suffix(".zip")
    try:
        words: list[str | Path] = ["git", "archive", "--output", archive, _FIRST_RELEASE]
        subprocess.run(words, cwd=ROOT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print("The first release is not in this checkout's history, and is left out.")
        return []
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder)
    return [folder]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", nargs="*", metavar="LOG", type=lambda name: Path(name).resolve())
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        trees = [ROOT, *_first_release(scratch / "release")]
        for tree in trees:
            compile_packages(tree)
        given = [(log.stem, log, log.with_suffix(".toml")) for log in args.logs]
        print_header("A week of phasors at a frame in 10 s, in CPU seconds", _COLUMNS)
        for title, log, site in given or simulated_weeks(scratch):
            print_row([title, *compare(trees, log, site, scratch / log.name, args.rounds)])


if __name__ == "__main__":
    main()
