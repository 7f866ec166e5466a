"""Bad data is named as bad data, and never as a fault."""

from dataclasses import replace

import numpy as np
import pytest

from processors.blocks import StreamTrouble
from tests.processors.monitoring.bench import HOUR, PHASE, START_US, VOLTAGE_V, Bench, statuses

BAD = slice(63, 200)


def dead_busbar(frames):
    frames.u1_v[BAD], frames.u0_v[BAD], frames.residual_a[BAD] = 30, 25, 0


def blown_fuse(frames):
    frames.u1_v[BAD], frames.u2_v[BAD] = 2 * VOLTAGE_V / 3, VOLTAGE_V / 3
    frames.u0_v[BAD] = -PHASE["B"] * VOLTAGE_V / 3


def missing_voltage(frames):
    frames.u1_v[BAD] = frames.u0_v[BAD] = frames.residual_a[BAD] = np.nan


def frozen_u0(frames):
    frames.u0_v[BAD] = frames.u0_v[62] * np.exp(0.7j * np.arange(137))


def frozen_sensor(frames):
    frames.residual_a[BAD, 1] = frames.residual_a[62, 1] * np.exp(0.7j * np.arange(137))


def dead_sensor(frames):
    frames.residual_a[BAD, 1] = 0


def missing_sensor(frames):
    frames.residual_a[BAD, 1] = np.nan


def open_circuit_under_load(frames):
    frames.load_a[:] = 50
    frames.residual_a[BAD, 1] = np.random.default_rng(0).normal(0, 0.001, 137)


@pytest.mark.parametrize("site", [{}, {"nominal_kv": None}])
@pytest.mark.parametrize(
    ("spoil", "feeder"),
    [
        (dead_busbar, None),
        (blown_fuse, None),
        (missing_voltage, None),
        (frozen_u0, None),
        (frozen_sensor, "F2"),
        (dead_sensor, "F2"),
        (missing_sensor, "F2"),
        (open_circuit_under_load, "F2"),
    ],
)
def test_bad_data_raises_only_a_quality_alert_which_then_clears(spoil, feeder, site):
    bench = Bench(HOUR, "compensated")
    frames = bench.frames()
    spoil(frames)
    results = bench.run(replace(frames, u0_peak_v=abs(frames.u0_v)), **site)
    assert [(a.rule, a.feeder, a.status) for a in results.alerts] == [
        ("stream_quality", feeder, "raised"),
        ("stream_quality", feeder, "cleared"),
    ]
    assert not [event for event in results.events if event.kind == "earth_fault"]


def test_a_feeder_switched_off_and_on_again_raises_nothing():
    bench = Bench(HOUR, "compensated")
    bench.lines_s[BAD, 0] = bench.imbalance_s[BAD, 0] = 0
    bench.neutral_s[BAD] += 400e-6j
    assert not bench.run().alerts


def test_a_runner_s_complaint_stands_until_that_feeder_s_data_flows_again():
    bench = Bench(300, frame_s=1)
    frames, monitor = bench.frames(), bench.monitor()
    frames.residual_a[:200, 2] = np.nan
    trouble = StreamTrouble(START_US, "no data for 5 min", "F3")
    (alert,) = monitor.trouble(trouble).alerts
    assert (alert.feeder, "no data for 5 min" in alert.message) == ("F3", True)
    assert not monitor.trouble(trouble).alerts
    assert not monitor.advance(frames.cut(slice(0, 200))).alerts
    assert statuses(monitor.advance(frames), "stream_quality") == ["cleared"]
