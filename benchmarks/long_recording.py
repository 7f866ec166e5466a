"""What long and oversized files cost, through `zeroseq analyze` under a 1 GB memory cap.

python -m benchmarks.long_recording [--seconds 60]
"""

import argparse
import gzip
import io
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.command import Cost, compile_packages, run_zeroseq
from benchmarks.signals import RATE_HZ
from processors.blocks import PHASE_CURRENTS, PHASE_VOLTAGES, Channel, Role, SampleBlock
from streams.files.comtrade.writer import channel_name, to_comtrade
from streams.recordings import open_recordings

MEMORY_CAP_BYTES = 1 << 30


def quiet_second(feeders: int) -> SampleBlock:
    angles = 2 * np.pi * (50 * np.arange(RATE_HZ)[:, None] / RATE_HZ - np.arange(3) / 3)
    phases = np.column_stack([np.cos(angles), np.zeros(RATE_HZ)])
    values = np.hstack([16e3 * phases, *[100 * phases] * feeders])
    values += np.random.default_rng(0).normal(0, 0.02, values.shape)
    channels = [Channel(role) for role in (*PHASE_VOLTAGES, Role.U0)]
    channels += [Channel(r, f"F{n}") for n in range(feeders) for r in (*PHASE_CURRENTS, Role.IR)]
    return SampleBlock(0, RATE_HZ, tuple(channels), values.astype(np.float32))


def comtrade_file(folder: Path, seconds: int, declared: int | None = None) -> Path:
    config, data = to_comtrade(quiet_second(feeders=8), "north", 50)
    samples = declared or seconds * RATE_HZ
    (folder / "a.cfg").write_text(config.replace(f"{RATE_HZ},{RATE_HZ}", f"{RATE_HZ},{samples}"))
    with (folder / "a.dat").open("wb") as file:
        file.writelines([data] * seconds)
    return folder / "a.cfg"


def csv_file(folder: Path, seconds: int) -> Path:
    block, text = quiet_second(feeders=1), io.StringIO()
    np.savetxt(text, np.column_stack([np.arange(RATE_HZ) / RATE_HZ, block.values]), "%.6f", ",")
    with (folder / "a.csv").open("w") as file:
        file.write(",".join(["time", *map(channel_name, block.channels)]))
        for second in range(seconds):
            file.write(f"\n{text.getvalue().rstrip()}".replace("\n0.", f"\n{second}."))
    return folder / "a.csv"


def zip_bomb(folder: Path) -> Path:
    with (
        zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive,
        archive.open("a.csv", "w", force_zip64=True) as member,
    ):
        member.writelines([bytes(1 << 20)] * 1200)
    return folder / "a.zip"


def gzip_bomb(folder: Path) -> Path:
    rows = gzip.compress(b"time,Ua\n0,1\n0.001,1\n") + gzip.compress(b"\n" * (1 << 20)) * 4000
    (folder / "a.csv.gz").write_bytes(rows)
    return folder / "a.csv.gz"


def analyze(path: Path) -> Cost:
    return run_zeroseq("analyze", path, memory_cap_bytes=MEMORY_CAP_BYTES)


def show_growth(name: str, write: Callable[[Path, int], Path], folder: Path, seconds: int) -> None:
    start_up, short, long = (analyze(write(folder, n)) for n in (1, seconds + 1, 10 * seconds + 1))
    if long.error:
        sys.exit(long.error)
    ratio = (long.cpu_s - start_up.cpu_s) / (short.cpu_s - start_up.cpu_s)
    print(
        f"{name}, {seconds} s and {10 * seconds} s: {short.cpu_s:.2f} and {long.cpu_s:.2f} CPU s"
        f" ({ratio:.1f} times, less start-up); {short.peak_mb:.0f} and {long.peak_mb:.0f} MB"
    )


def show_reading_speed(path: Path) -> None:
    (recording,) = open_recordings(path)
    started = time.process_time()
    samples = sum(block.values.size for block in recording.blocks())
    print(f"COMTRADE to blocks: {(time.process_time() - started) / samples * 1e9:.2f} ns a sample")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60, help="the shorter length")
    seconds = parser.parse_args().seconds
    compile_packages()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        show_growth("COMTRADE, 36 channels", comtrade_file, folder, seconds)
        show_reading_speed(folder / "a.cfg")
        show_growth("CSV, 8 channels", csv_file, folder, seconds // 2)
        for what, path in {
            "A header claiming a billion samples": comtrade_file(folder, 1, 10**9 - 1),
            "A zip of 1.2 GB": zip_bomb(folder),
            "A gzip of 4 GB": gzip_bomb(folder),
        }.items():
            run = analyze(path)
            print(f"{what}: {run.cpu_s:.2f} CPU s, {run.peak_mb:.0f} MB. {run.error}")


if __name__ == "__main__":
    main()
