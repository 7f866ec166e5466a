"""Troubles of sensors and networks that once passed for a leak, and leaks that hide among them."""

import numpy as np
import pytest

from processors.busbar import BusbarProcessor
from processors.monitoring.insulation.learning import capacitance
from processors.monitoring.insulation.memory import Memory
from processors.readings import Limit
from streams.simulator import History, StandingFault, Weather, random_network
from tests.processors.monitoring.bench import (
    DAY,
    HOUR,
    PHASE,
    SUSCEPTANCES_S,
    VOLTAGE_V,
    Bench,
    column,
    finished,
    raised,
    seconds,
)
from tests.processors.monitoring.insulation.test_floor import RULE, floors, loaded


def test_an_even_drift_of_the_line_along_a_phase_raises_nothing():
    bench = loaded(3 * DAY)
    bench.imbalance_s[:, 1] += 1.6e-6 * PHASE["B"] * np.clip(bench.t / DAY - 1.5, 0, 1.2)
    assert not bench.run().alerts


def test_a_leak_that_quickens_without_flutter_is_named_by_700_kilohms():
    bench = loaded(2.6 * DAY)
    ohms = bench.creep("F2", "B", DAY, halving_s=8 * HOUR)
    (alert,) = raised(bench.run(), RULE)
    assert ohms(seconds(alert.start_us)) > 700e3


def test_a_step_that_is_undone_too_slowly_to_be_seen_leaves_no_leak_behind():
    bench = loaded(40 * HOUR)
    share = bench.during(30 * HOUR) * np.clip(17 - bench.t / (2 * HOUR), 0, 1)
    bench.imbalance_s[:, 1] -= 1.8e-6 * PHASE["B"] * share
    bench.load_a[:, 1] += 25 * share
    assert column(bench.run(), "insulation", "conductance_s")[-1, 1] < 0.5e-6


def test_a_feeder_whose_sensor_reads_an_offset_while_it_is_out_raises_nothing():
    bench = Bench(4 * HOUR)
    bench.imbalance_s[:, 2] = -30e-6 * PHASE["A"]
    out = bench.during(HOUR, 3 * HOUR)
    bench.imbalance_s[out, 2] = bench.lines_s[out, 2] = 0
    frames = bench.frames()
    frames.residual_a[:, 2] += 0.02
    assert not bench.run(frames).alerts


def saturating(bench):
    """Its load doubles on the third day, and its error goes with the sixth power."""
    bench.load_a[:, 0] *= 1 + np.clip(bench.t / HOUR - 48, 0, 3) / 3
    frames = bench.frames()
    frames.residual_a[:, 0] += 0.001 * PHASE["C"] * (bench.load_a[:, 0] / 60) ** 6
    return frames


def test_a_sensor_that_saturates_under_a_new_peak_of_load_raises_nothing():
    bench = loaded(2.6 * DAY, "resistor")
    assert not bench.run(saturating(bench), earthing=None).alerts


def test_a_leak_is_still_named_through_that_sensor():
    bench = loaded(3 * DAY)
    bench.creep("F1", "A", 2 * DAY, halving_s=3 * HOUR)
    (alert,) = raised(bench.run(saturating(bench)), RULE)
    assert (alert.feeder, alert.phase) == ("F1", "A")


def test_after_a_step_too_large_for_a_line_the_feeder_learns_afresh():
    """As when a loop opens, though its other feeder shows nothing in that minute."""
    bench = loaded(32 * HOUR)
    results = bench.switch("F1", 0, -30e-6 * PHASE["B"], bench.during(30 * HOUR)).run()
    assert not results.alerts
    assert [limit is Limit.LEARNING for limit in floors(results, -1)[1]] == [1, 0, 0, 0]


def test_one_lesson_far_from_the_nameplate_leaves_doubt_and_a_second_settles_it():
    memory, everyone = Memory.blank(4), np.ones(4, bool)
    for feeder, susceptance in enumerate(SUSCEPTANCES_S):
        capacitance.assume(memory, feeder, susceptance * (0.01 + 1j))
    seen = SUSCEPTANCES_S * (0.01 + 1j) * [1, 1, 1, 0.3]
    errors_a = []
    for _ in range(2):
        capacitance.learn(memory, seen - memory.admittance_siemens, np.full(4, 1e-10), everyone)
        errors_a.append(VOLTAGE_V * memory.admittance_variance[3, 1] ** 0.5)
    assert errors_a[0] > 4
    assert errors_a[1] < 0.2


@pytest.mark.parametrize(("network", "start_h"), [(10, 4), (16, 4), (23, 4), (10, 31), (13, 31)])
def test_heavy_wet_snow_near_resonance_raises_nothing(network, start_h):
    """It moves U0 so far that doubt of the others' admittances once hid their share of it."""
    snow = Weather(start_s=start_h * HOUR, duration_s=3 * HOUR, apparent_ohm=50e3, snow=True)
    history = History(
        random_network(network), [snow], duration_s=(start_h + 4) * HOUR, frame_hz=0.1
    )
    assert not BusbarProcessor(history.substation).process(history.block()).alerts


def test_showers_a_few_hours_apart_are_one_spell_of_weather():
    bench = Bench(14 * HOUR)
    for at_h, size_siemens in ((4, 2e-6), (9, 8e-6)):
        depth = np.clip(1.5 - abs(bench.t / HOUR - at_h) * 1.2, 0, 1)
        bench.imbalance_s += size_siemens * depth[:, None] * [1j, 1j, -1j, 0]
    (spell,) = finished(bench.run(), "weather")
    assert spell.duration_s >= 5 * HOUR


@pytest.mark.parametrize("degrees", [165, 345])
def test_a_step_of_a_sensor_s_offset_is_no_coil_off_tune(degrees):
    """At these angles to this network's U0, it reads as detuning alone."""
    bench = loaded(8 * HOUR, "compensated")
    frames = bench.frames()
    frames.residual_a[:, 0] += 0.3 * np.exp(1j * np.radians(degrees)) * bench.during(4 * HOUR)
    assert not raised(bench.run(frames), "coil_off_tune")


def test_a_leak_on_the_feeder_with_most_of_the_capacitance_is_no_open_breaker():
    """On an isolated network its own capacitance takes back nearly all of the current."""
    leak = StandingFault(start_s=HOUR, feeder="F3", phase="C", initial_ohm=40e3)
    network = random_network(2, feeders=3, earthing="isolated")
    history = History(network, [leak], duration_s=1.5 * HOUR, frame_hz=0.1)
    (alert,) = raised(BusbarProcessor(history.substation).process(history.block()), RULE)
    assert (alert.feeder, alert.phase) == ("F3", "C")
