"""Faults that must be named, with the right feeder, phase and resistance."""

from dataclasses import replace

import numpy as np
import pytest

from processors.thresholds import Thresholds
from tests.processors.monitoring.bench import (
    DAY,
    HOUR,
    Bench,
    column,
    finished,
    raised,
    seconds,
    statuses,
    strike,
)

RULE = "incipient_fault"


@pytest.mark.parametrize("earthing", ["isolated", "compensated", "resistor"])
@pytest.mark.parametrize(("feeder", "phase"), [("F1", "A"), ("F3", "B"), ("F4", "C")])
def test_a_creeping_fault_is_named_before_250_kilohms(earthing, feeder, phase):
    bench = Bench(5 * HOUR, earthing)
    ohms = bench.creep(feeder, phase, 600, halving_s=HOUR)
    (alert,) = raised(bench.run(), RULE)
    true_ohm = ohms(seconds(alert.start_us))
    assert (alert.feeder, alert.phase) == (feeder, phase)
    assert true_ohm > 250e3
    assert alert.resistance_ohm == pytest.approx(true_ohm, rel=0.15)


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
@pytest.mark.parametrize("frame_s", [1, 10, 60])
def test_a_step_that_flutters_is_named_within_two_hours(earthing, frame_s):
    bench = Bench(3 * HOUR, earthing, frame_s)
    (alert,) = raised(bench.leak("F2", "B", 180e3, bench.during(HOUR)).run(), RULE)
    assert (alert.feeder, alert.phase) == ("F2", "B")
    assert alert.resistance_ohm == pytest.approx(180e3, rel=0.2)
    assert "flutters" in alert.message


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
def test_a_still_step_is_watched_at_once_pages_nobody_and_is_switching_after_a_day(earthing):
    bench = Bench(27 * HOUR, earthing)
    results = bench.fault("F2", "B", 180e3, bench.during(HOUR)).run()
    assert not results.alerts
    watched = column(results, "insulation", "watched")
    assert watched[[59, 60, 1400, -1], 1].tolist() == [0, 1, 1, 0]
    assert not np.nansum(np.delete(watched, 1, axis=1))
    assert column(results, "insulation", "resistance_ohm")[90, 1] == pytest.approx(180e3, rel=0.2)
    assert column(results, "insulation", "risk")[90, 1] < 50


def test_a_still_step_that_then_grows_is_named():
    bench = Bench(5 * HOUR)
    ohms = 250e3 * 0.5 ** (np.maximum(bench.t - 2 * HOUR, 0) / (2 * HOUR))
    (alert,) = raised(bench.fault("F2", "B", ohms, bench.during(HOUR)).run(), RULE)
    assert seconds(alert.start_us) > 2 * HOUR
    assert alert.resistance_ohm > 130e3


@pytest.mark.parametrize("earthing", ["isolated", "compensated", "resistor"])
def test_a_still_step_too_large_for_a_line_is_named_within_a_quarter_hour(earthing):
    bench = Bench(HOUR, earthing)
    (alert,) = raised(bench.fault("F2", "B", 40e3, bench.during(1800)).run(), RULE)
    assert seconds(alert.start_us) < 2700
    assert "one step" in alert.message


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
def test_a_leak_that_was_there_from_the_start_is_named_by_its_flutter(earthing):
    bench = Bench(DAY, earthing)
    (alert,) = raised(bench.leak("F3", "C", 60e3, True).run(), RULE)
    assert (alert.feeder, alert.phase) == ("F3", "C")
    assert 1 / alert.resistance_ohm == pytest.approx(1 / 60e3, abs=6e-6)  # The line's asymmetry.


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
@pytest.mark.parametrize("factors", [None, (0.6, 1.4, 1.5, 0.6), (1.5, 0.7, 0.6, 1.4)])
def test_missing_or_wrong_nameplates_still_name_the_right_feeder(earthing, factors):
    bench = Bench(8.5 * HOUR, earthing)
    bench.creep("F2", "C", 600, halving_s=HOUR)
    site = {"feeders": (), "nominal_kv": None, "earthing": None}
    if factors:
        pairs = zip(bench.substation.feeders, factors, strict=True)
        site = {"feeders": tuple(replace(f, capacitive_a=f.capacitive_a * k) for f, k in pairs)}
    assert [alert.feeder for alert in raised(bench.run(**site), RULE)] == ["F2"]


