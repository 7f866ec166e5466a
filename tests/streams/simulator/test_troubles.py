"""Load and sensors: each trouble shows where it should, and moves no neutral."""

import json

import numpy as np
import pytest
from pytest import approx

from streams.simulator import History, SectionMove, Weather, random_history
from streams.simulator.fleets.export import write_files
from streams.simulator.fleets.fleet import Fleet, Station
from streams.simulator.histories import troubles
from streams.simulator.histories.random_histories import HISTORIES
from tests.streams.simulator.measure import plain_network, signal

HOUR, DAY = 3600, 86_400
NETWORK = plain_network("isolated")


def day(*changes):
    return History(NETWORK, changes, frame_hz=0.1, meter_error=0, phase_currents=True).block()


def added_a(*changes, feeder="F1"):
    """To the residual current, against the source's voltage."""
    with_it, without = day(*changes), day()
    np.testing.assert_array_equal(signal(with_it, "u0"), signal(without, "u0"))
    source_v = signal(without, "ua") - signal(without, "u0")
    change_a = signal(with_it, "ir", feeder) - signal(without, "ir", feeder)
    return change_a * NETWORK.nominal_v / source_v


def test_load_in_a_sensor_follows_a_solar_plant_into_reverse():
    added = added_a(
        troubles.LoadInSensor(feeder="F1", gain=1e-3j), troubles.SolarPlant(feeder="F1")
    )
    assert added.imag[0] > 0 > added.imag[11 * 360 : 13 * 360].min()
    assert abs(added.real).max() < 1e-4


def test_a_sensor_s_offset_steps_and_drifts():
    offset = troubles.SensorOffset(feeder="F1", start_s=DAY / 2, step_a=0.1, drift_a_per_day=0.2j)
    assert added_a(offset)[[0, DAY // 20, -1]] == approx([0, 0.1, 0.1 + 0.1j], abs=1e-4)


def test_a_sensor_s_noise_does_not_average_out():
    noise = added_a(troubles.SensorNoise(feeder="F1", frame_a=0.04))
    assert noise.std() == approx(0.04, rel=0.2)
    assert noise.reshape(24, -1).mean(axis=1).std() > 0.008


def test_wild_frames_are_rare_and_large():
    sizes_a = abs(added_a(troubles.WildFrames(feeder="F1")))
    assert 0.001 < (sizes_a > 2).mean() < 0.02
    assert np.median(sizes_a) < 1e-4


def test_a_loop_s_current_leaves_on_one_feeder_and_returns_on_the_other():
    loop = troubles.ClosedLoop(feeder="F1", other="F2")
    assert abs(added_a(loop)).min() > 0.01
    assert added_a(loop) == approx(-added_a(loop, feeder="F2"), abs=1e-4)


def test_a_local_shower_wets_only_its_own_feeder():
    history = History(NETWORK, [Weather(start_s=0, feeders=("F2",))])
    dry, wet = history.network_at(DAY).lines, history.network_at(2 * HOUR).lines
    assert [a.leakage_siemens != b.leakage_siemens for a, b in zip(dry, wet, strict=True)] == [
        0,
        1,
        0,
    ]


def test_sections_carry_load_out_of_proportion_to_their_length_and_some_none():
    changes = random_history(3, "switching", network=NETWORK, duration_s=10 * DAY).changes
    loads = [move.load_a / move.capacitive_a for move in changes if isinstance(move, SectionMove)]
    assert min(loads) == 0
    assert np.std(loads) > np.mean(loads) / 2


@pytest.mark.parametrize("what", HISTORIES)
def test_every_history_is_written_out_with_its_truth(what, tmp_path):
    history = random_history(1, what, duration_s=600)
    write_files(tmp_path, [Fleet([Station(history)])])
    (truth,) = json.loads((tmp_path / "truth.json").read_text())["substations"]
    assert len(truth["phasors"]["changes"]) == sum(c.start_s < 600 for c in history.changes)
