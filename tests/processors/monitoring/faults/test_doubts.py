"""What the channels cannot tell is neither harmless nor a fault."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest

from processors.blocks import PHASE_VOLTAGES, EndOfRecording
from processors.busbar import BusbarProcessor
from tests.processors.monitoring.faults.bench import (
    NO_SITE,
    ORDER,
    VOLTAGE_V,
    Bench,
    happened,
    places,
)
from tests.processors.runs import piece, run

SOURCE_OHM = cmath.rect(1.5, math.radians(85))


def verdicts(results):
    return [(event.kind, event.verdict) for event in happened(results)]


def draw(bench, added_a, when, feeder=1):
    """Currents that a feeder adds, with the drop that they make across the source."""
    bench.load_a[when, feeder] += added_a
    bench.source_v[when] -= SOURCE_OHM * (added_a - added_a.mean())


def voltages(channel):
    return channel.role in PHASE_VOLTAGES


def as_clip(bench, keep=lambda channel: True):
    return replace(bench.block(keep), recorded=True)


@pytest.mark.parametrize("slip_hz", [0, 0.4, -1.5])
@pytest.mark.parametrize("shape", [ORDER, ORDER * [0, 1, 1] + [0, 0.5, 0.5]], ids=["ABC", "BC"])
@pytest.mark.parametrize(("line_deg", "verdict"), [(84, "disturbance"), (50, "not_assessed")])
def test_a_dip_is_harmless_only_at_the_angle_of_a_transmission_line(
    line_deg, verdict, shape, slip_hz
):
    bench = Bench(2, frame_s=0.02)
    fault_ohm = SOURCE_OHM + cmath.rect(3, math.radians(line_deg))
    draw(bench, VOLTAGE_V / fault_ohm * shape, bench.during(1, 1.2))
    block = bench.block(voltages)
    block.values[:] *= np.exp(2j * np.pi * slip_hz * bench.t)[:, None]
    results = bench.run(block)
    assert (verdicts(results), results.alerts) == ([("disturbance", verdict)], [])


def test_a_dip_is_from_upstream_if_every_feeder_is_measured_and_none_drew_it():
    bench = Bench(2, frame_s=0.02, phase_currents=True)
    bench.source_v[bench.during(1, 1.2)] *= cmath.rect(0.6, -0.3)
    assert verdicts(bench.run()) == [("disturbance", "disturbance")]
    (dip,) = happened(bench.run(bench.block(lambda channel: channel.feeder != "F4")))
    assert dip.verdict == "not_assessed"
    assert "needs the phase currents of every feeder" in dip.summary


@pytest.mark.parametrize("power_factor", [0.2, 0.38, 0.45])
@pytest.mark.parametrize(
    ("lasts_s", "left", "expected"),
    [
        (1.5, 2.0, ("disturbance", "disturbance")),
        (0.3, 1.0, ("disturbance", "not_assessed")),
        (0.3, 0.0, ("short_circuit", "permanent")),
    ],
    ids=["runs up", "just ends", "trips"],
)
def test_a_heavy_inductive_current_is_told_by_how_it_ends(power_factor, lasts_s, left, expected):
    bench = Bench(4, frame_s=0.02, phase_currents=True)
    draw(bench, cmath.rect(400, -math.acos(power_factor)) * ORDER, bench.during(1, 1 + lasts_s))
    bench.load_a[bench.during(1 + lasts_s), 1] *= left
    (event,) = happened(bench.run())
    assert (event.kind, event.verdict) == expected
    assert event.summary.startswith("The voltage dipped by 5%, and the current of F2")


@pytest.mark.parametrize("frame_s", [0.02, 10])
def test_load_transferred_to_a_feeder_is_no_short_circuit(frame_s):
    bench = Bench(1000 * frame_s, frame_s=frame_s, phase_currents=True)
    draw(bench, cmath.rect(550, -0.45) * ORDER, bench.during(50 * frame_s))
    assert verdicts(bench.run()) == [("disturbance", "disturbance")]


def test_a_break_on_an_unmeasured_feeder_spoils_a_clip_and_not_a_log_or_a_stream():
    def bench_of(duration_s):
        bench = Bench(duration_s, "solid", 0.04)
        draw(bench, bench.load_a[0, 1, 0] * np.array([-1, 0.5, 0.5]), bench.during(1))
        return bench

    clip, log = bench_of(2), bench_of(70)
    assert verdicts(clip.run(as_clip(clip, voltages))) == [("disturbance", "not_assessed")]
    assert not happened(clip.run(clip.block(voltages)))
    assert not happened(log.run(as_clip(log, voltages)))


@pytest.mark.parametrize(("added_a", "doubts"), [([4, 0, 0], 1), (4 * ORDER, 0)])
def test_on_four_wires_a_few_amperes_are_surely_load_only_on_all_three_phases(added_a, doubts):
    bench = Bench(2, "solid", 0.02, phase_currents=True)
    bench.load_a[:, :, 1] *= 1.2
    bench.load_a[bench.during(1), 2] += np.multiply(added_a, cmath.rect(1, -0.35))
    block = as_clip(bench)
    whole = bench.run(block)
    assert places(whole) == [("disturbance", "F3", None)] * doubts

    processor = bench.processor()
    processor.process(piece(block, 0, 60))
    restored = BusbarProcessor(bench.substation, processor.save())
    restored.process(piece(block, 60, 100))
    assert restored.process(EndOfRecording()).events == whole.events


@pytest.mark.parametrize("seed", range(5))
def test_a_clip_that_is_restless_throughout_is_normal(seed):
    bench, rng = Bench(30, "solid", 0.02), np.random.default_rng(seed)
    switched = np.cumsum(rng.random((len(bench.t), 3, 6)) < 0.002, axis=0) % 2
    bench.source_v *= 1 - 1e-3 * switched.sum(axis=2)
    assert not happened(bench.run(as_clip(bench, voltages), **NO_SITE))


@pytest.mark.parametrize(("frame_s", "doubts"), [(0.1, 1), (0.02, 0)])
def test_a_feeder_that_goes_off_between_sparse_frames_may_have_tripped(frame_s, doubts):
    bench = Bench(2, "resistor", frame_s, phase_currents=True)
    bench.trip("F4", bench.during(1))
    assert verdicts(bench.run(as_clip(bench))) == [("disturbance", "not_assessed")] * doubts


def test_a_phase_that_is_open_from_the_first_frame_is_not_normal():
    bench = Bench(300, "resistor", 5, phase_currents=True)
    results = bench.break_conductor("F2", "C", bench.during(0)).run()
    assert places(results) == [("disturbance", "F2", "C")]
    assert happened(results)[0].verdict == "not_assessed"


def test_a_neutral_that_stands_high_from_the_first_frame_is_not_normal():
    bench = Bench(5, "compensated", 0.1)
    block = bench.fault("F2", "A", 4000, bench.during(0)).block(voltages)
    assert verdicts(run(bench.substation, [block])) == [("disturbance", "not_assessed")]
