"""All that phasors show besides a plain earth fault."""

import numpy as np
import pytest
from pytest import approx

from processors.blocks import PHASE_VOLTAGES, Channel, Role
from streams.simulator import random_case, random_network
from tests.processors.monitoring.faults.bench import (
    NO_SITE,
    ORDER,
    Bench,
    happened,
    places,
    seconds,
    statuses,
)
from tests.processors.runs import piece, run

BROKEN = "broken_conductor"


@pytest.mark.parametrize("frame_hz", [10, 120])
@pytest.mark.parametrize("depth", [0.1, 0.7])
def test_a_dip_is_reported_with_its_depth_and_duration(frame_hz, depth):
    bench = Bench(2, "solid", 1 / frame_hz, phase_currents=True)
    for values in (bench.source_v, bench.load_a):
        values[bench.during(0.9, 1.1)] *= 1 - depth
    (dip,) = happened(bench.run(**NO_SITE))
    assert (dip.kind, dip.verdict, dip.duration_s) == ("disturbance", "disturbance", approx(0.2))
    assert f"dipped by {depth:.0%}" in dip.summary


def test_tap_changes_are_no_dip_and_a_lasting_one_ends_after_a_minute():
    bench = Bench(900, frame_s=5)
    for time_s, share in ((100, 0.983), (110, 0.983), (120, 0.983), (400, 0.88)):
        bench.source_v[bench.during(time_s)] *= share
    assert [(seconds(e.start_us), e.duration_s) for e in happened(bench.run())] == [(400, 60)]


@pytest.mark.parametrize(("back_s", "verdict"), [(40, "disturbance"), (np.inf, "permanent")])
def test_an_interruption_is_one_event_and_its_end_is_none(back_s, verdict):
    bench = Bench(90, phase_currents=True)
    bench.source_v[bench.during(10, back_s)] = bench.load_a[bench.during(10, back_s)] = 0
    assert [(e.kind, e.verdict) for e in happened(bench.run())] == [("interruption", verdict)]


@pytest.mark.parametrize("earthing", ["isolated", "solid"])
@pytest.mark.parametrize("phases", [[1], [0, 1, 2]])
def test_a_blown_fuse_stays_one_while_the_load_moves_on(earthing, phases):
    bench = Bench(3000, earthing, 10, phase_currents=True)
    bench.load_a *= np.linspace(1, 2, len(bench.t))[:, None, None]
    block = bench.block()
    block.values[np.ix_(bench.during(300, 2000), phases)] *= 0.05
    results = bench.run(block)
    assert [(e.kind, e.duration_s) for e in happened(results)] == [("fuse_failure", 1700)]
    assert {alert.rule for alert in results.alerts} <= {"stream_quality"}


@pytest.mark.parametrize("earthing", ["isolated", "compensated", "resistor", "solid"])
@pytest.mark.parametrize("beyond", [1.0, 0.4])
def test_a_broken_conductor_is_urgent_from_the_start_and_clears_once_mended(earthing, beyond):
    bench = Bench(400, earthing, phase_currents=True)
    bench.load_a *= np.linspace(1, 1.6, len(bench.t))[:, None, None]
    results = bench.break_conductor("F3", "B", bench.during(130, 300), beyond).run()
    assert places(results) == [(BROKEN, "F3", "B")]
    assert (happened(results)[0].verdict, happened(results)[0].duration_s) == ("permanent", 170)
    assert [(a.rule, a.status) for a in results.alerts] == [
        (BROKEN, "escalated"),
        (BROKEN, "cleared"),
    ]


def test_switching_a_broken_feeder_off_does_not_clear_its_alert():
    bench = Bench(400, phase_currents=True)
    results = (
        bench.break_conductor("F3", "B", bench.during(130)).trip("F3", bench.during(200)).run()
    )
    assert statuses(results, BROKEN) == ["escalated"]


def test_a_conductor_that_falls_later_is_still_the_one_event():
    bench = Bench(200, phase_currents=True)
    bench.break_conductor("F3", "B", bench.during(130)).fault("F3", "B", 800, bench.during(150))
    (event,) = happened(bench.run())
    assert (event.kind, event.reached_earth) == (BROKEN, True)


def test_a_fault_on_another_feeder_is_not_lost_behind_a_broken_conductor():
    bench = Bench(200, phase_currents=True)
    bench.break_conductor("F1", "B", bench.during(130)).fault("F4", "A", 100, bench.during(150))
    assert places(bench.run()) == [(BROKEN, "F1", "B"), ("earth_fault", "F4", "A")]


