"""Each feeder's floor: what it is, what it says, and that it holds both ways."""

from dataclasses import replace

import numpy as np
import pytest

from processors.floor_wording import floor_words
from processors.readings import FLOOR_LIMITS, Limit
from processors.site import Earthing
from tests.processors.monitoring.bench import (
    DAY,
    FEEDERS,
    HOUR,
    PHASE,
    Bench,
    column,
    raised,
    seconds,
    statuses,
)

RULE = "incipient_fault"


def floors(results, minute):
    names = ("floor_ohm", "floor_limit")
    ohms, limits = (column(results, "insulation", name)[minute] for name in names)
    return ohms, [FLOOR_LIMITS[int(limit)] for limit in limits]


def loaded(duration_s, earthing="isolated"):
    bench = Bench(duration_s, earthing)
    daily = 20 * np.sin(2 * np.pi * bench.t / DAY)
    bench.load_a[:] = np.transpose([60 + daily + 3 * bench.wander(600, seed) for seed in range(4)])
    return bench


def test_floors_start_cautious_and_then_follow_each_sensor():
    bench = loaded(2 * DAY)
    frames = bench.frames()
    frames.residual_a[:, 1] += 0.004j * bench.load_a[:, 1] + 0.01 * bench.wander(60)
    frames.residual_a[:, 2] += 0.03 * np.random.default_rng(0).normal(size=len(bench.t))
    frames.residual_a[:, 3] += 0.02 * bench.wander(3 * HOUR)
    results = bench.run(frames)
    assert not results.alerts

    ohms, limits = floors(results, 30)
    assert set(limits) == {Limit.LEARNING}
    assert 300e3 < ohms[0] < 400e3
    ohms, limits = floors(results, -1)
    assert ohms[0] > 1e6 > 500e3 > ohms[1:].max()
    assert limits[1:] == [Limit.LOAD, Limit.NOISE, Limit.WANDER]


def test_a_good_sensor_names_a_creeping_leak_by_800_kilohms():
    bench = loaded(2.5 * DAY, "compensated")
    ohms = 10e6 * 0.5 ** ((bench.t - DAY) / (6 * HOUR))
    (alert,) = raised(bench.leak("F2", "B", ohms, bench.during(DAY)).run(), RULE)
    assert (alert.feeder, alert.phase) == ("F2", "B")
    assert np.interp(seconds(alert.start_us), bench.t, ohms) > 800e3


def test_a_leak_that_keeps_changing_phase_is_one_alert_on_the_sensor():
    bench = Bench(20 * HOUR)
    for turn in range(6):
        bench.fault("F1", "ABC"[turn % 3], 150e3, (bench.t - HOUR) // (3 * HOUR) == turn)
    (alert,) = bench.run().alerts
    assert (alert.rule, alert.feeder) == ("stream_quality", "F1")
    assert "keeps changing phase" in alert.message


@pytest.mark.parametrize("trouble", ["wild frames", "step", "drift", "loop"])
def test_a_sensor_that_points_along_a_phase_raises_nothing(trouble):
    bench = loaded(1.5 * DAY)
    frames, later = bench.frames(), bench.during(28 * HOUR)
    stray_a = {
        "wild frames": 3.0 * (bench.t % 2000 < 30),
        "step": 0.4 * later,
        "drift": 0.1 * bench.t / DAY,
        "loop": 0.005 * bench.load_a[:, 0] * later,
    }[trouble]
    frames.residual_a[:, 0] += stray_a * PHASE["B"]
    frames.residual_a[:, 1] -= stray_a * PHASE["B"] * (trouble == "loop")
    assert not bench.run(frames).alerts


def test_a_heavy_leak_near_resonance_raises_no_other_feeder():
    bench = Bench(12 * HOUR, "compensated")
    ohms = np.maximum(2e6 * 0.5 ** (bench.t / HOUR), 40e3)
    results = bench.leak("F4", "A", ohms, bench.during(HOUR)).run()
    assert [(alert.feeder, alert.phase) for alert in raised(results, RULE)] == [("F4", "A")]


@pytest.mark.parametrize("network", ["secondary volts", "solid", "neutral load", "restless load"])
def test_unscaled_values_and_four_wire_networks_get_no_ohms(network):
    bench = loaded(2 * HOUR)
    frames = replace(bench.fault("F1", "A", 30e3, bench.during(HOUR)).frames(), instants=None)
    assert statuses(bench.run(frames), RULE)
    site = {"nominal_kv": None, "earthing": Earthing.SOLID if network == "solid" else None}
    if network == "secondary volts":
        scaled = ("u1_v", "u2_v", "u0_v", "u0_peak_v", "residual_a")
        frames = replace(frames, **{name: getattr(frames, name) / 200 for name in scaled})
    elif network == "neutral load":
        frames.residual_a[:] += 0.1 * bench.load_a
    elif network == "restless load":
        frames.residual_a[6:] += 2 * bench.wander(60)[6:, None]
    results = bench.run(frames, **site)
    assert not results.alerts
    assert np.isnan(column(results, "insulation", "resistance_ohm")).all()
    limit = Limit.UNSCALED if network == "secondary volts" else Limit.FOUR_WIRE
    assert floors(results, -1)[1] == [limit] * len(FEEDERS)


def test_a_lone_feeder_that_leaks_before_its_first_lesson_is_followed():
    bench = loaded(2 * HOUR)
    frames = bench.fault("F1", "A", 30e3, bench.during(1200)).frames()
    frames.residual_a[:, 1:] = np.nan
    assert statuses(bench.run(replace(frames, instants=None)), RULE)


def test_phase_currents_that_only_a_recording_carries_leave_the_floor_as_it_was():
    bench = Bench(4 * HOUR)
    bench.load_a[bench.during(2 * HOUR, 2 * HOUR + 10)] = 80
    assert column(bench.run(), "insulation", "floor_ohm")[10:].min() > 300e3


def test_floors_are_put_in_an_engineer_s_words():
    code = FLOOR_LIMITS.index
    assert floor_words("F2", 1.1e6, code("noise")) == "F2 can see down to 1.1 MΩ"
    assert floor_words("F3", 90e3, code("load")) == (
        "F3 can see only to 90 kΩ, limited by load in its sensor"
    )
    assert floor_words("F1", np.nan, code("learning")) == "F1 is still learning"
    assert floor_words("F1", np.nan, np.nan) == "F1 is not being measured"
