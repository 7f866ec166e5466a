"""Sensors that fail or are wired backwards, and clocks that step."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from processors.blocks import Channel, ClockSetBack, EndOfRecording, Role
from processors.results import Results
from tests.processors.monitoring.faults.bench import NO_SITE, Bench, happened, places, statuses


def scaled(block, channel, factor, when=slice(None)):
    block.values[when, block.channels.index(channel)] *= factor
    return block


@pytest.mark.parametrize("earthing", ["isolated", "compensated", "resistor", "solid"])
@pytest.mark.parametrize("summed", [False, True])
def test_a_phase_current_that_dies_alone_is_no_broken_conductor(earthing, summed):
    bench = Bench(400, earthing, 5, phase_currents=True)
    block = bench.block(lambda channel: not (summed and channel.role is Role.IR))
    results = bench.run(scaled(block, Channel(Role.IB, "F2"), 0, bench.during(200)), **NO_SITE)
    (event,) = happened(results)
    assert (event.verdict, event.feeder, event.phase) == ("not_assessed", "F2", "B")
    assert not statuses(results, "broken_conductor")


@pytest.mark.parametrize("site", [{}, NO_SITE], ids=["site", "no site"])
@pytest.mark.parametrize("phase_currents", [False, True])
def test_a_healthy_feeder_s_reversed_sensor_does_not_take_the_blame(site, phase_currents):
    bench = Bench(3, "compensated", 0.02, phase_currents)
    block = bench.fault("F3", "B", 300, bench.during(1)).block()
    results = bench.run(scaled(block, Channel(Role.IR, "F4"), -1), **site)
    assert places(results) == [("earth_fault", "F3", "B")]


def test_a_reversed_sensor_makes_no_fault_of_switching_near_resonance():
    bench = Bench(3, "compensated", 0.02)
    bench.to_earth[bench.during(1), 0, 0] += 20e-6j
    results = bench.run(scaled(bench.block(), Channel(Role.IR, "F4"), -1))
    assert not any(event.verdict.is_fault for event in happened(results))
    assert not results.alerts


@pytest.mark.parametrize("earthing", ["isolated", "compensated", "resistor", "solid"])
def test_a_fault_behind_a_reversed_sensor_is_neither_harmless_nor_put_on_the_busbar(earthing):
    bench = Bench(5, earthing, 0.02)
    block = bench.fault("F3", "B", 300, bench.during(1)).block()
    (event,) = happened(bench.run(scaled(block, Channel(Role.IR, "F3"), -1)))
    assert event.verdict in ("permanent", "not_assessed")
    assert event.feeder in ("F3", None)


def test_voltages_that_read_zero_while_the_lines_stay_charged_are_no_interruption():
    bench = Bench(600, frame_s=10)
    block = bench.block()
    block.values[bench.during(200, 500), :4] = 0
    assert [event.kind for event in happened(bench.run(block))] == ["fuse_failure"]


@pytest.mark.parametrize("step_s", [3600, -3600])
def test_a_fault_that_stands_across_a_step_of_the_clock_is_one_event(step_s):
    bench = Bench(300)
    bench.fault("F1", "A", 50, bench.during(100, 260))
    processor, results = bench.processor(), Results()
    for second in range(0, 300, 10):
        block = bench.until(second + 10, since_s=second)
        arrived_us = block.end_us
        if second >= 200:
            block = replace(block, times_us=block.times_us + step_s * 1_000_000)
        if second == 200 and step_s < 0:
            processor.process(ClockSetBack())
        results.extend(processor.process(block, arrived_us))
    results.extend(processor.process(EndOfRecording()))
    (fault,) = happened(results)
    assert (fault.duration_s, fault.self_extinguished) == (approx(160, abs=1.5), True)
    assert [event.ongoing for event in results.events if event.id == fault.id] == [True, False]
    assert statuses(results, "sustained_fault")[-1] == "cleared"
    assert "escalated" not in statuses(results, "sustained_fault")


@pytest.mark.parametrize("factor", [-1, -2.5, 0.2, 3j, 4])
@pytest.mark.parametrize("frame_s", [0.04, 1])
def test_one_wild_voltage_is_no_fault_where_no_measured_u0_denies_it(factor, frame_s):
    bench = Bench(100 * frame_s, "solid", frame_s, phase_currents=True)
    bench.load_a *= 3
    block = bench.block(lambda channel: channel.role not in (Role.U0, Role.IR))
    assert not happened(bench.run(scaled(block, Channel(Role.UC), factor, 50), **NO_SITE))


@pytest.mark.parametrize("seed", range(30))
def test_a_clip_of_damaged_values_and_odd_length_is_analysed_to_its_end(seed):
    rng = np.random.default_rng(seed)
    frame_s, frames = rng.choice([1 / 120, 0.04, 0.1]), rng.choice([3, 4, 6, 12, 40])
    bench = Bench(frames * frame_s, "solid", frame_s, phase_currents=True)
    block = replace(bench.block(lambda channel: rng.random() < 0.9), recorded=True)
    for factor in (0, np.nan, -3, 0.5j):
        start, column = rng.integers(frames), rng.random(len(block.channels)) < 0.2
        block.values[start : start + rng.integers(1, 20), column] *= factor
    results = bench.run(block, **(NO_SITE if seed % 2 else {}))
    assert not [e.summary for e in results.events if re.search(r"\b(nan|inf)\b", e.summary)]


def test_a_residual_current_that_a_tuned_neutral_does_not_feel_is_no_fault():
    bench = Bench(1800, "compensated", 10)
    bench.to_earth[bench.during(1500), 1, 0] += 3e-6j
    block = bench.block()
    column, wild = block.channels.index(Channel(Role.IR, "F1")), bench.during(1500, 1540)
    block.values[wild, column] += block.values[wild, 0] / 3800
    results = bench.run(block, neutral_inductive_a=38.0, neutral_resistive_a=1.4)
    assert not statuses(results, "sustained_fault")
    assert not happened(results)
