"""The embedded runner from file to store, against the peer; its memory; and start-up times.

python -m benchmarks.embedded
"""

import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path
from statistics import median

import zeroseq
from benchmarks.peer import fft_samples_per_s, peer_samples_per_s
from benchmarks.signals import PERIOD_S, RATE_HZ, quiet_block, substation
from processors.blocks import SampleBlock
from processors.busbar import BusbarProcessor
from processors.units import SECOND_US
from streams.files.comtrade_writer import write_comtrade
from streams.simulator import random_case, random_network

_FILE_S = 240
_ROUNDS = 3
_SOAK_S = 1800


def speed(folder: Path) -> None:
    block, path = quiet_block(_FILE_S), folder / "quiet.cfg"
    write_comtrade(path, block, "bench", 50)
    ours, peer, floor = [], [], []
    for n in range(_ROUNDS):
        started = time.process_time()
        analysis = zeroseq.analyze(path, store=folder / f"{n}.db")
        ours.append(block.values.size / (time.process_time() - started))
        assert len(analysis.recordings[0].thd_percent) >= 28
        peer.append(peer_samples_per_s(replace(block, values=block.values[: 10 * RATE_HZ])))
        floor.append(fft_samples_per_s(block))
    for name, rates in {"pqopen-lib": peer, "zeroseq": ours, "scipy.fft.rfft": floor}.items():
        rate = median(rates)
        print(f"{name:15}{rate / 1e6:7.1f} M samples/s {rate / median(peer):6.1f} x the peer")
    print(f"feeders on a core: {median(ours) / block.values[:RATE_HZ].size * 8:.0f}")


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
    fault = random_case(1, "restriking", network=random_network(1, feeders=8), duration_s=6.0)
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
    for name, words in runs.items():
        wall_s, cpu_s = min(_timed(words) for _ in range(_ROUNDS))
        print(f"{name:22}{wall_s:6.2f} s, on {cpu_s / wall_s:.1f} cores")


def _timed(words: list[str | Path]) -> tuple[float, float]:
    started, used_s = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-m", "zeroseq", *words], check=True, capture_output=True)
    cpu_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used_s
    return time.perf_counter() - started, cpu_s


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
        memory()
        commands(Path(scratch))
