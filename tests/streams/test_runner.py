import pytest

from processors.blocks import EndOfRecording
from processors.errors import StateError
from streams import runner
from streams.errors import StoreBusyError
from streams.runner import EmbeddedRunner
from streams.simulator import random_case
from streams.stores import open_store
from tests.processors.runs import events_of, piece

RECORDING = random_case(1, "restriking", rate_hz=2000)
SITE = {RECORDING.substation.id: RECORDING.substation}
(NAME,) = SITE


class Flaky:
    """A real store whose first writes fail."""

    def __init__(self, failures):
        self.store, self.failures = open_store(":memory:"), failures
        self.register = self.store.register

    def write(self, results):
        if self.failures:
            self.failures -= 1
            raise StoreBusyError("down")
        self.store.write(results)


def test_a_restart_in_the_middle_of_a_fault_changes_nothing(tmp_path):
    store, block = open_store(":memory:"), RECORDING.block()
    for items in ([piece(block, 0, 1500)], [piece(block, 1500, None), EndOfRecording()]):
        sink = EmbeddedRunner(SITE, store, state_dir=tmp_path)
        for item in items:
            sink.send(NAME, item)
        sink.close()

    assert store.events() == events_of(RECORDING) != []


def test_a_store_that_is_down_holds_the_runner_up_and_loses_nothing(monkeypatch):
    monkeypatch.setattr(runner.time, "sleep", lambda _: None)
    flaky = Flaky(failures=3)
    sink = EmbeddedRunner(SITE, flaky, wait_for_store=True)
    for item in (*RECORDING.blocks(), EndOfRecording()):
        sink.send(NAME, item)
    sink.close()

    assert flaky.store.events() == events_of(RECORDING)


def test_state_is_not_saved_ahead_of_its_results(tmp_path):
    sink = EmbeddedRunner(SITE, Flaky(failures=9), state_dir=tmp_path)

    with pytest.raises(StoreBusyError):
        sink.send(NAME, RECORDING.block())
        sink.flush()

    assert list(tmp_path.iterdir()) == []


def test_a_damaged_state_file_is_named_and_left_alone(tmp_path):
    sink = EmbeddedRunner(SITE, state_dir=tmp_path)
    sink.send(NAME, RECORDING.block())
    sink.close()
    (path,) = tmp_path.iterdir()
    path.write_bytes(b"\x01junk")

    with pytest.raises(StateError, match=path.name):
        EmbeddedRunner(SITE, state_dir=tmp_path).send(NAME, EndOfRecording())

    assert path.read_bytes() == b"\x01junk"
