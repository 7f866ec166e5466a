"""What one run of the `zeroseq` command costs, start-up included."""

import compileall
import os
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
_PACKAGES = ("processors", "streams", "dashboards", "zeroseq")


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float
    error: str
    """What it wrote, if it failed."""


def compile_packages(tree: Path = ROOT) -> None:
    """As installing does. Where Python may not keep bytecode, each start would compile it anew."""
    for package in _PACKAGES:
        compileall.compile_dir(tree / package, quiet=1)


def run_zeroseq(*words: str | Path, tree: Path = ROOT, memory_cap_bytes: int = 0) -> Cost:
    """With the code in `tree`."""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (memory_cap_bytes, memory_cap_bytes))

    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "zeroseq", *words],
        cwd=tree,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=cap if memory_cap_bytes else None,
    ) as process:
        said = process.stderr.read().strip() if process.stderr else ""
        _, status, usage = os.wait4(process.pid, 0)
    error = (said or f"ended with status {status}") if status else ""
    cpu_s = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - started, cpu_s, usage.ru_maxrss / 1024, error)