def test_a_conductor_that_falls_and_trips_at_once_is_at_least_an_earth_fault():
    bench = Bench(4, frame_s=0.02, phase_currents=True)
    bench.break_conductor("F3", "B", bench.during(1)).fault("F3", "B", 100, bench.during(1))
    (event,) = happened(bench.trip("F3", bench.during(1.6)).run())
    assert (event.feeder, event.phase, event.verdict) == ("F3", "B", "permanent")


def test_with_no_phase_currents_a_broken_conductor_is_told_by_its_lost_capacitance():
    bench = Bench(400)
    results = bench.break_conductor("F4", "A", bench.during(130, 300), 0.9).run()
    assert places(results) == [(BROKEN, "F4", "A")]
    assert statuses(results, BROKEN) == ["escalated", "cleared"]


def test_poles_that_open_one_by_one_and_a_two_phase_load_are_no_broken_conductor():
    bench = Bench(20, "resistor", 0.02, phase_currents=True)
    bench.break_conductor("F1", "A", bench.during(3, 4.2)).trip("F1", bench.during(4.2))
    bench.load_a[bench.during(8, 14), 1] += (
        30 * (ORDER[1] - ORDER[2]) / 3**0.5 * np.array([0, 1, -1])
    )
    bench.load_a[bench.during(16), 2] -= 30 * (ORDER[0] - ORDER[1]) / 3**0.5 * np.array([1, -1, 0])
    results = bench.run()
    assert not happened(results)
    assert not results.alerts


def test_a_cross_country_fault_names_both_feeders_and_raises_one_alert():
    bench = Bench(60)
    results = (
        bench.fault("F3", "A", 80, bench.during(10)).fault("F1", "C", 50, bench.during(30)).run()
    )
    first, second = happened(results)
    assert (first.evolved_into, second.kind) == ("double_earth_fault",) * 2
    assert second.feeders == ("F1", "F3")
    assert statuses(results, "sustained_fault") == ["raised"]


@pytest.mark.parametrize(("frame_hz", "hz"), [(100, approx(25, abs=2)), (10, None)])
def test_ferroresonance_is_told_from_the_fault_that_set_it_off(frame_hz, hz):
    network = random_network(2, earthing="isolated", feeders=3, nominal_hz=50)
    recording = random_case(2, "ferroresonance", network=network, rate_hz=1000, duration_s=3)
    results = run(recording.substation, [recording.phasors(frame_hz)])
    *_, swing = happened(results)
    assert (swing.kind, swing.subharmonic_hz, swing.verdict) == ("ferroresonance", hz, "permanent")
    assert [alert.rule for alert in results.alerts] == ["ferroresonance"]


def test_ferroresonance_clears_once_the_neutral_is_calm():
    bench = Bench(45, frame_s=0.05)
    block = bench.block(lambda channel: channel.role in PHASE_VOLTAGES)
    swing_v = 3000 * bench.during(2, 8) * np.exp(-2j * np.pi * 25.1 * bench.t)
    block.values[:] += swing_v[:, None].astype(np.complex64)
    assert statuses(bench.run(block), "ferroresonance") == ["raised", "cleared"]


@pytest.mark.parametrize("phases", [[0], [0, 1, 2]])
def test_a_dip_that_the_load_current_ignores_is_no_blown_fuse(phases):
    bench = Bench(3, "solid", 1 / 120, phase_currents=True)
    block = bench.block(lambda channel: channel.role not in ("u0", "ir"))
    block.values[np.ix_(bench.during(1, 1.15), phases)] *= 0.4
    kinds = [event.kind for event in happened(bench.run(block, **NO_SITE))]
    assert kinds == ["earth_fault" if len(phases) == 1 else "disturbance"]


def test_one_voltage_that_stays_low_for_seconds_is_a_fuse_and_pages_nobody():
    bench = Bench(30, "solid", 0.1)
    block = bench.block(lambda channel: channel.role in PHASE_VOLTAGES)
    block.values[bench.during(10), 2] *= 0.45
    results = bench.run(block, **NO_SITE)
    assert (places(results), results.alerts) == ([("fuse_failure", None, "C")], [])


def test_an_open_phase_is_not_taken_for_the_trip_of_the_earth_fault_that_it_mimics():
    network = random_network(304081, earthing="compensated", feeders=4)
    recording = random_case(304081, "broken_hanging", network=network, rate_hz=1600)
    results = run(recording.substation, [recording.phasors(30)])
    assert places(results) == [(BROKEN, "F2", "B")]


