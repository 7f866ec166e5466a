"""The fleet as the site file has it, and operators' word on its alerts."""

from dataclasses import replace

import pytest

from processors.alerts import Outcome, Rule
from processors.blocks import EndOfRecording
from processors.events import EventKind
from processors.site import Feeder
from streams.kafka.wire import Message
from streams.operator import desk
from tests.streams.mishaps.runners import NORTH, SOLID_OHM, Ingest, Worker, relay_record

LEAK_OHM = 40e3


def leak(runner):
    runner.stream(1200, step_s=10).stream(900, LEAK_OHM, step_s=10)
    (alert,) = runner.standing(Rule.INCIPIENT_FAULT)
    return alert


def with_feeders(*feeders):
    return replace(NORTH, feeders=feeders)


def resets(runner):
    return [event.feeder for event in runner.store.events(kinds=[EventKind.BASELINE_RESET])]


def test_a_substation_that_never_sends_raises_an_alert_until_it_does(runner):
    assert not runner.wait(50).troubles()
    (trouble,) = runner.wait(20).troubles()
    assert "in the site file" in trouble
    assert len(runner.restart().wait(70).troubles()) == 1
    assert not runner.stream(30).troubles()


def test_a_substation_of_recordings_only_may_be_silent(runner):
    assert runner.wait(70).troubles()
    assert not runner.reload(replace(NORTH, recordings_only=True)).wait(70).troubles()


def test_a_worker_tells_once_of_a_substation_that_sends_files_and_no_stream(clock, tmp_path):
    with Worker(clock, tmp_path) as worker:
        for _ in range(2):
            worker.record(relay_record(clock.now_us, lasts_s=0.1))
            assert "recordings_only" in worker.restart().wait(3700).troubles()[0]
        assert worker.pages(Rule.STREAM_QUALITY) == ["raised"]
        assert not worker.stream(30).troubles()


def test_a_stream_that_was_ended_and_a_replay_just_done_raise_no_alert(clock, tmp_path):
    with Worker(clock, tmp_path) as worker:
        assert not worker.record(relay_record(clock.now_us, lasts_s=0.1)).wait(3000).troubles()
        worker.stream(20).append(Message(EndOfRecording()))
        assert not worker.wait(3700).troubles()


def test_a_feeder_that_never_sends_raises_an_alert_until_it_does(runner):
    runner.names = {"F3": None}
    assert [alert.feeder for alert in runner.stream(80).standing(Rule.STREAM_QUALITY)] == ["F3"]
    runner.names = {}
    assert not runner.stream(30).troubles()


def test_ingest_expects_the_sections_of_its_substation_and_no_namesake(clock, tmp_path):
    with Ingest(clock, tmp_path) as ingest:
        site = {id: replace(NORTH, id=id) for id in ("north", "north-2", "northgate")}
        ingest.destination.site = site
        ingest.service.follow_site(site)
        silent = ingest.stream(70).standing(Rule.STREAM_QUALITY)
        assert [alert.substation for alert in silent] == ["north-2"]


def test_a_feeder_that_is_not_in_the_site_file_raises_an_alert_until_it_is_added(runner):
    runner.reload(with_feeders(*NORTH.feeders[:2]))
    (trouble,) = runner.stream(20).troubles()
    assert "feeder F3, which is not in the site file" in trouble
    assert not runner.reload(NORTH).troubles()


def test_ingest_takes_a_feeder_sent_in_the_wrong_case_for_the_listed_one(clock, tmp_path):
    with Ingest(clock, tmp_path) as ingest:
        ingest.names = {"F2": "f2"}
        assert not ingest.stream(80).troubles()
        assert [fault.feeder for fault in ingest.stream(8, SOLID_OHM).faults()] == ["F2"]
        assert {rows.feeders[0] for rows in ingest.store.latest("feeder")} == {"F1", "F2", "F3"}


@pytest.mark.parametrize("by", ["reload", "restart"])
@pytest.mark.parametrize("sent_as", ["F7", "F2"])
def test_a_renamed_feeder_keeps_its_baseline_and_its_alert(runner, by, sent_as):
    before, (f1, f2, f3) = leak(runner), NORTH.feeders
    getattr(runner, by)(with_feeders(f1, replace(f2, id="F7", formerly="F2"), f3))
    runner.names = {"F2": sent_as}
    runner.stream(300, LEAK_OHM, step_s=10).restart().stream(300, LEAK_OHM, step_s=10)
    (after,) = runner.standing(Rule.INCIPIENT_FAULT)
    assert (after.feeder, after.start_us, "F7" in after.message) == ("F7", before.start_us, True)
    latest = {rows.feeders[0]: rows for rows in runner.store.latest("insulation")}
    assert latest["F7"].column("resistance_ohm").item() == pytest.approx(LEAK_OHM, rel=0.3)
    assert not runner.troubles()


