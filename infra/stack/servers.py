"""Starts and stops the two servers. Each keeps its settings, data and log in one folder."""

import contextlib
import http.client
import json
import os
import signal
import socket
import struct
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote

from infra.stack import downloads
from infra.stack.downloads import StackError

HOST = "127.0.0.1"
_PATIENCE_S = 180


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def http_request(port: int, method: str, path: str, timeout_s: float = 60) -> tuple[int, str]:
    with contextlib.closing(
        http.client.HTTPConnection(HOST, port, timeout=timeout_s)
    ) as connection:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()


class Server(ABC):
    name: str

    def __init__(self, folder: Path, port: int) -> None:
        self.folder = folder.resolve()
        self.port = port
        self.address = f"{HOST}:{port}"
        self._process: subprocess.Popen[bytes] | None = None

    @abstractmethod
    def answers(self) -> bool: ...

    @abstractmethod
    def _prepare(self) -> list[str]:
        """Write the settings, and return the command that runs the server."""

    def is_running(self) -> bool:
        return self._pid() is not None

    def start(self) -> None:
        """Launch it, to outlive this process. `wait` returns once it answers."""
        if self.is_running():
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        command = self._prepare()
        with (self.folder / "log").open("ab") as log:
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
        (self.folder / "pid").write_text(str(self._process.pid))

    def wait(self) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while not self.answers():
            died = self._process is not None and self._process.poll() is not None
            if died or time.monotonic() > deadline:
                raise StackError(f"{self.name} did not start; see {self.folder / 'log'}")
            time.sleep(0.2)

    def stop(self) -> bool:
        """False if it was not running from this folder."""
        if not (pid := self._pid()):
            return False
        os.kill(pid, signal.SIGTERM)
        deadline = time.monotonic() + 30
        while self.is_running():
            if time.monotonic() > deadline:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            time.sleep(0.1)
        if self._process:
            self._process.wait()
        return True

    def _pid(self) -> int | None:
        """Process ids are reused, so the command line must still name our folder."""
        if self._process and self._process.poll() is None:
            return self._process.pid  # Just launched, it may not have a command line yet.
        with contextlib.suppress(OSError, ValueError):
            pid = int((self.folder / "pid").read_text())
            if bytes(self.folder) in Path(f"/proc/{pid}/cmdline").read_bytes():
                return pid
        return None


class Kafka(Server):
    """One node that is both broker and controller. `settings` add to ours or replace them."""

    name = "Kafka"

    def __init__(self, folder: Path, port: int, settings: Mapping[str, str] | None = None) -> None:
        super().__init__(folder, port)
        self._settings = dict(settings or {})

    def answers(self) -> bool:
        api_versions = struct.pack(">ihhih", 10, 18, 0, 1, -1)
        try:
            with socket.create_connection((HOST, self.port), timeout=2) as connection:
                connection.sendall(api_versions)
                return connection.recv(8, socket.MSG_WAITALL)[4:] == struct.pack(">i", 1)
        except OSError:
            return False

    def _prepare(self) -> list[str]:
        java = [
            downloads.tool("java", "run Kafka (version 17 or later; Debian package: default-jre)"),
            *("-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"),
            "-Djava.net.preferIPv4Stack=true",
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            *("-cp", f"{downloads.kafka_jars()}/*"),
        ]
        file = self.folder / "server.properties"
        file.write_text("".join(f"{key}={value}\n" for key, value in self._properties().items()))
        if not (self.folder / "data/meta.properties").exists():
            storage = ["kafka.tools.StorageTool", "format", "-t", "emVyb3NlcS1sb2NhbC0wMQ"]
            downloads.run([*java, *storage, "-c", str(file)], self.folder)
        return [*java, "kafka.Kafka", str(file)]

    def _properties(self) -> dict[str, object]:
        controller = f"{HOST}:{free_port()}"
        settings = dict(self._settings)
        listeners = ",".join(
            filter(None, [f"PLAINTEXT://{self.address}", settings.pop("listeners", "")])
        )
        return {
            "process.roles": "broker,controller",
            "node.id": 1,
            "log.dirs": self.folder / "data",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": f"1@{controller}",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "log.cleaner.dedupe.buffer.size": 16 << 20,
            "log.segment.delete.delay.ms": 1000,
            **settings,
        }


class Influx(Server):
    name = "InfluxDB"

    def answers(self) -> bool:
        try:
            return http_request(self.port, "GET", "/ping", timeout_s=2)[0] == 204
        except (OSError, http.client.HTTPException):
            return False

    def execute(self, statement: str) -> None:
        status, answer = http_request(self.port, "POST", f"/query?q={quote(statement)}")
        if status != 200:
            raise StackError(f"InfluxDB refused {statement}: {answer}")

    def _prepare(self) -> list[str]:
        meta, data, wal = (
            json.dumps(str(self.folder / name), ensure_ascii=False)
            for name in ("meta", "data", "wal")
        )
        file = self.folder / "influxdb.conf"
        # Upstream's builds read the first key, and Debian's the second.
        file.write_text(f"""\
reporting-disabled = true
reporting-enabled = false
bind-address = "{HOST}:0"
[meta]
dir = {meta}
[data]
dir = {data}
wal-dir = {wal}
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "{self.address}"
log-enabled = false
[logging]
level = "warn"
""")
        return [str(downloads.influxd()), "run", "-config", str(file)]


_STACK = Path(__file__).resolve().parents[2] / ".stack"
KAFKA = Kafka(_STACK / "kafka", 19092)
INFLUX = Influx(_STACK / "influxdb", 18086)
