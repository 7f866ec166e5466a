import time
from dataclasses import replace
from types import SimpleNamespace

import pytest

from processors.blocks import EndOfRecording
from processors.site import Substation
from processors.units import SECOND_US
from streams.errors import RecordingError
from streams.kafka.replay import replay
from tests.streams.kafka.blocks import NOW_US, rows, samples


class Tape:
    """A sink that notes what came and when, on a clock that only sleeping moves."""

    def __init__(self, monkeypatch):
        self.now_s, self.sent, self.problems = 0.0, [], []
        monkeypatch.setattr(time, "monotonic", lambda: self.now_s)
        monkeypatch.setattr(time, "sleep", lambda s: setattr(self, "now_s", self.now_s + s))

    def send(self, substation, item):
        what = "end" if item == EndOfRecording() else (item.start_us - NOW_US) // SECOND_US
        self.sent.append((round(self.now_s, 3), substation, what))

    def flush(self):
        pass

    def play(self, *recordings, real_time=False):
        replay(recordings, self, lambda _, text: self.problems.append(text), real_time=real_time)
        return self.sent


@pytest.fixture
def tape(monkeypatch):
    return Tape(monkeypatch)


def recording(substation, *blocks, damage=None):
    def read():
        yield from blocks
        if damage:
            raise RecordingError(damage)

    start_us = blocks[0].start_us
    return SimpleNamespace(substation=Substation(id=substation), start_us=start_us, blocks=read)


def test_a_substations_recordings_go_in_order_of_time_each_with_its_end(tape):
    sent = tape.play(recording("a", samples(9)), recording("a", samples(2), samples(3)))
    assert [what for _, _, what in sent] == [2, 3, "end", 9, "end"]
    assert tape.now_s == 0


def test_a_recording_damaged_part_way_is_ended_and_named_and_the_rest_go_on(tape):
    sent = tape.play(recording("a", samples(0), damage="a.dat: cut"), recording("a", samples(5)))
    assert [what for _, _, what in sent] == [0, "end", 5, "end"]
    assert tape.problems == ["a.dat: cut", None]


def test_in_real_time_substations_play_side_by_side_a_second_at_a_time(tape):
    two_seconds = replace(samples(0, 140), rate_hz=70)
    short = recording("b", rows(samples(500), 0, 35))
    sent = tape.play(recording("a", two_seconds), short, real_time=True)
    assert sent == [(0.5, "b", 500), (0.5, "b", "end"), (1, "a", 0), (2, "a", 1), (2, "a", "end")]
