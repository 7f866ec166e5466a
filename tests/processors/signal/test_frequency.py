import numpy as np
import pytest

from processors.readings import Table
from processors.signal.frequency import nominal_frequency_hz, track_frequency_hz
from processors.signal.sequence import sequence_components
from processors.site import Substation
from tests.processors.runs import rows, run, three_phase


@pytest.mark.parametrize("mains_hz", [47.0, 49.97, 52.0, 57.0, 62.0])
def test_frequency_is_tracked_over_both_ranges_with_no_nominal_given(mains_hz):
    results = run(Substation(id="s"), [three_phase(mains_hz, rate_hz=4096, harmonics={5: 0.05})])

    assert rows(results, Table.BUSBAR, "frequency_hz") == pytest.approx(mains_hz, abs=0.001)


def test_frequency_survives_the_collapse_of_a_phase():
    voltages = three_phase(49.4).values
    voltages[500:, 0] = 0

    assert track_frequency_hz(voltages, 6400, 50, 50) == pytest.approx(49.4, abs=0.002)


def test_a_jump_of_phase_is_not_a_change_of_frequency():
    voltages = np.delete(three_phase(49.4).values, slice(600, 615), axis=0)

    assert track_frequency_hz(voltages, 6400, 50, 50) == pytest.approx(49.4, abs=0.002)


@pytest.mark.parametrize("noise_v", [0, 1])
def test_a_dead_busbar_has_no_frequency(noise_v):
    dead = np.random.default_rng(0).normal(0, noise_v, (1400, 3)).astype(np.float32)

    assert track_frequency_hz(dead, 6400, 50, 50) is None


@pytest.mark.parametrize("rotation", [1, -1], ids=["ABC", "ACB"])
def test_sequence_components_of_one_lost_phase(rotation):
    phases = np.array([0, 1, 1]) * np.exp(-2j * np.pi * rotation * np.arange(3) / 3)

    assert sequence_components(phases) == pytest.approx((2 / 3, -1 / 3))


def test_a_quiet_neutrals_noise_does_not_hide_the_mains_in_a_small_current():
    u0_v = np.random.default_rng(0).normal(0, 5, 400)
    residual_a = 0.1 * np.sin(2 * np.pi * 60 * np.arange(400) / 1600)

    assert nominal_frequency_hz(np.column_stack([u0_v, residual_a]), 1600) == 60
    assert nominal_frequency_hz(u0_v[:, None], 1600) is None
