"""Faults where the neutral is earthed, and the currents have to tell."""

from dataclasses import replace

import numpy as np
import pytest

import zeroseq
from processors.blocks import PHASE_CURRENTS, PHASE_VOLTAGES, Role
from processors.events import FAULT_KINDS, EventKind, Verdict
from processors.site import BUS, Substation
from streams.simulator import (
    EarthFault,
    EmanuelArc,
    LoadSwitching,
    Recording,
    Trip,
    random_case,
    random_network,
)
from tests.processors.runs import earth_faults, final_events, only, piece, run

UNKNOWN = Substation(id="s")
SOLID, THROUGH_AN_IMPEDANCE = 0, 1


def faulted(ohms, phase="B", seed=SOLID, more=(), seconds=1.0, four_wire=False, **fault):
    network = random_network(seed, earthing="solid", feeders=3, nominal_hz=50, four_wire=four_wire)
    fault = EarthFault(start_s=0.3, feeder="F2", phase=phase, resistance_ohm=ohms, **fault)
    return Recording(network, [fault, *more], duration_s=seconds, rate_hz=1600, breakers=False)


def unaided(block):
    return final_events(run(UNKNOWN, [block]))


def faults(events):
    return [event for event in events if event.kind in FAULT_KINDS]


@pytest.mark.parametrize("seed", [SOLID, THROUGH_AN_IMPEDANCE])
@pytest.mark.parametrize(("ohms", "phase"), [(5, "A"), (60, "B"), (400, "C"), (4000, "A")])
def test_with_no_site_file_a_fault_gets_its_feeder_phase_and_ohms(seed, ohms, phase):
    recording = faulted(ohms, phase, seed, distance_km=1)

    (event,) = unaided(recording.block())

    assert (event.kind, event.feeder, event.phase) == (EventKind.EARTH_FAULT, "F2", phase)
    assert event.resistance_ohm == pytest.approx(ohms, rel=0.05, abs=1)
    assert (event.start_us - recording.start_us) / 1e6 == pytest.approx(0.3, abs=0.005)
    assert (event.verdict, event.arcing) == (Verdict.PERMANENT, False)


@pytest.mark.parametrize("four_wire", [False, True])
def test_a_high_impedance_arc_is_a_fault_even_among_single_phase_loads(four_wire):
    (event,) = unaided(faulted(1500, four_wire=four_wire, arc=EmanuelArc()).block())

    assert (event.kind, event.feeder, event.phase) == (EventKind.EARTH_FAULT, "F2", "B")
    assert event.arcing


def test_a_single_phase_load_is_switching_and_a_small_resistive_step_is_not_assessed():
    recording = faulted(1200, four_wire=True)
    load = LoadSwitching(start_s=0.3, feeder="F2", current_a=20, phases="B")

    (switched,) = unaided(replace(recording, incidents=[load]).block())
    (doubtful,) = unaided(recording.block())

    assert (switched.kind, switched.feeder) == (EventKind.LOAD_SWITCHING, "F2")
    assert "phase B" in switched.summary
    assert (doubtful.kind, doubtful.verdict) == (EventKind.DISTURBANCE, Verdict.NOT_ASSESSED)
    assert "Phase B of F2 drew a resistive current" in doubtful.summary


@pytest.mark.parametrize("view", ["whole", "line_side"])
@pytest.mark.parametrize("what", ["fast_trip", "single_pole_trip"])
def test_a_fault_that_a_breaker_clears_in_cycles_is_permanent(what, view):
    network = random_network(SOLID, earthing="solid", feeders=3)
    recording = random_case(1, what, network=network, view=view, rate_hz=1600, breakers=False)
    truth, events = recording.truth[0], unaided(recording.block())

    (event,) = faults(events)

    assert (event.feeder, event.phase) == (truth.feeder, truth.phase)
    assert (event.verdict, event.self_extinguished) == (Verdict.PERMANENT, False)
    assert event.duration_s == pytest.approx(truth.duration_s, abs=0.015)
    assert EventKind.BROKEN_CONDUCTOR not in [event.kind for event in events]


@pytest.mark.parametrize("seed", [SOLID, THROUGH_AN_IMPEDANCE])
def test_with_line_data_it_gets_a_distance_too(seed):
    recording = replace(faulted(5, seed=seed, distance_km=6, seconds=0.6), rate_hz=6400)

    (event,) = final_events(run(recording.substation, recording.blocks()))

    assert event.distance_km == pytest.approx(6, abs=0.5)


