"""`zeroseq worker` as a child process, for tests and benchmarks."""

import json
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from prometheus_client.parser import text_string_to_metric_families

from infra.stack.downloads import StackError
from infra.stack.servers import http_request


class WorkerProcess:
    def __init__(self, log: Path, *arguments: object) -> None:
        self._log = log
        command = [sys.executable, "-m", "zeroseq", "worker", *map(str, arguments)]
        with log.open("wb") as output:
            self.process = subprocess.Popen(command, stdout=output, stderr=output)

    @property
    def log(self) -> str:
        return self._log.read_text()

    def until(self, condition: Callable[[], object], patience_s: float = 180) -> None:
        deadline = time.monotonic() + patience_s
        while not condition():
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise StackError(f"the worker ended or took too long. Its log:\n{self.log[-5000:]}")
            time.sleep(0.1)

    def ready(self) -> Self:
        self.until(lambda: "reading partitions" in self.log)
        return self

    def get(self, path: str) -> tuple[int, str]:
        port = re.findall(r"metrics on http://[\d.]+:(\d+)", self.log)[0]
        return http_request(int(port), "GET", path)

    def health(self) -> Any:
        return json.loads(self.get("/health")[1])

    def metric(self, name: str) -> float:
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return next(s.value for family in families for s in family.samples if s.name == name)

    def stop(self) -> int:
        """As a service manager would. Returns the exit code."""
        self.process.terminate()
        return self.process.wait(60)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
