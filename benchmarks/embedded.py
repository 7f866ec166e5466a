"""The embedded runner from file to store, against the peer; its memory; and start-up times.

python -m benchmarks.embedded
"""

import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path
from statistics import median

import zeroseq
from benchmarks.command import compile_packages, run_zeroseq
from benchmarks.peer import fft_samples_per_s, peer_samples_per_s
from benchmarks.signals import FEEDERS, PERIOD_S, RATE_HZ, quiet_block, substation
from processors.blocks import SampleBlock
from processors.busbar import BusbarProcessor
from processors.events import Verdict
from processors.units import SECOND_US
from streams.files.comtrade.writer import write_comtrade
from streams.simulator import Recording, random_case, random_network

_QUIET_S, _RESTRIKING_S = 240, 30
_SPEED_ROUNDS, _ROUNDS = 7, 3
_SOAK_S = 1800


def speed(folder: Path) -> None:
    """Each round runs all of them, so that a ratio is of times taken side by side."""
    quiet, restriking = quiet_block(_QUIET_S), _restriking(_RESTRIKING_S).block()
    for name, block in {"quiet": quiet, "restriking": restriking}.items():
        write_comtrade(folder / f"{name}.cfg", block, "bench", 50)
    rounds = [
        {
            "pqopen-lib": peer_samples_per_s(),
            "zeroseq": quiet.values.size / _analyze_s(folder / "quiet.cfg", Verdict.NORMAL),
            "  restriking": restriking.values.size
            / _analyze_s(folder / "restriking.cfg", Verdict.PERMANENT),
            "scipy.fft.rfft": fft_samples_per_s(quiet),
        }
        for _ in range(_SPEED_ROUNDS)
    ]
    for name in rounds[0]:
        rate = median(each[name] for each in rounds)
        ratio = median(each[name] / each["pqopen-lib"] for each in rounds)
        print(f"{name:15}{rate / 1e6:7.1f} M samples/s {ratio:6.1f} x the peer")
    share = median(each["  restriking"] / each["zeroseq"] for each in rounds)
    print(f"a fault that restrikes throughout runs at {share:.0%} of the healthy rate")
    busbars = median(each["zeroseq"] for each in rounds) / quiet.values[:RATE_HZ].size
    print(f"feeders on a core: {busbars * len(FEEDERS):.0f}")


def _restriking(duration_s: float) -> Recording:
    network = random_network(1, feeders=len(FEEDERS))
    return random_case(1, "restriking", network=network, duration_s=duration_s)


def _analyze_s(path: Path, verdict: Verdict) -> float:
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        (report,) = zeroseq.analyze(path, store=Path(folder, "store.db")).recordings
        used_s = time.process_time() - started
    assert report.verdict is verdict and len(report.thd_percent) >= 27
    return used_s


def memory() -> None:
    """What one busbar's processor holds, early and late in a soak, and at its most in a fault."""
    period, processor = quiet_block(), BusbarProcessor(substation())
    _held_mb(BusbarProcessor(substation()), [period])  # tables that all busbars share
    tracemalloc.start()
    for first_s, stop_s in ((0, 120), (120, _SOAK_S)):
        seconds = range(first_s, stop_s, PERIOD_S)
        held_mb = _held_mb(processor, [replace(period, start_us=s * SECOND_US) for s in seconds])
        print(f"memory after {stop_s:5} s of quiet data: {held_mb:.2f} MB")
    tracemalloc.stop()
    fault = _restriking(6.0)
    blocks = list(fault.blocks(0.2))
    _held_mb(BusbarProcessor(fault.substation), blocks)
    tracemalloc.start()
    held_mb = _held_mb(BusbarProcessor(fault.substation), blocks)
    print(f"memory at its most in a fault:      {held_mb:.2f} MB")
    tracemalloc.stop()


def _held_mb(processor: BusbarProcessor, blocks: list[SampleBlock]) -> float:
    most = 0
    for block in blocks:
        processor.process(block)
        most = max(most, tracemalloc.get_traced_memory()[0])
    return most / 1e6


def commands(folder: Path) -> None:
    paths = [folder / f"fault-{seed}.cfg" for seed in range(60)]
    for seed, path in enumerate(paths):
        write_comtrade(path, random_case(seed, "resistive").block(), path.stem)
    runs: dict[str, list[str | Path]] = {
        "--help": ["--help"],
        "one small recording": ["analyze", paths[0]],
        f"{len(paths)} recordings": ["analyze", *paths],
    }
    compile_packages()
    for name, words in runs.items():
        cost = min((run_zeroseq(*words) for _ in range(_ROUNDS)), key=lambda cost: cost.wall_s)
        assert not cost.error, cost.error
        print(f"{name:22}{cost.wall_s:6.2f} s, on {cost.cpu_s / cost.wall_s:.1f} cores")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
        memory()
        commands(Path(scratch))
