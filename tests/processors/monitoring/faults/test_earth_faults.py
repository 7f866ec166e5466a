"""Earth faults from phasors."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from processors.blocks import PHASE_VOLTAGES, Channel, Role
from processors.busbar import BusbarProcessor
from processors.results import Results
from tests.processors.monitoring.faults.bench import (
    NO_SITE,
    ORDER,
    VOLTAGE_V,
    Bench,
    happened,
    places,
    seconds,
    statuses,
)
from tests.processors.runs import piece, run

RULE = "sustained_fault"
EARTHINGS = ["isolated", "compensated", "resistor", "solid"]


@pytest.mark.parametrize("earthing", EARTHINGS)
@pytest.mark.parametrize("ohms", [20, 300, 1000, 4000])
@pytest.mark.parametrize("site", [{}, NO_SITE], ids=["site", "no site"])
def test_a_fault_is_reported_while_it_stands_and_again_when_over(earthing, ohms, site):
    bench = Bench(240, earthing, phase_currents=bool(site))
    results = bench.fault("F3", "B", ohms, bench.during(130, 140)).run(**site)
    first, last = [event for event in results.events if event.kind == "earth_fault"]
    assert (first.ongoing, last.ongoing, first.id) == (True, False, last.id)
    assert (last.feeder, last.phase, last.self_extinguished) == ("F3", "B", True)
    assert (seconds(last.start_us), last.duration_s) == (130, 10)
    assert last.resistance_ohm == approx(ohms, rel=0.2)
    assert [(a.rule, a.status) for a in results.alerts] == [(RULE, "raised"), (RULE, "cleared")]


@pytest.mark.parametrize("earthing", EARTHINGS)
@pytest.mark.parametrize("frame_hz", [10, 25, 120])
def test_a_fault_of_a_fifth_of_a_second_in_a_short_clip_is_an_event_and_no_alert(
    earthing, frame_hz
):
    bench = Bench(1, earthing, 1 / frame_hz)
    results = bench.fault("F4", "A", 30, bench.during(0.4, 0.6)).run()
    (fault,) = happened(results)
    assert (fault.feeder, fault.phase, fault.self_extinguished) == ("F4", "A", True)
    assert (seconds(fault.start_us), fault.duration_s) == approx((0.4, 0.2), abs=1e-3)
    assert not results.alerts


def test_the_alert_comes_with_the_fault_s_second_whole_second():
    bench = Bench(200)
    processor = bench.fault("F1", "C", 50, bench.during(130)).processor()
    assert not processor.process(bench.until(132)).alerts
    (alert,) = processor.process(bench.until(133, since_s=132)).alerts
    assert (alert.rule, alert.feeder, alert.phase) == (RULE, "F1", "C")


@pytest.mark.parametrize("earthing", ["isolated", "compensated", "resistor"])
def test_a_fault_from_the_first_frame_to_the_last_is_permanent_and_escalates(earthing):
    bench = Bench(900, earthing, frame_s=10)
    results = bench.fault("F1", "A", 200, bench.during(0)).run()
    (fault,) = happened(results)
    assert (fault.feeder, fault.verdict, fault.self_extinguished) == ("F1", "permanent", None)
    assert statuses(results, RULE) == ["raised", "escalated"]


def test_a_fault_that_creeps_within_a_relay_s_reach_is_found_though_u0_stays_low():
    bench = Bench(1500, "resistor", frame_s=5)
    ohms = np.maximum(1e6 * 0.5 ** ((bench.t - 1200) / 20), 3000)
    results = bench.fault("F2", "C", ohms, bench.during(1200)).run()
    (fault,) = happened(results)
    assert (fault.feeder, fault.phase, fault.verdict) == ("F2", "C", "permanent")
    assert fault.u0_percent < 10


@pytest.mark.parametrize("phase_currents", [False, True])
def test_a_fault_ended_by_its_breaker_did_not_clear_itself(phase_currents):
    bench = Bench(200, phase_currents=phase_currents)
    results = bench.fault("F2", "A", 50, bench.during(130, 135)).trip("F2", bench.during(135)).run()
    (fault,) = happened(results)
    assert (fault.self_extinguished, fault.verdict) == (False, "permanent")


def test_a_fault_that_no_measured_feeder_carries_is_put_on_the_busbar():
    bench = Bench(200)
    block = bench.fault("F2", "C", 50, bench.during(130)).block(lambda c: c.feeder != "F2")
    assert places(
        bench.run(block, feeders=bench.substation.feeders[2:] + bench.substation.feeders[:1])
    ) == [("earth_fault", "bus", "C")]


@pytest.mark.parametrize("phase_currents", [False, True])
def test_a_healthy_feeder_s_own_charging_current_is_no_fault_with_no_nameplate(phase_currents):
    bench = Bench(3, frame_s=0.02, phase_currents=phase_currents)
    bench.to_earth[:, 3] *= 110 / 15
    block = bench.fault("F1", "A", 2, bench.during(1)).block(lambda c: c.feeder in ("bus", "F4"))
    (fault,) = happened(bench.run(block, **NO_SITE))
    assert (fault.phase, fault.resistance_ohm) == ("A", None)
    assert fault.feeder == ("bus" if phase_currents else None)


def test_a_fault_that_also_lowers_a_line_voltage_is_still_an_earth_fault():
    bench = Bench(3, "solid", 0.02)
    block = bench.block(lambda channel: channel.role in PHASE_VOLTAGES)
    during = bench.during(1, 1.3)
    block.values[during] += block.values[during, :1] * np.array([-0.95, -0.36, -0.36])
    (fault,) = happened(bench.run(block, **NO_SITE))
    assert (fault.kind, fault.phase, fault.u0_percent) == ("earth_fault", "A", approx(56, abs=1))


@pytest.mark.parametrize("ohms", [10, 600])
def test_voltages_alone_give_the_phase_even_where_it_is_not_the_lowest_voltage(ohms):
    bench = Bench(200)
    block = bench.fault("F2", "B", ohms, bench.during(130)).block(lambda c: c.feeder == "bus")
    assert places(bench.run(block, feeders=())) == [("earth_fault", None, "B")]


def test_u0_and_residual_currents_alone_give_the_feeder_and_no_phase():
    bench = Bench(200)
    bench.fault("F2", "B", 500, bench.during(130))
    block = bench.block(lambda channel: channel.role not in PHASE_VOLTAGES)
    assert places(bench.run(block)) == [("earth_fault", "F2", None)]


def test_a_network_that_rotates_the_other_way_names_the_right_phase():
    bench = Bench(20, phase_currents=True)
    bench.source_v, bench.load_a = bench.source_v[:, [0, 2, 1]], bench.load_a[:, :, [0, 2, 1]]
    assert places(bench.fault("F2", "B", 900, bench.during(9)).run()) == [
        ("earth_fault", "F2", "B")
    ]


def test_a_heavy_fault_on_top_of_a_faint_one_is_put_on_its_own_feeder():
    bench = Bench(400, "compensated")
    bench.fault("F1", "A", 20e3, bench.during(130)).fault("F3", "B", 50, bench.during(300))
    (alert,) = [alert for alert in bench.run().alerts if alert.rule == RULE]
    assert (alert.feeder, alert.phase) == ("F3", "B")


def test_a_fault_that_comes_back_within_seconds_keeps_its_one_alert():
    bench = Bench(400)
    bench.fault("F1", "A", 50, bench.during(130, 230) & (bench.t % 20 < 5))
    assert statuses(bench.run(), RULE) == ["raised", "cleared"]


def test_a_fault_ends_on_a_network_whose_healthy_u0_is_past_the_trigger():
    bench = Bench(400, "compensated")
    bench.to_earth[:, 0, 0] += 45e-6j
    results = bench.fault("F1", "A", 50, bench.during(130, 140)).run()
    assert abs(bench.block().values[-1, 3]) > 0.15 * VOLTAGE_V
    assert [fault.duration_s for fault in happened(results)] == [10]
    assert statuses(results, RULE) == ["raised", "cleared"]


def test_a_coil_that_drifts_through_resonance_is_no_fault():
    bench = Bench(900, "compensated", frame_s=5)
    bench.to_earth[:, 0, 0] += 45e-6j
    bench.neutral += 1j * np.linspace(-200e-6, 700e-6, len(bench.t))
    assert abs(bench.block().values[:, 3]).max() > 0.3 * VOLTAGE_V
    assert not happened(bench.run())


def test_on_four_wires_a_single_phase_heater_is_no_fault_even_from_a_balanced_moment():
    bench = Bench(600, "solid", phase_currents=True)
    bench.load_a[bench.during(0, 100), 0, 1] *= 1.2
    bench.load_a[bench.during(300), 0, 2] += 15 * ORDER[2]
    results = bench.fault("F2", "A", 30, bench.during(500)).run()
    assert places(results) == [("earth_fault", "F2", "A")]


def test_current_that_circulates_round_a_closed_loop_is_no_fault():
    bench = Bench(60, "resistor")
    bench.load_a[bench.during(30), :2, 0] += [4, -4]
    assert not happened(bench.run())


@pytest.mark.parametrize("frame_s", [0.02, 10])
@pytest.mark.parametrize("earthing", ["compensated", "solid"])
def test_wild_frames_on_any_channel_are_nothing(earthing, frame_s):
    bench = Bench(600 * frame_s, earthing, frame_s, phase_currents=True)
    block, factors = bench.block(), [0, np.nan, -1, 30, 0.4j]
    for n in range(100):
        block.values[5 + 5 * n, n % 20] *= factors[n // 20]
    block.values[[520, 521, 540, 560]] *= np.array([[0], [0], [np.nan], [3]])
    results = bench.run(block)
    assert not happened(results)
    assert not statuses(results, RULE)


def test_a_gap_ends_a_fault_with_its_ending_unknown():
    bench = Bench(600, frame_s=5)
    block = bench.fault("F1", "A", 50, bench.during(100, 300)).block()
    kept = ~bench.during(200, 400)
    (fault,) = happened(
        bench.run(replace(block, times_us=block.times_us[kept], values=block.values[kept]))
    )
    assert (fault.duration_s, fault.self_extinguished) == (95, None)


def test_a_feeder_s_stream_dropping_out_does_not_split_another_s_fault():
    bench = Bench(60)
    bench.fault("F1", "A", 50, bench.during(10, 50))
    fewer = bench.block(lambda channel: channel != Channel(Role.IR, "F3"))
    processor = bench.processor()
    results = processor.process(bench.until(30))
    results.extend(processor.process(piece(fewer, 30, 60)))
    assert [fault.duration_s for fault in happened(results)] == [40]


@pytest.mark.parametrize("size", [1, 7, 130])
def test_neither_the_cut_into_blocks_nor_a_save_between_them_changes_anything(size):
    bench = Bench(14, "compensated", 0.04, phase_currents=True)
    bench.fault("F1", "A", 50, bench.during(0.96, 1.2)).fault("F3", "B", 900, bench.during(3, 6))
    bench.source_v[bench.during(7.9, 8.2)] *= 0.8
    block = bench.break_conductor("F2", "C", bench.during(10)).block()
    whole, cut, state = bench.processor().process(block), Results(), None
    for first in range(0, len(bench.t), size):
        processor = BusbarProcessor(bench.substation, state)
        cut.extend(processor.process(piece(block, first, first + size)))
        state = processor.save()
    assert len(happened(whole)) == 4
    assert (cut.events, cut.alerts) == (whole.events, whole.alerts)


def test_a_neutral_thrown_for_a_moment_by_little_current_is_told_but_is_no_fault():
    bench = Bench(2, "compensated", 0.02)
    bench.to_earth[bench.during(1, 1.1), 0, 1] *= 0.1
    (event,) = happened(bench.run())
    assert (event.kind, event.verdict) == ("disturbance", "not_assessed")
    assert event.u0_percent > 30


@pytest.mark.parametrize("phase_currents", [False, True])
def test_a_feeder_that_is_switched_off_is_not_blamed_for_the_resonance_that_follows(phase_currents):
    bench = Bench(900, "compensated", 5, phase_currents)
    bench.neutral[:] = 60e-6 - 2650e-6j
    bench.to_earth[:, 1, 0] += 24e-6j
    results = bench.trip("F1", bench.during(600)).run()
    assert abs(bench.block().values[-1, 3]) > 0.2 * VOLTAGE_V
    assert {event.verdict for event in happened(results)} <= {"not_assessed"}
    assert not statuses(results, RULE)


@pytest.mark.parametrize("phase", range(3))
def test_a_lopsided_section_switched_in_at_resonance_pages_nobody(phase):
    bench = Bench(900, "compensated", 5, phase_currents=True)
    bench.neutral[:] = 60e-6 - 3090e-6j
    bench.to_earth[bench.during(600), 1, phase] += 40e-6j
    bench.load_a[bench.during(600), 1] *= 1.2
    results = bench.run()
    assert abs(bench.block().values[-1, 3]) > 0.35 * VOLTAGE_V
    assert [event.kind for event in happened(results)] == ["disturbance"]
    assert not statuses(results, RULE)


@pytest.mark.parametrize("size", [5, 333])
def test_a_faint_fault_that_stands_for_hours_is_the_same_however_the_log_is_cut(size):
    bench = Bench(3 * 3600, "compensated", 10)
    block = bench.fault("F2", "A", 20e3, bench.during(3000, 9000)).block()
    whole = bench.run(block)
    cut = run(bench.substation, [piece(block, n, n + size) for n in range(0, len(bench.t), size)])
    assert [(seconds(e.start_us), e.duration_s) for e in happened(whole)] == [(3000, 6000)]
    assert (happened(cut), cut.alerts) == (happened(whole), whole.alerts)


@pytest.mark.parametrize("frame_s", [60, 300])
def test_a_fault_in_a_slow_log_with_an_uneven_clock_is_one_event(frame_s):
    bench = Bench(60 * frame_s, frame_s=frame_s)
    block = bench.fault("F1", "A", 300, bench.during(20 * frame_s, 40 * frame_s)).block()
    block.times_us[::2] += 300_000
    assert places(bench.run(block)) == [("earth_fault", "F1", "A")]