def test_a_tree_that_comes_and_goes_for_hours_raises_one_alert():
    bench = Bench(8 * HOUR, "compensated")
    gusts = (bench.t % 500 > 400) & (bench.during(HOUR, 2 * HOUR) | bench.during(6 * HOUR))
    results = bench.fault("F4", "A", 170e3, gusts).run()
    assert statuses(results, RULE) == ["raised"]
    (alert,) = raised(results, RULE)
    assert seconds(alert.start_us) < HOUR + 2400
    assert alert.resistance_ohm == pytest.approx(170e3, rel=0.2)
    assert not finished(results, "line_switching")


def test_a_fault_that_creeps_for_a_week_does_not_drag_the_baseline():
    # Two minutes in each ten keep the test quick; the drift is allowed five times as fast.
    times_s = np.arange(0, 7 * DAY, 10)
    bench = Bench(0, times_s=times_s[times_s % 600 < 120])
    ohms = bench.creep("F1", "B", HOUR, halving_s=1.5 * DAY)
    results = bench.run(thresholds=Thresholds(baseline_drift_s_per_day=0.5e-6))
    (alert,) = raised(results, RULE)
    assert ohms(seconds(alert.start_us)) > 250e3


def test_two_faults_on_two_feeders_are_both_named():
    bench = Bench(3 * HOUR)
    bench.leak("F1", "A", 100e3, bench.during(1200)).leak("F3", "C", 150e3, bench.during(HOUR))
    assert [(a.feeder, a.phase) for a in raised(bench.run(), RULE)] == [("F1", "A"), ("F3", "C")]


def test_what_could_be_a_larger_leak_s_echo_is_only_watched_until_it_has_grown_to_half():
    bench = Bench(8 * HOUR)
    bench.leak("F1", "A", 50e3, bench.during(1200))
    ohms = bench.creep("F3", "C", HOUR, halving_s=HOUR)
    results = bench.run()
    first, second = raised(results, RULE)
    assert (first.feeder, second.feeder) == ("F1", "F3")
    assert column(results, "insulation", "watched")[6 * 60, 2] == 1
    assert ohms(seconds(second.start_us)) == pytest.approx(100e3, rel=0.25)


def test_switching_on_the_faulty_feeder_does_not_hide_its_fault():
    bench = Bench(5.5 * HOUR)
    ohms = bench.creep("F2", "A", 600, halving_s=HOUR)
    results = bench.switch("F2", 150e-6, 6e-6j, bench.during(3.7 * HOUR)).run()
    assert len(finished(results, "line_switching")) == 1
    # The ten minutes around the step are lost, and their growth with them.
    assert ohms(seconds(raised(results, RULE)[0].start_us) - 600) > 250e3


def test_a_fault_that_grew_during_a_gap_is_named_after_it():
    bench = Bench(7 * HOUR)
    bench.creep("F2", "A", 600, halving_s=HOUR)
    frames = bench.frames().cut(~bench.during(1800, 5.5 * HOUR))
    assert [alert.feeder for alert in raised(bench.run(frames), RULE)] == ["F2"]


def test_a_fault_from_the_first_second_is_handed_over_by_the_episodes():
    bench = Bench(900, frame_s=1)
    frames = bench.fault("F3", "C", 90e3, bench.during(1)).frames(sampled=True)
    monitor = bench.monitor()
    monitor.advance(frames.cut(slice(0, 4)))
    faint = {"u0_percent": 0.4, "self_extinguished": False, "resistance_ohm": 95e3}
    monitor.observe(strike(0.8, duration_s=3, feeder="F3", phase="C", **faint))
    (alert,) = raised(monitor.advance(frames.cut(slice(4, None))), RULE)
    assert (alert.feeder, alert.phase) == ("F3", "C")


def test_an_alert_escalates_and_clears_once_the_fault_has_stayed_away():
    bench = Bench(10 * HOUR)
    bench.creep("F1", "A", 600, halving_s=HOUR, end_s=7.5 * HOUR)
    results = bench.run(thresholds=Thresholds(incipient_clear_s=2 * HOUR))
    assert statuses(results, RULE) == ["raised", "escalated", "cleared"]
    assert statuses(results, "falling_resistance")[-1] == "cleared"
    assert len({alert.key for alert in results.alerts if alert.rule == RULE}) == 1


