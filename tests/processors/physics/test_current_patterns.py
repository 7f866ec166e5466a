"""The patterns that tell faults from loads, on phasors worked by hand."""

import numpy as np
import pytest

from processors.physics.earthed_neutral import driving_phase, is_resistive
from processors.physics.open_phase import has_reached_earth, open_phase
from processors.physics.overcurrent import faulted_phases, is_forward, lag_rad

ORDER = np.exp(-2j * np.pi * np.arange(3) / 3)
VOLTAGES = 11_547 * ORDER
LOAD = 40 * ORDER * np.exp(-0.3j)
BREAK = LOAD[0] * np.array([-1, 0.5, 0.5])


def opened(added_a, u0_pu=0.0, roll=0):
    arrays = LOAD, LOAD + added_a, VOLTAGES, VOLTAGES + u0_pu * 11_547
    return open_phase(*(np.roll(array, roll) for array in arrays))


@pytest.mark.parametrize("phase", range(3))
@pytest.mark.parametrize("share", [0.15, 0.6, 1.0])
def test_a_break_gives_its_phase_and_the_share_of_load_beyond_it(phase, share):
    found = opened(share * BREAK, roll=phase)

    assert (found.phase, found.lost_share) == (phase, pytest.approx(share))


@pytest.mark.parametrize(
    "added_a",
    [
        LOAD[0] * 0.6 * (-0.15 * ORDER - 0.85 * ORDER.conj()),
        0.5 * BREAK + [60, 0, 0],
        LOAD[0] * np.array([-0.7, 0, 0]),
    ],
    ids=["motors beyond it", "down on the source side", "four-wire"],
)
def test_a_break_is_seen_through(added_a):
    assert opened(added_a).phase == 0


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("roll", range(3))
@pytest.mark.parametrize(
    "added_a",
    [0.4 * LOAD, 0.3 * (LOAD[0] - LOAD[1]) * np.array([1, -1, 0]), 0.3 * LOAD * [1, 0, 0]],
    ids=["three-phase", "two-phase", "single-phase"],
)
def test_no_load_is_a_break(added_a, roll, sign):
    assert opened(sign * added_a, roll=roll) is None


@pytest.mark.parametrize("fault_rad", np.radians([-85, -45, 0, 45, 85]))
def test_nor_is_an_earth_fault_on_a_feeder_with_much_cable(fault_rad):
    u0_pu = -np.cos(fault_rad) * np.exp(-1j * fault_rad)
    fault_a = 50 * (1 + u0_pu)

    assert opened(np.array([fault_a, 0, 0]) + 1j * u0_pu * 60 / 3, u0_pu) is None


@pytest.mark.parametrize(
    ("earth_a", "error_a", "reached"),
    [(0.5 - 0.3j, 0.05, True), (-0.3 - 0.3j, 0.05, True), (-0.3j, 0.02, False), (-3j, 0.3, None)],
)
def test_active_current_tells_that_a_conductor_is_down(earth_a, error_a, reached):
    assert has_reached_earth(earth_a * ORDER[1], error_a, VOLTAGES[1]) is reached


@pytest.mark.parametrize(
    ("added_a", "phases"),
    [
        ([-300, -300, 700], (2,)),
        ([0, 1000, -1000], (1, 2)),
        (1000 * ORDER * [1, 1, 0], (0, 1)),
        (1000 * ORDER, (0, 1, 2)),
    ],
)
def test_the_faulted_phases_are_found_whatever_the_zero_sequence(added_a, phases):
    assert faulted_phases(np.array(added_a, complex)) == phases


def test_a_fault_draws_lagging_current_and_a_sag_gives_it_back():
    assert is_forward(lag_rad(np.array([900 * np.exp(-1.4j), 0, 0]), VOLTAGES))
    assert not is_forward(lag_rad(-0.3 * LOAD, VOLTAGES))


@pytest.mark.parametrize(
    ("amperes", "lag_deg", "resistive"), [(10, 2, True), (10, 18, False), (600, 70, True)]
)
def test_only_a_heavy_fault_lags_as_a_load_does(amperes, lag_deg, resistive):
    residual_a = amperes * ORDER[2] * np.exp(-1j * np.radians(lag_deg))

    assert driving_phase(residual_a, VOLTAGES) == (2, pytest.approx(np.radians(lag_deg)))
    assert is_resistive(residual_a, VOLTAGES[2]) is resistive


@pytest.mark.parametrize(("earth_a", "reached"), [(-30, None), (0, None), (20, None), (200, True)])
def test_on_four_wires_only_a_heavy_current_tells_that_a_conductor_is_down(earth_a, reached):
    assert has_reached_earth(earth_a, 0.05, VOLTAGES[0], four_wire=True) is reached
