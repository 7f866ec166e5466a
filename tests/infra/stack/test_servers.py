import os
import subprocess
import sys
from pathlib import Path

import pytest

from infra.stack import __main__ as stack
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


def test_a_command_runs_without_a_server_that_cannot_be_had(
    bare_machine, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(stack, "SERVERS", [Kafka(tmp_path, free_port())])
    assert stack.run([sys.executable, "-c", "raise SystemExit(7)"]) == 7
    assert "Kafka is not up: java is not on the PATH" in capsys.readouterr().err


@pytest.mark.service
def test_a_command_stops_only_the_servers_that_were_started_for_it(
    influx_url, tmp_path, monkeypatch
):
    theirs, ours = (Influx(tmp_path / name, free_port()) for name in ("theirs", "ours"))
    monkeypatch.setattr(stack, "SERVERS", [theirs, ours])
    theirs.start()
    try:
        connect = f"import socket; socket.create_connection(('127.0.0.1', {ours.port}))"
        assert stack.run([sys.executable, "-c", connect]) == 0
        assert (theirs.answers(), ours.is_running()) == (True, False)
    finally:
        theirs.stop()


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
