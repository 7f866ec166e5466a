"""Clocks that step, and recordings that come late or misdated, beside a live stream."""

import random

import pytest

from processors.alerts import Rule
from processors.readings import Table
from processors.units import DAY_S, DAY_US, HOUR_S, SECOND_US
from tests.streams.mishaps.runners import SOLID_OHM, relay_record

YEAR_S = 365 * DAY_S


def assert_a_fault_is_reported_once(runner):
    began_us, known, paged = runner.device_us, runner.faults(), len(runner.pages())
    runner.stream(8, SOLID_OHM).stream(50)
    (fault,) = (event for event in runner.faults() if event not in known)
    assert (fault.feeder, fault.phase) == ("F2", "B")
    assert fault.start_us == pytest.approx(began_us, abs=2 * SECOND_US)
    assert runner.pages()[paged:] == ["raised", "cleared"]


def test_a_relay_file_dated_ten_years_ahead_hides_no_later_fault(runner):
    runner.stream(30).record(relay_record(runner.device_us + 10 * YEAR_S * SECOND_US))
    assert (len(runner.faults()), runner.pages()) == (1, [])
    assert runner.store.latest(Table.BUSBAR, until_us=2**62)[0].times_us[0] <= runner.device_us
    assert_a_fault_is_reported_once(runner.restart().stream(5))


def test_six_seconds_an_hour_ahead_are_told_of_and_hide_no_later_fault(runner):
    runner.stream(30)
    runner.error_s = HOUR_S
    runner.stream(6)
    runner.error_s = 0
    (trouble,) = runner.stream(20).troubles()
    assert "set forward by 60 min" in trouble
    assert "set back by 60 min" in trouble
    assert_a_fault_is_reported_once(runner)
    assert not runner.stream(600).troubles()


@pytest.mark.parametrize("step_s", [-HOUR_S, -100, -20, HOUR_S, -20 * YEAR_S, YEAR_S])
def test_a_fault_just_after_a_clock_step_is_reported_and_so_is_the_step(runner, step_s):
    runner.stream(150)
    runner.error_s = step_s
    assert_a_fault_is_reported_once(runner.stream(5))
    assert any("clock was set" in trouble for trouble in runner.troubles())


def test_a_fault_that_stands_across_a_short_step_back_is_not_called_cleared(runner):
    runner.stream(30).stream(10, SOLID_OHM)
    runner.error_s = -20
    assert runner.stream(60, SOLID_OHM).pages() == ["raised"]
    assert runner.stream(60).pages() == ["raised", "cleared"]


@pytest.mark.parametrize("errors_s", [[HOUR_S], [HOUR_S, 0]], ids=["ahead", "ahead and back"])
def test_a_standing_fault_escalates_after_ten_minutes_whatever_the_clock_says(runner, errors_s):
    runner.stream(70).stream(10, SOLID_OHM)
    for error_s in errors_s:
        runner.error_s = error_s
        runner.stream(10, SOLID_OHM)
    assert runner.stream(550, SOLID_OHM, step_s=5).pages() == ["raised"]
    assert runner.stream(60, SOLID_OHM, step_s=5).pages() == ["raised", "escalated"]


def test_a_gap_is_no_clock_step(runner):
    runner.stream(90).wait(200).stream(30)
    assert runner.pages(Rule.STREAM_QUALITY) == ["raised", "cleared"]


@pytest.mark.parametrize("fetched_after_s", [20, 200], ids=["while it stands", "afterwards"])
def test_a_relay_s_record_of_a_standing_fault_leaves_it_one_event(runner, fetched_after_s):
    runner.stream(30)
    record, during_s = relay_record(runner.device_us), min(fetched_after_s, 100)
    runner.stream(during_s, SOLID_OHM).stream(fetched_after_s - during_s).record(record)
    (joined,) = runner.faults()
    assert runner.store.waveform(joined.id)
    runner.stream(100 - during_s, SOLID_OHM).stream(60)
    (fault,) = runner.faults()
    assert (fault.id, fault.duration_s) == (joined.id, pytest.approx(100, abs=2))
    assert runner.pages() == ["raised", "cleared"]