def test_an_arc_that_shows_in_every_other_frame_is_still_a_fault():
    network = random_network(302026, earthing="compensated", feeders=4)
    recording = random_case(302026, "restriking", network=network, rate_hz=1600, view="phases_only")
    results = run(recording.substation, [recording.phasors(50)])
    assert places(results) == [("earth_fault", "F1", "B")]


@pytest.mark.parametrize("frame_s", [0.02, 10])
@pytest.mark.parametrize("site", [{}, NO_SITE], ids=["site", "no site"])
@pytest.mark.parametrize("saturated", [[0], [1, 2]])
def test_a_neutral_that_jumps_beyond_the_phase_voltage_is_ferroresonance(frame_s, site, saturated):
    bench = Bench(200 * frame_s, frame_s=frame_s)
    # Saturated windings at the busbar draw more than all the lines' charging current.
    winding_siemens = -1j * (7e-3 if len(saturated) == 1 else 2.1e-3)
    bench.to_earth[np.ix_(bench.during(20 * frame_s), [0], saturated)] += winding_siemens
    block = bench.block(lambda channel: channel.feeder != "F1")
    assert abs(block.values[-1, 3]) > 1.5 * 11_547
    results = bench.run(block, **site)
    assert places(results) == [("ferroresonance", None, None)]
    assert statuses(results, "ferroresonance")[0] == "raised"
    assert not statuses(results, "sustained_fault")


def test_a_break_that_passes_for_an_earth_fault_is_not_put_on_a_sound_phase():
    network = random_network(1092, earthing="resistor", feeders=3)
    recording = random_case(
        1092, "broken_hanging", network=network, rate_hz=1600, view="voltages_only"
    )
    results = run(recording.substation, [recording.phasors(50)])
    assert places(results) == [("earth_fault", None, None)]


def test_an_unbalanced_step_while_solar_power_cancels_the_load_is_no_broken_conductor():
    bench = Bench(3000, frame_s=10, phase_currents=True)
    bench.load_a[:, 1] *= np.maximum(2 - bench.t / 500, 0.1)[:, None]
    bench.load_a[bench.during(2000), 1] += bench.load_a[199, 1, 0] * np.array([-0.8, 0.4, 0.4])
    assert not happened(bench.run())


@pytest.mark.parametrize(("left", "verdict"), [(0.4, "not_assessed"), (0.0, "permanent")])
def test_on_four_wires_a_phase_is_broken_only_if_it_loses_nearly_all_its_load(left, verdict):
    bench = Bench(300, "solid", 5, phase_currents=True)
    bench.load_a[:, 1, 1] *= 1.2
    bench.load_a[bench.during(200), 1, 0] *= left
    block = bench.block()
    # The bench's loads do not move its neutral, so that is added here.
    shift_v = -0.5j * (block.values[:, block.channels.index(Channel(Role.IR, "F2"))])
    block.values[:, :4] += shift_v[:, None]
    assert [(e.verdict, e.feeder, e.phase) for e in happened(bench.run(block))] == [
        (verdict, "F2", "A")
    ]


@pytest.mark.parametrize("start_s", [5.0, 5.5, 5.98])
def test_the_slightest_break_is_found_in_a_stream_whose_load_drifts(start_s):
    bench = Bench(10, "solid", 0.02, phase_currents=True)
    bench.load_a *= np.linspace(1, 0.9, len(bench.t))[:, None, None]
    block = bench.break_conductor("F2", "A", bench.during(start_s), 0.25).block()
    results = run(bench.substation, [piece(block, n, n + 50) for n in range(0, 500, 50)])
    assert [(e.kind, seconds(e.start_us)) for e in happened(results)] == [(BROKEN, start_s)]


def test_a_fault_that_raises_a_sound_phase_soon_after_the_start_is_not_the_end_of_a_dip():
    network = random_network(904076, earthing="compensated", feeders=5)
    recording = random_case(
        904076, "two_phases_to_earth", network=network, rate_hz=1600, view="phases_only"
    )
    results = run(recording.substation, [recording.phasors(60)])
    assert places(results) == [("double_earth_fault", "F1", None)]


def test_the_tail_of_inrush_through_an_earthed_winding_is_no_fault():
    network = random_network(923168, earthing="solid", feeders=5)
    recording = random_case(
        923168, "inrush", network=network, rate_hz=1600, view="no_phase_currents"
    )
    results = run(recording.substation, [recording.phasors(100)])
    assert [event.verdict for event in happened(results)] == ["not_assessed"]
