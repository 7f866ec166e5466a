"""What looks like a fault and is not one."""

import numpy as np
import pytest

from processors.thresholds import Thresholds
from tests.processors.monitoring.bench import (
    DAY,
    FEEDERS,
    HOUR,
    PHASE,
    SUSCEPTANCES_S,
    Bench,
    column,
    finished,
    raised,
    seconds,
)


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
@pytest.mark.parametrize("phase", "ABC")
def test_a_single_phase_spur_switched_in_and_out_is_recorded_as_switching(earthing, phase):
    bench = Bench(HOUR, earthing)
    results = bench.switch("F2", 20e-6, 20e-6j * PHASE[phase], bench.during(915, 2400)).run()
    assert not results.alerts
    moves = finished(results, "line_switching")
    assert [move.feeder for move in moves] == ["F2", "F2"]
    assert [seconds(move.start_us) for move in moves] == pytest.approx([915, 2400], abs=60)


def test_switching_back_is_no_fault_even_when_that_step_looks_resistive():
    bench = Bench(HOUR)
    assert not bench.switch("F1", 50e-6, -10e-6, bench.during(900, 1800)).run().alerts


@pytest.mark.parametrize(("load_after_a", "alerts"), [(40, 1), (50, 0)])
def test_a_large_resistive_looking_step_is_switching_if_load_came_with_it(load_after_a, alerts):
    bench = Bench(HOUR)
    bench.load_a[:] = 40
    bench.load_a[bench.during(1800), 0] = load_after_a
    assert len(bench.switch("F1", 50e-6, 16e-6, bench.during(1800)).run().alerts) == alerts


def test_a_section_passed_from_one_feeder_to_another_is_switching():
    bench = Bench(1800)
    later = bench.during(900)
    results = bench.switch("F1", 80e-6, 8e-6, later).switch("F3", -80e-6, -8e-6, later).run()
    assert not results.alerts
    assert {move.feeder for move in finished(results, "line_switching")} == {"F1", "F3"}


def retuned(**site):
    bench = Bench(1800, "compensated")
    bench.neutral_s += 350e-6j * np.clip((bench.t - 600) / 120, 0, 1)
    monitor = bench.monitor(**site)
    return monitor, monitor.advance(bench.frames())


def test_retuning_is_recorded_and_raises_nothing():
    _, results = retuned()
    assert not results.alerts
    assert [event.kind for event in results.events] == ["coil_retuning"]


@pytest.mark.parametrize("site", [{}, {"feeders": ()}])
def test_retuning_teaches_the_admittances_from_the_nameplate_or_from_nothing(site):
    learned = retuned(**site)[0].admittances_siemens()
    assert [learned[name].imag for name in FEEDERS] == pytest.approx(SUSCEPTANCES_S, rel=0.03)


def test_a_fault_teaches_the_other_feeders_admittances_and_not_its_own():
    bench = Bench(900)
    monitor = bench.monitor()
    nameplate = monitor.admittances_siemens()
    monitor.advance(bench.fault("F1", "A", 100, bench.during(300, 500)).frames())
    learned = monitor.admittances_siemens()
    assert learned["F1"] == nameplate["F1"]
    assert [learned[f].imag for f in FEEDERS[1:]] == pytest.approx(SUSCEPTANCES_S[1:], rel=0.01)


def test_nothing_is_claimed_of_an_admittance_that_is_neither_given_nor_seen():
    bench = Bench(300)
    monitor = bench.monitor(feeders=())
    results = monitor.advance(bench.frames())
    assert monitor.admittances_siemens() == {}
    assert np.isnan(column(results, "insulation", "capacitive_a")).all()
    assert np.isnan(column(results, "condition", "dissipation_percent")).all()


@pytest.mark.parametrize(("earthing", "worst_ohm"), [("isolated", 120e3), ("compensated", 160e3)])
def test_wet_snow_on_several_feeders_is_weather_though_one_reads_as_a_fault(earthing, worst_ohm):
    bench = Bench(5 * HOUR, earthing)
    if earthing == "compensated":  # One retuning, from which the admittances are learned.
        bench.neutral_s += 300e-6j * np.interp(bench.t, [300, 420, 540], [0, 1, 0])
    depth = np.interp(bench.t, np.array([0.5, 1.5, 3, 4]) * HOUR, [0, 1, 1, 0])
    for feeder, ohms in (("F1", worst_ohm), ("F2", 300e3), ("F3", 450e3)):
        bench.fault(feeder, "B", ohms, depth)
    results = bench.run()
    assert not results.alerts
    assert len(finished(results, "weather")) == 1


def test_a_fault_in_that_weather_is_named_once_it_outgrows_it():
    bench = Bench(4 * HOUR)
    depth = np.clip((bench.t - 1800) / HOUR, 0, 1)
    bench.fault("F2", "B", 500e3, depth).fault("F3", "B", 600e3, depth)
    bench.creep("F1", "B", 600, halving_s=1800)
    assert [alert.feeder for alert in raised(bench.run(), "incipient_fault")] == ["F1"]


def test_a_season_s_drift_of_twice_the_threshold_raises_nothing():
    # Ninety days in three, with the baseline allowed thirty times its pace.
    bench = Bench(3 * DAY)
    bench.imbalance_s[:, 0] += 6.3e-6 * bench.t / (3 * DAY)
    assert not bench.run(thresholds=Thresholds(baseline_drift_s_per_day=3e-6)).alerts


def test_a_daily_swing_with_the_load_raises_nothing():
    bench = Bench(DAY)
    swing_s = np.array([1.0, -0.6j, 0.5 + 0.5j, -0.8]) * 1e-6
    bench.imbalance_s += (1 - np.cos(2 * np.pi * bench.t / DAY))[:, None] / 2 * swing_s
    results = bench.run()
    assert not results.alerts
    assert not results.events


def test_a_noisy_sensor_raises_nothing():
    bench = Bench(3 * HOUR, frame_s=5)
    assert not bench.run(bench.frames(noise_a=0.08)).alerts


@pytest.mark.parametrize("site", [{}, {"feeders": (), "earthing": None, "nominal_kv": None}])
def test_a_coil_tuned_to_resonance_raises_u0_to_40_percent_and_is_no_fault(site):
    bench = Bench(HOUR, "compensated")
    bench.imbalance_s *= 12
    bench.neutral_s -= 900e-6j - 1150e-6j * np.clip((bench.t - 600) / 180, 0, 1)
    frames = bench.frames()
    assert frames.u0_peak_v[-1] > 0.4 * frames.u1_v[-1]
    results = bench.run(frames, **site)
    (alert,) = results.alerts
    assert (alert.rule, "resonance" in alert.message) == ("coil_off_tune", True)
    assert not finished(results, "earth_fault")
    assert column(results, "condition", "state")[-1] == 1


@pytest.mark.parametrize(
    ("site", "load_known"),
    [({}, False), ({"earthing": None}, True), ({"earthing": "resistor"}, True)],
)
def test_load_leaking_into_the_residual_current_is_no_fault(site, load_known):
    bench = Bench(4 * HOUR)
    load_a = 60 + 40 * np.clip((bench.t - 1800) / (2 * HOUR), 0, 1)
    bench.load_a[:, 0] = load_a if load_known else np.nan
    frames = bench.frames()
    frames.residual_a[:, 0] += 0.003 * load_a * PHASE["A"]
    assert not bench.run(frames, **site).alerts