def test_the_forecast_brackets_the_true_time_left():
    bench = Bench(6 * HOUR)
    bench.creep("F1", "A", 600, halving_s=HOUR)
    (alert,) = raised(bench.run(), "falling_resistance")
    true_s = 600 + HOUR * np.log2(5e6 / 5e3) - seconds(alert.start_us)
    assert alert.time_left_s == pytest.approx(true_s, rel=0.15)
    assert alert.time_left_range_s[0] < true_s < alert.time_left_range_s[1]


def test_the_forecast_keeps_real_time_when_minutes_are_missing():
    bench = Bench(10 * HOUR, frame_s=120)
    bench.creep("F1", "A", 600, halving_s=1.5 * HOUR)
    (alert,) = raised(bench.run(), "falling_resistance")
    true_s = 600 + 1.5 * HOUR * np.log2(5e6 / 5e3) - seconds(alert.start_us)
    assert alert.time_left_s == pytest.approx(true_s, rel=0.2)


def test_a_repaired_leak_loses_its_forecast_and_after_six_hours_its_falling_alert():
    bench = Bench(15 * HOUR)
    bench.creep("F1", "A", 600, halving_s=HOUR, end_s=7 * HOUR)
    results = bench.run()
    last = [alert for alert in results.alerts if alert.rule == "falling_resistance"][-1]
    assert last.status == "cleared"
    assert seconds(last.changed_us) == pytest.approx(13 * HOUR, abs=120)
    assert np.isnan(column(results, "insulation", "time_left_s")[8 * 60 + 2 :, 0]).all()
    assert statuses(results, RULE) == ["raised", "escalated"]
    assert column(results, "insulation", "risk")[-1, 0] == 70


def test_a_fault_that_only_flickers_gets_no_forecast():
    bench = Bench(6 * HOUR)
    bench.leak("F1", "A", 150e3 * (1 + 0.15 * np.sin(bench.t / 1500)), bench.during(900))
    assert {alert.rule for alert in bench.run().alerts} == {RULE}


@pytest.mark.parametrize(("limit_ohm", "alerts"), [(100e3, 0), (200e3, 1)])
def test_a_limit_that_the_user_has_set_for_a_feeder_holds(limit_ohm, alerts):
    bench = Bench(2 * HOUR).leak("F1", "A", 150e3, Bench(2 * HOUR).during(1800))
    first, *others = bench.substation.feeders
    limited = replace(first, thresholds=Thresholds(incipient_resistance_ohm=limit_ohm))
    results = bench.run(feeders=(limited, *others))
    assert len(results.alerts) == alerts
    assert column(results, "insulation", "floor_ohm")[-1, 0] == pytest.approx(limit_ohm)


def test_a_reset_clears_the_alert_and_takes_the_feeder_as_it_stands():
    bench = Bench(2 * HOUR)
    frames, monitor = bench.fault("F1", "A", 40e3, bench.during(1200)).frames(), bench.monitor()
    assert raised(monitor.advance(frames.cut(bench.during(0, 3630))), RULE)
    reset = monitor.reset_baseline("F1")
    assert statuses(reset, RULE) == ["cleared"]
    assert [(event.kind, event.feeder) for event in reset.events] == [("baseline_reset", "F1")]
    after = monitor.advance(frames)
    assert not after.alerts
    assert column(after, "insulation", "conductance_s")[-1, 0] < 0.3e-6


def test_readings_give_a_resistance_only_where_there_is_one_and_rank_that_feeder_first():
    bench = Bench(HOUR)
    results = bench.fault("F2", "C", 60e3, bench.during(1200)).run()
    resistance_ohm = column(results, "insulation", "resistance_ohm")
    assert np.isnan(resistance_ohm[:10]).all()
    assert resistance_ohm[-1] == pytest.approx([np.nan, 60e3, np.nan, np.nan], 0.05, nan_ok=True)
    assert column(results, "insulation", "phase")[-1, 1] == 2
    risk = column(results, "insulation", "risk")[-1]
    assert risk[1] > 50 > 10 > np.delete(risk, 1).max()
    assert column(results, "condition", "state")[[0, -1], 0].tolist() == [0, 2]
