"""Fetches Kafka with Maven and InfluxDB with apt, once, into the user's cache folder."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

KAFKA_VERSION = "4.1.1"

_COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_POM = f"""<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>zeroseq</groupId><artifactId>stack</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId>
      <version>{KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""


class StackError(Exception):
    """A server cannot be had or will not start. The text says what to do."""


def tool(name: str, purpose: str) -> str:
    """The path of a program that we cannot do without."""
    if path := shutil.which(name):
        return path
    raise StackError(f"{name} is not on the PATH; it is needed to {purpose}")


def run(command: list[str], folder: Path) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        output = (done.stdout + done.stderr).strip()[-1500:]
        raise StackError(f"{Path(command[0]).name} failed:\n{output}")


def kafka_jars() -> Path:
    return _cached(f"kafka-{KAFKA_VERSION}", _fetch_kafka)


def influxd() -> Path:
    return _cached("influxdb", _fetch_influxdb) / "usr/bin/influxd"


def _cached(name: str, fetch: Callable[[Path], Path]) -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "zeroseq"
    if not (cache / name).is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            # Moved into place whole, so that an interrupted download is never taken for one.
            fetch(Path(scratch)).rename(cache / name)
    return cache / name


def _fetch_kafka(scratch: Path) -> Path:
    mvn = tool("mvn", "download Kafka (Debian package: maven)")
    print(f"Downloading Kafka {KAFKA_VERSION} ...", flush=True)
    (scratch / "pom.xml").write_text(_POM)
    run([mvn, "-B", "-q", _COPY_JARS, "-DoutputDirectory=jars", "-DincludeScope=runtime"], scratch)
    return scratch / "jars"


def _fetch_influxdb(scratch: Path) -> Path:
    purpose = "download InfluxDB, which the local stack takes from Debian or Ubuntu"
    apt_get, dpkg = tool("apt-get", purpose), tool("dpkg", purpose)
    print("Downloading InfluxDB ...", flush=True)
    # Package lists of our own: the system's may be empty or stale, and only root can update them.
    (scratch / "lists/partial").mkdir(parents=True)
    apt = [apt_get, "-q", f"-oDir::State::Lists={scratch}/lists", f"-oDir::Cache={scratch}"]
    run([*apt, "update"], scratch)
    run([*apt, "download", "influxdb"], scratch)
    run([dpkg, "-x", str(next(scratch.glob("influxdb_*.deb"))), "files"], scratch)
    return scratch / "files"
