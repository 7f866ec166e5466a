"""Solid earthing, broken conductors, iron and partial views, against closed-form physics."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from processors.blocks import Channel, Role
from streams.simulator import (
    BrokenConductor,
    ChannelOffset,
    EarthFault,
    Inrush,
    LoadSwitching,
    MotorStart,
    Recording,
    Sag,
    ScenarioError,
    Trip,
    View,
    random_case,
    random_network,
)
from tests.streams.simulator.measure import phasor, plain_network, signal, strongest_hz, window

E = 20e3 / 3**0.5
HERE = {"start_s": 0.2, "feeder": "F1"}


def block_of(network, *incidents, **options):
    options = {"duration_s": 0.8, "rate_hz": 2000, "meter_error": 0} | options
    return Recording(network, incidents, **options).block()


def currents(block, at_s):
    return np.array([phasor(block, role, "F1", at_s=at_s) for role in ("ia", "ib", "ic")])


def test_a_solid_earth_fault_draws_three_e_over_the_sequence_impedances():
    network = plain_network("solid")
    fault = EarthFault(**HERE, phase="A", resistance_ohm=5, distance_km=4)
    line, w = network.line("F1"), 0.1j * np.pi
    z1 = network.source_mh * w * (1 - 0.1j) + 4 * (line.r1_ohm_per_km + w * line.l1_mh_per_km)
    z0 = 3 * (E / network.resistive_a + w * network.neutral_mh)
    z0 += 4 * (line.r0_ohm_per_km + w * line.l0_mh_per_km)
    residual_a = phasor(block_of(network, fault), "ir", "F1", at_s=0.5)
    assert abs(residual_a) == approx(3 * E / abs(2 * z1 + z0 + 15), rel=0.03)


def test_a_single_phase_load_returns_through_the_neutral_and_needs_one():
    load = LoadSwitching(**HERE, current_a=20, phases="B")
    block = block_of(plain_network("solid", four_wire=True), load)
    before, after = (phasor(block, "ir", "F1", at_s=at_s) for at_s in (0, 0.5))
    assert abs(before) > 1
    assert abs(after - before) == approx(20, rel=0.15)
    with pytest.raises(ScenarioError, match="needs solid earthing"):
        block_of(plain_network("isolated"), load)


@pytest.mark.parametrize("beyond", [1.0, 0.5])
def test_a_hanging_conductor_hands_half_its_current_to_each_of_the_others(beyond):
    block = block_of(
        plain_network("resistor"), BrokenConductor(**HERE, phase="A", load_beyond=beyond)
    )
    before = currents(block, 0)
    change = (currents(block, 0.5) - before) / before[0]
    assert change == approx(beyond * np.array([-1, 0.5, 0.5]), abs=0.06)


@pytest.mark.parametrize(("down", "u0_pu"), [("source", 1.0), ("load", 0.5)])
def test_the_end_that_lies_on_the_ground_decides_the_neutral_voltage(down, u0_pu):
    conductor = BrokenConductor(**HERE, phase="A", down=down, resistance_ohm=20)
    block = block_of(plain_network("isolated"), conductor)
    assert abs(phasor(block, "u0", at_s=0.5)) / E == approx(u0_pu, rel=0.12)


def test_a_single_pole_trip_leaves_two_phases_carrying_load():
    block = block_of(plain_network("solid", four_wire=True), Trip(**HERE, phases="B"))
    assert (abs(currents(block, 0.5)) > 1).tolist() == [True, False, True]


def test_line_side_voltages_die_with_the_trip_and_the_busbar_s_do_not():
    fault = EarthFault(**HERE, phase="A", resistance_ohm=5)
    for line_side, left_pu in ((True, 0), (False, 1)):
        view = View(bay="F1", line_side=line_side)
        block = block_of(plain_network("solid"), fault, Trip(start_s=0.3, feeder="F1"), view=view)
        assert abs(phasor(block, "ub", at_s=0.5)) / E == approx(left_pu, abs=0.02)


def test_a_sag_upstream_lowers_the_voltage_and_moves_no_neutral():
    sag = Sag(start_s=0.2, duration_s=0.35, remaining_pu=0.6, phases="A")
    block = block_of(plain_network("isolated"), sag)
    sizes = [abs(phasor(block, "ua", at_s=at_s)) / E for at_s in (0.3, 0.6)]
    assert sizes == approx([0.6, 1], abs=0.03)
    assert abs(phasor(block, "u0", at_s=0.3)) < 0.02 * E


def test_inrush_is_one_sided_rich_in_the_second_harmonic_and_dies_away():
    block = block_of(plain_network("isolated"), Inrush(**HERE, rated_a=60))
    early, late = (abs(phasor(block, "ia", "F1", at_s=t, hz=100)) for t in (0.2, 0.6))
    assert early > 0.2 * abs(currents(block, 0.2) - currents(block, 0))[0]
    assert late < early / 2


def test_a_motor_draws_six_times_its_current_until_it_has_run_up():
    block = block_of(plain_network("isolated"), MotorStart(**HERE, current_a=10, run_up_s=0.35))
    added = [abs(currents(block, at_s) - currents(block, 0))[0] for at_s in (0.22, 0.6)]
    assert added == approx([57, 10], rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_ferroresonance_goes_on_at_half_the_mains_frequency(seed):
    recording = random_case(seed, "ferroresonance", rate_hz=1000)
    block, network = recording.block(), recording.network
    late_v = signal(block, "u0")[window(block, 1.8, 2.4)]
    assert late_v.std() > 0.25 * network.nominal_v
    assert strongest_hz(late_v, 1000) == approx(network.nominal_hz / 2, abs=1)
    assert recording.truth[-1].subharmonic_hz == approx(network.nominal_hz / 2, abs=1)


def test_a_tail_decays_on_its_own_channel_however_the_samples_are_cut():
    tail = ChannelOffset(**HERE, role=Role.IR, size=30, decay_s=0.1)
    plain, tailed = (Recording(random_network(1), i, rate_hz=1000) for i in ([], [tail]))
    added = np.vstack([b.values for b in tailed.blocks(0.07)]) - plain.block().values
    column = plain.channels.index(Channel(Role.IR, "F1"))
    assert added[[100, 300], column] == approx([0, 30 / np.e], abs=0.01)
    assert not np.delete(added, column, axis=1).any()


def test_a_view_hides_channels_and_changes_none():
    whole, part = (
        random_case(2, rate_hz=1000, view=v).block() for v in ("whole", "residuals_only")
    )
    assert {channel.role for channel in part.channels} == {Role.U0, Role.IR}
    assert np.array_equal(signal(part, "u0"), signal(whole, "u0"))


@pytest.mark.parametrize("frame_hz", [10, 120])
def test_a_pmu_s_phasors_keep_their_size_and_turn_with_the_slip(frame_hz):
    network = replace(plain_network("isolated"), frequency_hz=50.2)
    recording = Recording(network, rate_hz=3210, meter_error=0)
    block = recording.phasors(frame_hz)
    voltage = block.values[:, 0]
    assert np.diff(block.times_us) == approx(1e6 / frame_hz, abs=1)
    assert abs(voltage) == approx(signal(recording.block(), "ua").std(), rel=0.005)
    assert np.angle(voltage[1:] / voltage[:-1]) == approx(0.4 * np.pi / frame_hz, abs=1e-3)
