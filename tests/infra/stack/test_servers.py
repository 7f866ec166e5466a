import os
import subprocess
import sys
from pathlib import Path

import pytest

from infra.stack import downloads
from infra.stack.downloads import StackError
from infra.stack.servers import Influx, Kafka, free_port


@pytest.fixture
def bare_machine(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


@pytest.mark.parametrize(("server", "program"), [(Kafka, "java"), (Influx, "apt-get")])
def test_a_missing_program_is_named(bare_machine, tmp_path, server, program):
    with pytest.raises(StackError, match=f"^{program} is not on the PATH"):
        server(tmp_path, free_port()).start()


def test_a_download_that_failed_is_not_taken_for_done(bare_machine):
    for _ in range(2):
        with pytest.raises(StackError, match=r"^mvn is not on the PATH"):
            downloads.kafka_jars()


def test_a_stale_pid_file_stops_no_other_process(tmp_path):
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as other:
        (tmp_path / "pid").write_text(str(other.pid))
        assert not Influx(tmp_path, free_port()).stop()
        other.communicate(b"\n")
    assert other.returncode == 0


@pytest.mark.parametrize(("required", "outcome"), [("", "1 skipped"), ("1", "1 failed")])
def test_a_skipped_service_test_fails_only_where_services_are_required(tmp_path, required, outcome):
    (tmp_path / "test_one.py").write_text(
        "import pytest\n@pytest.mark.service\ndef test_one(): pytest.skip('not up')\n"
    )
    environment = os.environ | {
        "ZEROSEQ_REQUIRE_SERVICES": required,
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "PYTHONPATH": str(Path(__file__).parents[3]),
    }
    command = [sys.executable, "-m", "pytest", "-q", "-p", "tests.services"]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert outcome in run.stdout
    assert run.returncode == bool(required)