def test_an_old_record_does_not_clear_a_live_fault(runner):
    passed = relay_record(runner.device_us - 2 * HOUR_S * SECOND_US, lasts_s=1.2)
    runner.stream(30).stream(10, SOLID_OHM).record(passed).stream(40, SOLID_OHM)
    assert (runner.pages(), len(runner.faults())) == (["raised"], 2)
    assert runner.standing(Rule.SUSTAINED_FAULT)


@pytest.mark.parametrize("live_s", [30, 0], ids=["beside a live stream", "alone"])
def test_a_record_200_days_old_is_kept_and_pages_nobody_but_today_s_does(runner, live_s):
    runner.stream(live_s).record(relay_record(runner.device_us - 200 * DAY_US))
    assert ([fault.verdict for fault in runner.faults()], runner.pages()) == (["permanent"], [])
    runner.wait(30).record(relay_record(runner.device_us - 10 * SECOND_US, feeder="F1"))
    assert [(a.feeder, a.status) for a in runner.paged] == [("F1", "raised")]


def test_records_do_not_mask_a_stream_that_has_died(runner):
    runner.stream(30)
    for _ in range(4):
        runner.wait(20).record(relay_record(runner.device_us - 5 * SECOND_US, lasts_s=0.1))
    assert len(runner.troubles()) == 1
    assert len(runner.faults()) == 4


def test_strikes_that_only_relays_record_still_count_beside_a_live_stream(runner):
    for _ in range(3):
        runner.stream(20).record(relay_record(runner.device_us - 9 * SECOND_US, lasts_s=0.1))
    assert [alert.feeder for alert in runner.standing(Rule.RECURRING_FAULTS)] == ["F2"]


def test_with_no_live_stream_a_misdated_record_is_told_of_and_hides_no_later_one(runner):
    runner.record(relay_record(runner.device_us - 9 * SECOND_US, lasts_s=0.1))
    runner.record(relay_record(runner.device_us + 10 * YEAR_S * SECOND_US))
    assert "dated 3650 days ahead" in runner.paged[0].message
    runner.wait(30).record(relay_record(runner.device_us - 9 * SECOND_US))
    assert runner.pages() == ["raised"]


def test_with_no_live_stream_a_misdated_first_record_hides_no_later_one(runner):
    runner.record(relay_record(runner.device_us + 10 * YEAR_S * SECOND_US))
    runner.wait(30).record(relay_record(runner.device_us - 9 * SECOND_US, feeder="F1"))
    assert [alert.feeder for alert in runner.standing(Rule.SUSTAINED_FAULT)] == ["F1"]


def mishap(runner, rng):
    match rng.choice(["step", "step", "return", "record", "gap", "restart"]):
        case "step":
            runner.error_s += rng.choice([-1, 1]) * rng.choice([2, 9, 45, 300, HOUR_S, YEAR_S])
        case "return":
            runner.error_s = 0
        case "record":
            off_s = rng.choice([-200 * DAY_S, -HOUR_S, -30, 2 * HOUR_S, 10 * YEAR_S])
            lasts_s = rng.choice([0.1, 100])
            runner.record(relay_record(runner.device_us + off_s * SECOND_US, lasts_s=lasts_s))
        case "gap":
            runner.wait(rng.choice([2, 20, 130]))
        case "restart":
            runner.restart()
    runner.stream(rng.choice([0, 1, 6, 40]))


@pytest.mark.parametrize("seed", range(12))
def test_after_any_mishaps_a_solid_fault_is_reported_once_or_blindness_is(runner, seed):
    rng = random.Random(seed)
    runner.stream(20)
    for _ in range(rng.randint(1, 6)):
        mishap(runner, rng)
    runner.stream(3)
    known, began_us, told = runner.faults(), runner.device_us, len(runner.paged)
    stood = runner.standing(Rule.SUSTAINED_FAULT)
    blind = runner.troubles() + runner.stream(10, SOLID_OHM).troubles()
    runner.stream(50)
    new = [e for e in runner.faults() if e not in known and e.end_us > began_us]
    raised = [a for a in runner.paged[told:] if (a.rule, a.status) == ("sustained_fault", "raised")]
    assert (len(new), len(raised) or len(stood)) == (1, 1) or (blind and len(new) <= 1)
    # Whatever happened, it sees again within a minute.
    assert_a_fault_is_reported_once(runner)