def test_a_reclosure_onto_the_fault_is_a_second_fault():
    trips = [Trip(start_s=0.38, feeder="F2", dead_s=0.4), Trip(start_s=0.86, feeder="F2")]
    recording = faulted(3, more=trips, seconds=1.3)

    events = faults(unaided(recording.block()))

    assert [(e.phase, e.verdict) for e in events] == 2 * [("B", Verdict.PERMANENT)]
    assert (events[1].start_us - recording.start_us) / 1e6 == pytest.approx(0.78, abs=0.01)


def test_half_a_cycle_in_a_cable_joint_is_incipient():
    (event,) = unaided(faulted(3, duration_s=0.006).block())

    assert (event.phase, event.verdict, event.self_extinguished) == ("B", Verdict.INCIPIENT, True)


@pytest.mark.parametrize("seed", [SOLID, THROUGH_AN_IMPEDANCE])
def test_a_relay_on_a_healthy_feeder_puts_the_fault_behind_it(seed):
    block = faulted(2, seed=seed, distance_km=1, duration_s=0.2).block()

    (event,) = unaided(only(block, lambda channel: channel.feeder in (BUS, "F1")))

    assert (event.kind, event.feeder, event.phase) == (EventKind.EARTH_FAULT, BUS, "B")


def opens_faulted(block):
    return piece(block, 500, None)


def opens_dead(block):
    return replace(block, values=block.values * (np.arange(len(block.values))[:, None] >= 480))


def in_secondary_values(block):
    factors = [1 / 100 if channel.role[0] == "u" else 1 / 400 for channel in block.channels]
    return replace(block, values=block.values * np.float32(factors))


def with_an_offset(block):
    return replace(block, values=block.values + [900 * (c.role == Role.IB) for c in block.channels])


def with_the_voltages_end_missing(block):
    values = block.values.copy()
    values[1000:, [channel.role in PHASE_VOLTAGES for channel in block.channels]] = np.nan
    return replace(block, values=values)


@pytest.mark.parametrize(
    "damage",
    [opens_faulted, opens_dead, in_secondary_values, with_an_offset, with_the_voltages_end_missing],
)
def test_a_relays_file_gives_the_fault_however_it_was_taken(damage):
    block = faulted(2, distance_km=2, more=[Trip(start_s=0.45, feeder="F2")]).block()
    roles = (*PHASE_VOLTAGES, *PHASE_CURRENTS)
    block = only(block, lambda channel: channel.feeder in (BUS, "F2") and channel.role in roles)

    (event,) = faults(unaided(damage(block)))

    assert (event.kind, event.feeder, event.phase) == (EventKind.EARTH_FAULT, "F2", "B")


def test_two_phases_to_earth_are_told_from_a_short_circuit_and_from_a_fault_that_spreads():
    second = EarthFault(start_s=0.3, feeder="F2", phase="C", resistance_ohm=2)

    (together,) = unaided(faulted(2, more=[second]).block())
    first, then = unaided(faulted(2, more=[replace(second, start_s=0.5)]).block())

    assert together.kind == then.kind == first.evolved_into == EventKind.DOUBLE_EARTH_FAULT
    assert "phases B and C" in together.summary


def test_a_standing_fault_is_announced_while_it_lasts_and_again_when_over():
    recording = faulted(300, duration_s=3.0, seconds=5.0)

    first, last = earth_faults(run(UNKNOWN, recording.blocks()).events)

    assert (first.ongoing, last.ongoing, first.id) == (True, False, last.id)
    assert (last.duration_s, last.self_extinguished) == (pytest.approx(3.0, abs=0.03), True)


@pytest.mark.parametrize(("sag", "verdict"), [(0.5, "permanent"), (1.0, "not_assessed")])
def test_a_file_with_two_phases_at_earth_throughout_is_not_normal(tmp_path, sag, verdict):
    times_s, order = np.arange(1200) / 4000, np.exp(-2j * np.pi / 3 * np.arange(3))
    lost_v = sag * 11_547 * order * [0, 1, 1]
    phasors = np.concatenate([11_547 * order - lost_v, 50 * order + lost_v / 3j])
    waves = np.sqrt(2) * (phasors * np.exp(100j * np.pi * times_s)[:, None]).real
    path, header = tmp_path / "north.csv", "time,UA,UB,UC,IA,IB,IC"
    np.savetxt(path, np.column_stack([times_s, waves]), "%.5f", ",", header=header, comments="")

    assert zeroseq.analyze(path).recordings[0].verdict == verdict