def test_a_renamed_substation_keeps_its_baselines_and_its_alert(runner):
    before = leak(runner)
    runner.reload(replace(NORTH, id="upland", formerly="north")).stream(300, LEAK_OHM, step_s=10)
    (after,) = runner.restart().standing(Rule.INCIPIENT_FAULT)
    assert (after.substation, after.start_us) == ("upland", before.start_us)


def test_a_feeder_taken_out_of_the_site_file_leaves_no_alert_behind(runner):
    leak(runner)
    runner.names = {"F2": None}
    runner.reload(with_feeders(*(f for f in NORTH.feeders if f.id != "F2")))
    assert not runner.standing(Rule.INCIPIENT_FAULT)
    runner.stream(1200, step_s=10)
    assert not runner.pages(Rule.STREAM_QUALITY)


def test_an_alert_from_before_a_loss_of_state_is_cleared_with_the_reason(runner):
    runner.stream(20).stream(10, SOLID_OHM).restart(lose_state=True).stream(20)
    assert not runner.standing(Rule.SUSTAINED_FAULT)
    assert "state that followed it was lost" in runner.store.alerts()[0].message


def test_a_leak_closed_as_repaired_resets_its_baseline_once(runner):
    desk.close(runner.store, leak(runner).id, Outcome.REPAIRED)
    runner.settle()
    runner.stream(900, LEAK_OHM, step_s=10).restart().stream(900, LEAK_OHM, step_s=10)
    assert (runner.standing(Rule.INCIPIENT_FAULT), resets(runner)) == ([], ["F2"])


@pytest.mark.parametrize("outcome", [Outcome.NOTHING_FOUND, Outcome.PLANNED_WORK])
def test_a_leak_that_was_not_found_comes_back_only_when_it_grows(runner, outcome):
    first = leak(runner)
    desk.close(runner.store, first.id, outcome)
    runner.settle()
    runner.restart().stream(900, LEAK_OHM, step_s=10)
    assert (runner.standing(Rule.INCIPIENT_FAULT), resets(runner)) == ([], [])
    (again,) = runner.stream(900, LEAK_OHM / 3, step_s=10).standing(Rule.INCIPIENT_FAULT)
    assert (again.feeder, again.start_us > first.start_us) == ("F2", True)


def test_a_leak_that_a_second_patrol_repairs_resets_its_baseline(runner):
    id = leak(runner).id
    for outcome in (Outcome.NOTHING_FOUND, Outcome.REPAIRED):
        desk.close(runner.store, id, outcome)
        runner.stream(20, step_s=10).settle()
    assert resets(runner) == ["F2"]


def test_a_fault_closed_as_repaired_is_raised_again_while_it_stands(runner):
    (first,) = runner.stream(20).stream(10, SOLID_OHM).standing(Rule.SUSTAINED_FAULT)
    desk.close(runner.store, first.id, Outcome.REPAIRED)
    runner.settle()
    (again,) = runner.stream(15, SOLID_OHM).standing(Rule.SUSTAINED_FAULT)
    assert again.id != first.id


def test_a_silence_closed_as_repaired_is_raised_again_while_it_lasts(runner):
    (first,) = runner.stream(20).wait(70).standing(Rule.STREAM_QUALITY)
    desk.close(runner.store, first.id, Outcome.REPAIRED)
    (again,) = runner.standing(Rule.STREAM_QUALITY)
    assert again.id != first.id


def test_a_reset_ordered_through_the_store_is_obeyed_once(runner):
    leak(runner)
    desk.reset_baseline(runner.store, "north", "F2")
    assert not runner.standing(Rule.INCIPIENT_FAULT)
    runner.stream(100, step_s=10).restart().stream(100, step_s=10).settle()
    assert resets(runner) == ["F2"]


def test_a_feeder_with_no_sensors_can_be_dismissed_for_good(runner):
    runner.reload(with_feeders(*NORTH.feeders, Feeder(id="F9", capacitive_a=2)))
    (alert,) = runner.stream(80).standing(Rule.STREAM_QUALITY)
    desk.close(runner.store, alert.id, Outcome.NOTHING_FOUND)
    assert not runner.restart().stream(200).troubles()
