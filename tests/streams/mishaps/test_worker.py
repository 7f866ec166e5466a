"""What only a worker meets: devices that send apart, and checkpoints of the first release."""

import gzip
import math
from dataclasses import replace
from pathlib import Path

import pytest

from processors.alerts import Rule
from processors.blocks import EndOfRecording
from processors.results import Results
from processors.site import BUS
from processors.timelines.live import LiveStream
from processors.units import SECOND_US
from streams.kafka import wire
from tests.streams.kafka.blocks import by_feeder
from tests.streams.mishaps.runners import NORTH, SOLID_OHM, Worker, relay_record
from tests.streams.mishaps.test_clocks import assert_a_fault_is_reported_once
from tests.streams.stores.samples import alert


@pytest.fixture
def worker(clock, tmp_path):
    with Worker(clock, tmp_path) as started:
        yield started


def delay_voltages(worker, seconds):
    on_the_way = []

    def send(block):
        voltages, *currents = by_feeder(block).values()
        on_the_way.append(voltages)
        for part in currents + ([on_the_way.pop(0)] if len(on_the_way) > seconds else []):
            worker.append(wire.Message(part))

    worker._send_live = send


def test_a_busbar_that_the_first_release_left_in_the_future_recovers(clock, tmp_path):
    """Made by release 0.1: ten minutes live, with a relay's file dated ten years ahead in them."""

    class Upgraded(Worker):
        saved = gzip.decompress((Path(__file__).parent / "stuck-v1.bin.gz").read_bytes())
        offset = 10_000

    with Upgraded(clock, tmp_path) as worker:
        assert worker.stream(15).pages() == ["cleared"]
        assert not worker.busbar.standing_alerts()[1:]
        assert_a_fault_is_reported_once(worker)


def test_voltages_five_seconds_late_raise_an_alert_that_names_the_setting(worker):
    delay_voltages(worker, 5)
    (trouble,) = worker.stream(40).troubles()
    assert "5 s behind" in trouble
    assert "alignment_wait_s" in trouble
    assert worker.stream(100).pages(Rule.STREAM_QUALITY) == ["raised"]


def test_voltages_five_seconds_late_lose_nothing_with_a_longer_wait(worker):
    delay_voltages(worker.reload(replace(NORTH, alignment_wait_s=8)), 5)
    assert_a_fault_is_reported_once(worker.stream(40))
    assert not worker.troubles()


def test_a_feeder_sent_in_the_wrong_case_is_named_with_the_one_that_is_missing(worker):
    worker.names = {"F1": "f1"}
    unlisted, missing = worker.stream(80).standing(Rule.STREAM_QUALITY)
    assert (unlisted.feeder, missing.feeder) == ("f1", "F1")
    assert "If it is F1" in unlisted.message
    worker.names, last_sent_us = {}, worker.device_us
    assert not worker.stream(100).troubles()
    assert worker.store.alert(unlisted.id).changed_us == last_sent_us + 60 * SECOND_US


def test_voltages_that_never_come_raise_one_alert_and_no_feeder_is_blamed(worker):
    worker.names = {BUS: None}
    (trouble,) = worker.stream(80).troubles()
    assert "none of its voltages" in trouble
    worker.names = {}
    assert not worker.stream(30).troubles()


def test_a_feeder_that_was_never_listed_is_missed_when_it_stops_and_a_retired_one_is_not(worker):
    f1, f2, _ = NORTH.feeders
    worker.restart(replace(NORTH, feeders=(f1, f2)), lose_state=True).stream(35)
    worker.reload(replace(NORTH, feeders=(f1,))).names = {"F2": None, "F3": None}
    worker.stream(200)
    assert [(a.feeder, a.status) for a in worker.paged] == [("F3", "raised")] * 2


def test_a_restart_leaves_alone_the_alerts_of_a_folder_s_ingest_on_the_same_store(worker):
    theirs = alert(rule=Rule.RECURRING_FAULTS, recorded=True)
    worker.stream(20).store.write(Results(alerts=[theirs]))
    assert worker.restart().stream(5).standing(Rule.RECURRING_FAULTS) == [theirs]
    assert not worker.restart(lose_state=True).stream(5).standing(Rule.RECURRING_FAULTS)


def test_an_older_recording_that_is_not_marked_as_one_clears_no_fault(worker):
    for ago_s, lasts_s in [(60, math.inf), (4000, 0.1), (2000, 1.2)]:
        block = relay_record(worker.device_us - ago_s * SECOND_US, lasts_s=lasts_s)
        worker.append(wire.Message(replace(block, recorded=False)))
        worker.append(wire.Message(EndOfRecording()))
    assert (len(worker.faults()), worker.pages()) == (3, ["raised"])


def test_blocks_that_break_the_processor_raise_one_alert(worker, monkeypatch):
    worker.stream(20)
    monkeypatch.setattr(LiveStream, "take", lambda *_: 1 / 0)
    (trouble,) = worker.stream(15).troubles()
    assert "processing failed" in trouble


def test_quiet_frames_are_gathered_but_a_fault_waits_for_nothing(worker):
    for quiet_s in range(30, 40):
        paged = len(worker.stream(quiet_s, math.inf).pages())
        assert worker.stream(3, SOLID_OHM).pages()[paged:] == ["raised"]
        worker.stream(20)
