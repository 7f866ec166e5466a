"""The nodal model against closed-form physics, and against the circuit."""

import numpy as np
import pytest
from pytest import approx

from streams.simulator import (
    CoilRetuning,
    CreepingFault,
    DataGap,
    History,
    Recording,
    SectionMove,
    StandingFault,
    TreeContact,
    Weather,
    random_history,
    random_network,
)
from tests.streams.simulator.measure import admittance_s, phasor, plain_network, signal

HOUR = 3600


def ideal(network, *changes, **options):
    return History(network, changes, meter_error=0, **{"duration_s": 6 * HOUR, **options})


def source_v(block):
    return signal(block, "ua") - signal(block, "u0")


def added_conductance_s(network, change, feeder):
    """The feeder's current that U0 does not explain, against a day without the change."""
    with_it, without = ideal(network, change).block(), ideal(network).block()
    shift_v = signal(with_it, "u0") - signal(without, "u0")
    current_a = signal(with_it, "ir", feeder) - signal(without, "ir", feeder)
    return (current_a - admittance_s(network.line(feeder)) * shift_v) / signal(with_it, "ua")


@pytest.mark.parametrize("earthing", ["isolated", "compensated", "resistor"])
def test_phasors_agree_with_the_circuit_solved_in_time(earthing):
    history = ideal(
        plain_network(earthing),
        StandingFault(start_s=0, feeder="F1", phase="C", initial_ohm=30e3),
        SectionMove(start_s=0, capacitive_a=1, from_feeder="F1", to_feeder="F2"),
        Weather(start_s=0, snow=True),
        phase_currents=True,
    )
    frames, network = history.block(), history.network_at(2 * HOUR)
    samples = Recording(network, meter_error=0).block()

    def sampled(*where):
        return phasor(samples, *where, at_s=0, hz=network.frequency_hz)

    for where, tolerance in [(("u0",), 0.05), (("ir", "F1"), 0.05), (("ib", "F2"), 0.12)]:
        expected = sampled(*where) / (sampled("ua") - sampled("u0"))
        assert (signal(frames, *where) / source_v(frames))[1440] == approx(expected, rel=tolerance)


def test_a_creeping_fault_shows_its_true_resistance_on_its_own_feeder_only():
    network = plain_network("isolated")
    fault = CreepingFault(start_s=HOUR, feeder="F1", phase="A", breakdown_s=7 * HOUR)
    true_s = 1 / fault.resistance_ohm(np.arange(0, 6 * HOUR, 5))
    assert added_conductance_s(network, fault, "F1") == approx(true_s, rel=0.01, abs=1e-9)
    assert abs(added_conductance_s(network, fault, "F2")).max() < 0.01 * true_s.max()


def test_a_fault_falls_at_a_steady_relative_pace_then_breaks_down_and_is_repaired():
    fault = CreepingFault(
        start_s=100,
        feeder="F1",
        phase="A",
        initial_ohm=1e6,
        final_ohm=1e4,
        breakdown_s=2100,
        repaired_s=3000,
    )
    ohms = fault.resistance_ohm(np.array([99, 100, 1100, 2099, 2100, 3000]))
    assert ohms == approx([np.inf, 1e6, 1e5, 1e4, 300, np.inf], rel=0.12)


def test_a_tree_touches_now_and_then_at_first_and_nearly_always_at_last():
    tree = TreeContact(start_s=0, feeder="F1", phase="A", breakdown_s=20 * HOUR)
    hourly = np.isfinite(tree.resistance_ohm(np.arange(0, 20 * HOUR, 5))).reshape(20, -1).mean(1)
    assert 0.15 < hourly[0] < 0.4
    assert hourly[-1] > 0.9


def test_weather_moves_every_overhead_feeder_and_sums_to_its_apparent_resistance():
    network, rain = plain_network("resistor"), Weather(start_s=HOUR, apparent_ohm=100e3)
    peaks_s = [abs(added_conductance_s(network, rain, f)).max() for f in network.feeders]
    assert min(peaks_s[:2]) > 0.1 * sum(peaks_s)
    assert 1 / sum(peaks_s) == approx(100e3, rel=0.05)


def test_retuning_moves_the_neutral_and_each_feeder_by_its_own_admittance():
    network = plain_network("compensated")
    retuning = CoilRetuning(start_s=HOUR, change_a=0.3 * network.inductive_a)
    u0_v = abs(signal(ideal(network, retuning).block(), "u0"))
    assert u0_v[800] < 0.6 * u0_v[700]
    assert abs(added_conductance_s(network, retuning, "F1")).max() < 1e-8


def test_a_section_takes_its_capacitance_to_the_other_feeder_and_brings_it_back():
    move = SectionMove(start_s=60, capacitive_a=1, from_feeder="F1", to_feeder="F2", duration_s=60)
    history = ideal(plain_network("isolated"), move)
    scale = history.network.amperes_per_farad
    before, during, after = (
        np.array([sum(line.capacitance_f) * scale for line in history.network_at(t).lines])
        for t in (55, 65, 125)
    )
    assert during - before == approx([-1, 1, 0], abs=0.01)
    assert after == approx(before, abs=0.01)


def test_phasors_turn_at_the_distance_from_the_nominal_frequency():
    history = ideal(random_network(4), duration_s=1, frame_hz=100)
    turning_hz = np.diff(np.unwrap(np.angle(source_v(history.block())))) * 100 / (2 * np.pi)
    offset_hz = history.network_at(0.5).frequency_hz - history.network.nominal_hz
    assert turning_hz.mean() == approx(offset_hz, abs=1e-4)


def test_a_gap_drops_frames_and_a_silent_feeder_reads_nan():
    gaps = [DataGap(start_s=100, duration_s=100), DataGap(start_s=300, duration_s=50, feeder="F2")]
    history = ideal(plain_network("isolated"), *gaps, duration_s=500, phase_currents=True)
    block = history.block()
    silent = {
        c.feeder for c, v in zip(block.channels, block.values.T, strict=True) if np.isnan(v).any()
    }
    assert (len(block.times_us), np.diff(block.times_us).max()) == (80, 105e6)
    assert (silent, np.isnan(block.values).sum()) == ({"F2"}, 40)
    assert [len(b.times_us) for b in history.blocks(100)] == [20] * 4


def test_blocks_join_into_the_same_frames_whatever_their_size():
    history = random_history(5, "tree", imitators=True)
    joined = np.vstack([block.values for block in history.blocks(7001)])
    np.testing.assert_allclose(joined, history.block().values, rtol=1e-3, atol=1e-4)
