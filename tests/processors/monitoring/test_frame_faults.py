"""Earth faults from phasors, and the sustained-fault alert from either source."""

import numpy as np
import pytest

from processors.monitoring.insulation.minutes import cut
from tests.processors.monitoring.bench import (
    Bench,
    column,
    finished,
    raised,
    seconds,
    statuses,
    strike,
    without_feeders,
)

RULE = "sustained_fault"


@pytest.mark.parametrize("earthing", ["isolated", "compensated", "resistor"])
@pytest.mark.parametrize("ohms", [20, 300, 1000])
@pytest.mark.parametrize("site", [{}, {"feeders": (), "earthing": None, "nominal_kv": None}])
def test_a_fault_is_reported_while_it_stands_and_again_when_over(earthing, ohms, site):
    bench = Bench(240, earthing, frame_s=1)
    results = bench.fault("F3", "B", ohms, bench.during(130, 140)).run(**site)
    first, last = [event for event in results.events if event.kind == "earth_fault"]
    assert (first.ongoing, last.ongoing, first.id) == (True, False, last.id)
    assert (last.feeder, last.phase, last.self_extinguished) == ("F3", "B", True)
    assert (seconds(last.start_us), last.duration_s) == (130, 10)
    if last.resistance_ohm or not site:  # With no admittance known it may be left unsaid.
        assert last.resistance_ohm == pytest.approx(ohms, rel=0.3)
    assert statuses(results, RULE) == ["raised", "cleared"]
    assert len(results.alerts) == 2


def test_the_alert_comes_in_the_call_that_brings_the_fault_s_second_frame():
    bench = Bench(200, frame_s=1)
    frames, monitor = bench.fault("F1", "C", 50, bench.during(130)).frames(), bench.monitor()
    assert not monitor.advance(cut(frames, slice(0, 131))).alerts
    (alert,) = monitor.advance(cut(frames, slice(131, 132))).alerts
    assert (alert.rule, alert.feeder, alert.phase) == (RULE, "F1", "C")


def test_a_fault_that_outlasts_the_data_is_permanent_and_escalates():
    bench = Bench(900)
    results = bench.fault("F1", "A", 200, bench.during(0)).run()
    (fault,) = finished(results, "earth_fault")
    assert (fault.feeder, fault.verdict, fault.self_extinguished) == ("F1", "permanent", None)
    assert statuses(results, RULE) == ["raised", "escalated"]
    assert column(results, "condition", "state")[-1] == 3


def test_a_fault_ended_by_its_breaker_did_not_clear_itself():
    bench = Bench(1200, frame_s=1)
    bench.fault("F2", "A", 50, bench.during(130, 135))
    bench.lines_s[135:, 1] = bench.imbalance_s[135:, 1] = 0
    results = bench.run()
    (fault,) = finished(results, "earth_fault")
    assert (fault.self_extinguished, fault.verdict) == (False, "permanent")
    assert {alert.rule for alert in results.alerts} == {RULE}


def test_a_fault_that_no_feeder_carries_is_put_on_the_busbar():
    bench = Bench(200, frame_s=1)
    healthy = bench.frames()
    frames = bench.fault("F2", "C", 50, bench.during(130)).frames()
    frames.residual_a[:, 1] = healthy.residual_a[:, 1] + 600e-6j * (frames.u0_v - healthy.u0_v)
    (fault,) = finished(bench.run(frames), "earth_fault")
    assert (fault.feeder, fault.phase) == ("bus", "C")


@pytest.mark.parametrize("ohms", [10, 600])
def test_voltages_alone_give_the_phase_even_where_it_is_not_the_lowest_voltage(ohms):
    bench = Bench(200, frame_s=1)
    frames = without_feeders(bench.fault("F2", "B", ohms, bench.during(130)).frames())
    (fault,) = finished(bench.run(frames), "earth_fault")
    assert (fault.feeder, fault.phase, fault.resistance_ohm) == (None, "B", None)


def test_a_fault_within_one_second_is_an_event_and_no_alert():
    bench = Bench(240, frame_s=1)
    healthy = bench.frames()
    frames = bench.fault("F4", "A", 30, bench.during(130, 131)).frames()
    for mean, usual in ((frames.u0_v, healthy.u0_v), (frames.residual_a, healthy.residual_a)):
        mean[130] = 0.1 * mean[130] + 0.9 * usual[130]
    results = bench.run(frames)
    assert [(event.kind, event.feeder, event.phase) for event in results.events] == [
        ("earth_fault", "F4", "A")
    ]
    assert not results.alerts


def test_a_heavy_fault_on_top_of_a_faint_one_is_put_on_its_own_feeder():
    bench = Bench(400, "compensated", frame_s=1)
    bench.fault("F1", "A", 20e3, bench.during(130)).fault("F3", "B", 50, bench.during(300))
    (alert,) = raised(bench.run(), RULE)
    assert (alert.feeder, alert.phase) == ("F3", "B")


def test_an_ongoing_episode_raises_the_alert_at_once_and_frames_add_no_event():
    bench = Bench(240, frame_s=1)
    frames = bench.fault("F2", "A", 50, bench.during(130, 150)).frames(sampled=True)
    monitor = bench.monitor()
    monitor.advance(cut(frames, slice(0, 131)))
    ongoing = strike(130, duration_s=1.0, ongoing=True, self_extinguished=None)
    (alert,) = monitor.observe(ongoing).alerts
    assert (alert.rule, alert.event_id) == (RULE, ongoing.id)
    rest = monitor.advance(frames)
    assert statuses(rest, RULE) == ["cleared"]
    assert not rest.events


def test_a_fault_that_is_faint_or_already_gone_is_not_sustained():
    monitor = Bench(0).monitor()
    faint = {"u0_percent": 2.0, "resistance_ohm": 80e3, "self_extinguished": None}
    assert not monitor.observe(strike(0, duration_s=1.0, ongoing=True, **faint)).alerts
    assert not monitor.observe(strike(60, duration_s=2.0)).alerts


def test_a_fault_that_comes_back_within_seconds_keeps_its_one_alert():
    bench = Bench(400, frame_s=1)
    bench.fault("F1", "A", 50, bench.during(130, 230) & (np.arange(400) % 20 < 5))
    assert statuses(bench.run(), RULE) == ["raised", "cleared"]


def test_a_fault_ends_on_a_network_whose_healthy_u0_is_past_the_trigger():
    bench = Bench(400, "compensated", frame_s=1)
    bench.imbalance_s *= 9
    results = bench.fault("F1", "A", 50, bench.during(130, 140)).run()
    assert bench.frames().u0_peak_v[-1] > 0.15 * 11_547
    assert [fault.duration_s for fault in finished(results, "earth_fault")] == [10]
    assert statuses(results, RULE) == ["raised", "cleared"]
