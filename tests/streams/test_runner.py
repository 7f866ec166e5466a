import pytest

from processors.blocks import EndOfRecording
from streams import runner
from streams.errors import StoreBusyError
from streams.runner import EmbeddedRunner
from streams.simulator import random_case
from streams.stores import open_store
from tests.processors.runs import events_of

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


def test_a_store_that_is_down_holds_the_runner_up_and_loses_nothing(monkeypatch):
    monkeypatch.setattr(runner.time, "sleep", lambda _: None)
    flaky = Flaky(failures=3)
    sink = EmbeddedRunner(SITE, flaky, wait_for_store=True)
    for item in (*RECORDING.blocks(), EndOfRecording()):
        sink.send(NAME, item)
    sink.close()

    assert flaky.store.events() == events_of(RECORDING)


def test_unless_told_to_wait_a_store_that_is_down_is_an_error():
    sink = EmbeddedRunner(SITE, Flaky(failures=9))

    with pytest.raises(StoreBusyError):
        sink.send(NAME, RECORDING.block())
        sink.flush()
