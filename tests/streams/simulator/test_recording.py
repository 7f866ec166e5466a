"""The circuit against closed-form physics."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from streams.simulator import (
    BlownFuse,
    CapacitorSwitching,
    CoilStep,
    EarthFault,
    EmanuelArc,
    LineSwitching,
    LoadSwitching,
    Recording,
    Restrikes,
    ScenarioError,
    ShortCircuit,
    Trip,
)
from tests.streams.simulator.measure import (
    admittance_s,
    phasor,
    plain_network,
    signal,
    strongest_hz,
    total_admittance_s,
    window,
    with_lines,
)

EARTHINGS = ["isolated", "compensated", "resistor"]


def ideal(network, *incidents, **options):
    return Recording(network, incidents, meter_error=0, **options)


def fault(ohms, **more):
    return EarthFault(**{"start_s": 0.2, "feeder": "F2", "phase": "A", **more}, resistance_ohm=ohms)


def change(block, *where, at_s):
    return phasor(block, *where, at_s=at_s) - phasor(block, *where, at_s=0)


@pytest.mark.parametrize("earthing", EARTHINGS)
def test_a_healthy_network_repeats_itself_from_its_first_cycle(earthing):
    values = ideal(plain_network(earthing), duration_s=1).block().values
    assert np.all(abs(values[:128] - values[-128:]).max(axis=0) <= 1e-5 * abs(values).max(axis=0))


@pytest.mark.parametrize("earthing", EARTHINGS)
@pytest.mark.parametrize("ohms", [500, 10e3, 500e3])
def test_the_neutral_shifts_as_a_divider_of_fault_and_network(earthing, ohms):
    network = with_lines(plain_network(earthing), load_a=0.0)
    block = ideal(network, fault(ohms, distance_km=0.1), duration_s=2.4, rate_hz=2000).block()
    expected_v = -phasor(block, "ua", at_s=0) / (1 + ohms * total_admittance_s(network))
    assert change(block, "u0", at_s=2.2) == approx(expected_v, rel=0.02)


def test_only_the_faulty_feeder_and_section_carry_more_than_their_own_admittance():
    network = with_lines(plain_network("resistor", points=2), load_a=0.0)
    line = network.line("F2")
    block = ideal(network, fault(2000), duration_s=0.6).block()
    shift_v, fault_a = change(block, "u0", at_s=0.4), phasor(block, "ua", at_s=0.4) / 2000

    def unexplained_a(feeder, point=None, share=1.0):
        own_a = share * admittance_s(network.line(feeder)) * shift_v
        return change(block, "ir", feeder, point, at_s=0.4) - own_a

    assert [km / line.length_km for _, km in line.points] == approx([1 / 3, 2 / 3], abs=0.001)
    assert unexplained_a("F2") == approx(fault_a, rel=0.02)
    assert unexplained_a("F2", "P1", 2 / 3) == approx(fault_a, rel=0.02)
    assert unexplained_a("F2", "P2", 1 / 3) == approx(0, abs=0.01 * abs(fault_a))
    assert unexplained_a("F1") == approx(0, abs=0.01 * abs(fault_a))


@pytest.mark.parametrize("distance_km", [3, 9])
def test_the_charge_transient_rings_at_the_fault_loop_s_resonance(distance_km):
    network = with_lines(plain_network("isolated"), load_a=0.0, eddy_share=0.0)
    # With all the capacitance at the busbar, the two healthy phases charge through one loop.
    network = replace(
        network,
        lines=(
            replace(network.lines[0], cable=True, length_km=0.01, capacitance_f=(2e-6,) * 3),
            replace(network.lines[1], length_km=10, capacitance_f=(1e-9,) * 3),
        ),
    )
    line = network.line("F2")
    source_h = 1e-3 * network.source_mh
    line_h = 1e-3 * distance_km * (2 * line.l1_mh_per_km + line.l0_mh_per_km) / 3
    # The loop resonates where ωL = 1/(3ωC) + (2/3)/(ωC − 1/ωLs): a quadratic in ω²C.
    roots = np.roots([3 * line_h * source_h, -3 * (line_h + source_h), 1])
    expected_hz = np.sqrt(roots.min() / 2.01e-6) / (2 * np.pi)

    block = ideal(network, fault(0.1, distance_km=distance_km), rate_hz=20_000).block()
    current_a = signal(block, "ir", "F2")
    transient_a = current_a[window(block, 0.2, 0.24)] - current_a[window(block, 0.4, 0.44)]
    assert 100 < expected_hz < 800
    assert strongest_hz(transient_a, block.rate_hz, 100) == approx(expected_hz, rel=0.01)


def test_eddy_currents_damp_the_lines_kilohertz_ringing_within_a_cycle():
    def late_ringing_a(eddy_share):
        network = with_lines(plain_network("resistor"), eddy_share=eddy_share)
        block = ideal(network, fault(5000), rate_hz=20_000).block()
        return np.diff(signal(block, "ir", "F2")[window(block, 0.22, 0.24)], 3).std()

    assert late_ringing_a(0.2) < 0.1 * late_ringing_a(0.0)


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
def test_after_the_arc_the_neutral_rings_at_the_resonance_of_its_inductance(earthing):
    network = plain_network(earthing)
    recording = ideal(network, fault(20, duration_s=0.1), duration_s=1.6, rate_hz=2000)
    block, (truth,) = recording.block(), recording.truth
    u0_v = signal(block, "u0")
    ringing_v = u0_v[window(block, 0.32, 1.52)] - np.tile(u0_v[window(block, 0, 0.2)], 6)
    expected_hz = 50 * np.sqrt(network.inductive_a / network.capacitive_a)
    assert strongest_hz(ringing_v, block.rate_hz) == approx(expected_hz, abs=0.3)
    assert (truth.self_extinguished, truth.subharmonic_hz) == (True, approx(expected_hz))
    assert 0.1 <= truth.duration_s <= 0.111


def test_a_short_circuit_draws_what_source_and_line_allow_and_a_trip_ends_it_cleanly():
    network = with_lines(plain_network("isolated"), load_a=0.0)
    line = network.line("F1")
    short = ShortCircuit(start_s=0.1, feeder="F1", distance_km=5, resistance_ohm=2, duration_s=0.5)
    trip = Trip(start_s=0.5, feeder="F1", dead_s=0.3)
    block = ideal(network, short, trip, duration_s=1).block()
    source_ohm = 0.1 * np.pi * network.source_mh * (0.1 + 1j)
    line_ohm = 5 * (line.r1_ohm_per_km + 0.1j * np.pi * line.l1_mh_per_km)
    expected_a = 20e3 / abs(2 * (source_ohm + line_ohm) + 2)
    assert abs(phasor(block, "ib", "F1", at_s=0.3)) == approx(expected_a, rel=0.01)
    assert abs(signal(block, "ib", "F1")[window(block, 0.53, 0.8)]).max() < 0.01
    assert abs(signal(block, "ub")).max() < 2 * np.sqrt(2) * network.nominal_v
    assert signal(block, "breaker", "F1")[[3100, 3400, 5100, 5200]].tolist() == [1, 0, 0, 1]
    assert signal(block, "breaker", "F2").all()


def test_restrikes_come_each_half_cycle_when_isolated_and_seldom_with_a_coil():
    arcing = fault(20, arc=Restrikes(strike_pu=0.8))
    isolated = ideal(plain_network("isolated"), arcing, duration_s=0.7)
    compensated = ideal(plain_network("compensated"), arcing, duration_s=0.7)
    assert isolated.truth[0].strikes == approx(50, abs=3)
    assert 2 <= compensated.truth[0].strikes <= 15
    assert abs(signal(isolated.block(), "ub")).max() > 2 * np.sqrt(2) * 11_547


def test_an_emanuel_arc_conducts_only_beyond_its_two_voltages():
    arc = EmanuelArc(positive_pu=0.3, negative_pu=0.5, flicker=0)
    network = with_lines(
        plain_network("resistor"), capacitance_f=(1e-9,) * 3, leakage_siemens=(1e-9,) * 3
    )
    block = ideal(network, fault(5000, distance_km=0, arc=arc)).block()
    voltage_v, current_a = signal(block, "ua")[1400:], signal(block, "ir", "F2")[1400:]
    peak_v = np.sqrt(2) * network.nominal_v
    expected_a = (voltage_v - np.clip(voltage_v, -0.5 * peak_v, 0.3 * peak_v)) / 5000
    assert current_a == approx(expected_a, abs=0.03 * expected_a.max())


def test_switched_equipment_draws_its_rating():
    network = plain_network("compensated")
    block = ideal(
        network,
        LoadSwitching(start_s=0.2, feeder="F1", current_a=10, phases="BC"),
        CapacitorSwitching(start_s=0.2, feeder="F2", current_a=10),
        duration_s=0.8,
    ).block()
    turn = phasor(block, "ua", at_s=0.6) / network.nominal_v
    assert abs(change(block, "ib", "F1", at_s=0.6)) == approx(10, rel=0.1)
    assert change(block, "ia", "F1", at_s=0.6) == approx(0, abs=0.2)
    assert change(block, "ia", "F2", at_s=0.6) / turn == approx(10j, rel=0.1)
    assert change(block, "u0", at_s=0.6) == approx(0, abs=10)


@pytest.mark.parametrize("change_a", [1.0, -1.0])
def test_a_coil_step_moves_the_neutral_along_the_resonance_curve(change_a):
    network = plain_network("compensated")
    block = ideal(network, CoilStep(start_s=0.2, change_a=change_a), duration_s=2).block()
    after = replace(network, inductive_a=network.inductive_a + change_a)
    ratio = phasor(block, "u0", at_s=1.8) / phasor(block, "u0", at_s=0)
    assert ratio == approx(total_admittance_s(network) / total_admittance_s(after), rel=0.02)


def test_a_switched_section_adds_its_capacitance_to_the_feeder():
    network = plain_network("resistor")
    section = LineSwitching(start_s=0.2, feeder="F1", capacitive_a=2, asymmetry=(0, 0, 0))
    block = ideal(network, fault(100, start_s=-1), section, duration_s=0.8).block()
    before, after = (
        phasor(block, "ir", "F1", at_s=t) / phasor(block, "u0", at_s=t) for t in (0, 0.6)
    )
    assert (after - before).imag * network.nominal_v == approx(2, rel=0.03)


def test_a_loop_circulates_residual_current_between_its_two_feeders():
    block = ideal(plain_network("isolated", loop=True)).block()
    first, second, third = (phasor(block, "ir", f, at_s=0) for f in ("F1", "F2", "F3"))
    assert abs(first) > 3 * abs(first + second)
    assert first + second + third == approx(0, abs=0.01)


def test_the_injected_signal_returns_through_the_fault():
    network = plain_network("isolated", injected_hz=225)
    block = ideal(network, fault(1, distance_km=0)).block()
    faulty, healthy = (abs(phasor(block, "ir", f, at_s=0.3, hz=225)) for f in ("F2", "F1"))
    assert faulty == approx(network.injected_a, rel=0.15)
    assert healthy < 0.1 * faulty


def test_a_harmonic_beyond_the_sampling_rate_does_not_fold_back():
    network = replace(with_lines(plain_network("isolated"), load_a=0.0), harmonics=((37, 0.01),))
    true_v = abs(phasor(ideal(network, rate_hz=20_000).block(), "ua", at_s=0, hz=1850))
    folded_v = abs(phasor(ideal(network, rate_hz=2000).block(), "ua", at_s=0, hz=150))
    assert folded_v / true_v == approx((800 / 1850) ** 6, rel=0.02)


def test_a_blown_fuse_changes_voltage_readings_and_no_current():
    network = plain_network("isolated")
    block = ideal(network, BlownFuse(start_s=0.2, phase="B", remaining_pu=0)).block()
    assert abs(phasor(block, "ub", at_s=0.3)) == 0
    assert abs(phasor(block, "u0", at_s=0.3)) == approx(network.nominal_v / 3, rel=0.03)
    assert change(block, "ir", "F1", at_s=0.3) == approx(0, abs=1e-6)


def test_blocks_join_into_the_same_samples_whatever_their_size():
    recording = Recording(plain_network("isolated"), [fault(20, arc=Restrikes())])
    blocks = list(recording.blocks(0.037))
    assert np.array_equal(np.vstack([b.values for b in blocks]), recording.block().values)
    assert [b.start_us for b in blocks[1:]] == approx([b.end_us for b in blocks[:-1]], abs=1, rel=0)


def test_an_endless_recording_yields_blocks_as_it_goes():
    blocks = Recording(plain_network("isolated"), duration_s=np.inf).blocks(1)
    assert [len(next(blocks).values) for _ in range(3)] == [6400] * 3


def test_meters_add_their_stated_noise():
    network = plain_network("isolated")
    noisy, clean = Recording(network).block(), ideal(network).block()
    assert np.std(signal(noisy, "ir", "F1") - signal(clean, "ir", "F1")) == approx(0.008, rel=0.1)


@pytest.mark.parametrize(
    ("incident", "message"),
    [
        (fault(10, feeder="F9"), "no feeder 'F9'"),
        (fault(10, distance_km=500), "no fault can be at 500 km"),
        (fault(0), "above 0"),
        (Trip(start_s=0.1, feeder="F9"), "no feeder 'F9'"),
        (CoilStep(start_s=0.1, change_a=-500), "A of coil"),
    ],
)
def test_an_incident_that_does_not_fit_the_network_is_refused(incident, message):
    with pytest.raises(ScenarioError, match=message):
        ideal(plain_network("compensated"), incident).block()
