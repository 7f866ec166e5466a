import time

import pytest

from tests.streams.mishaps.runners import START_US, Ingest, WallClock, Worker


@pytest.fixture
def clock(monkeypatch):
    wall = WallClock(START_US)
    monkeypatch.setattr(time, "time_ns", lambda: wall.now_us * 1000)
    monkeypatch.setattr(time, "time", lambda: wall.now_us / 1e6)
    return wall


@pytest.fixture(params=[Worker, Ingest], ids=["worker", "ingest"])
def runner(request, clock, tmp_path):
    with request.param(clock, tmp_path) as started:
        yield started
