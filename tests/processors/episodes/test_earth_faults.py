"""Earth faults on the simulator, which shares no formula with the processors."""

from dataclasses import replace

import numpy as np
import pytest

from processors.blocks import PHASE_VOLTAGES, Role
from processors.events import EventKind, Verdict
from processors.site import BUS, Substation
from streams.simulator import (
    EarthFault,
    EmanuelArc,
    Recording,
    Restrikes,
    random_case,
    random_network,
)
from tests.processors.runs import earth_faults, events_of, final_events, only, piece, run

EARTHINGS = ["isolated", "compensated", "resistor"]


def faulted(earthing, resistance_ohm, phase="B", duration_s=1.2, nominal_hz=50, **fault):
    network = random_network(3, earthing=earthing, feeders=4, nominal_hz=nominal_hz)
    fault = {"feeder": "F2", "start_s": network.peak_s(phase, 0.4), **fault}
    if "lasts_s" in fault:
        fault["duration_s"] = fault.pop("lasts_s")
    incident = EarthFault(phase=phase, resistance_ohm=resistance_ohm, **fault)
    return Recording(network, [incident], duration_s=duration_s, rate_hz=4000)


@pytest.mark.parametrize("earthing", EARTHINGS)
@pytest.mark.parametrize(
    ("resistance_ohm", "phase", "nominal_hz", "verdict"),
    [
        (300, "A", 50, Verdict.PERMANENT),
        (2000, "B", 60, Verdict.PERMANENT),
        (20e3, "C", 50, Verdict.INCIPIENT),
        (400e3, "A", 60, Verdict.INCIPIENT),
    ],
)
def test_a_steady_fault_is_found_and_measured(earthing, resistance_ohm, phase, nominal_hz, verdict):
    recording = faulted(earthing, resistance_ohm, phase, nominal_hz=nominal_hz)

    (event,) = events_of(recording)

    assert (event.kind, event.feeder, event.phase) == (EventKind.EARTH_FAULT, "F2", phase)
    assert (event.start_us - recording.start_us) / 1e6 == pytest.approx(
        recording.truth[0].start_s, abs=0.02
    )
    assert event.resistance_ohm == pytest.approx(resistance_ohm, rel=0.1)
    assert (event.verdict, event.arcing, event.self_extinguished) == (verdict, False, False)


@pytest.mark.parametrize("earthing", EARTHINGS)
def test_a_busbar_fault_is_measured_from_the_neutrals_swing(earthing):
    (event,) = events_of(faulted(earthing, 800, feeder=BUS))

    assert (event.feeder, event.phase) == (BUS, "B")
    assert event.resistance_ohm == pytest.approx(800, rel=0.15)


@pytest.mark.parametrize("earthing", EARTHINGS)
@pytest.mark.parametrize("phase", "ABC")
def test_voltages_alone_name_the_phase_even_when_it_is_not_the_lowest(earthing, phase):
    block = only(faulted(earthing, 2500, phase).block(), lambda c: c.role in PHASE_VOLTAGES)

    (event,) = final_events(run(Substation(id="s"), [block]))

    assert (event.phase, event.feeder, event.resistance_ohm) == (phase, None, None)
    assert any(f.question == "resistance" and f.reason for f in event.findings)


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
def test_without_a_site_file_the_sound_phases_give_the_feeders_capacitance(earthing):
    (event,) = final_events(run(Substation(id="s"), faulted(earthing, 600).blocks()))

    assert event.resistance_ohm == pytest.approx(600, rel=0.15)


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
def test_the_ring_down_is_not_fault_time_and_gives_the_subharmonic(earthing):
    recording = faulted(earthing, 100, lasts_s=0.15, duration_s=1.8)
    truth = recording.truth[0]

    (event,) = events_of(recording)

    assert event.duration_s == pytest.approx(truth.duration_s, abs=0.02)
    assert event.subharmonic_hz == pytest.approx(truth.subharmonic_hz, abs=0.5)
    assert (event.self_extinguished, event.verdict) == (True, Verdict.INCIPIENT)
    assert (event.coil_detuning_percent is not None) == (earthing == "compensated")


@pytest.mark.parametrize("seed", range(12))
def test_restrikes_behind_a_neutral_resistor_are_on_the_right_phase(seed):
    network = random_network(seed, earthing="resistor")
    recording = random_case(seed, "restriking", network=network, duration_s=0.7)

    (event,) = events_of(recording)

    assert (event.phase, event.feeder) == (recording.truth[0].phase, recording.truth[0].feeder)


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
def test_restrikes_over_several_seconds_are_one_event(earthing):
    recording = faulted(earthing, 30, arc=Restrikes(), duration_s=4.0)

    (event,) = events_of(recording)

    assert (event.phase, event.feeder, event.arcing) == ("B", "F2", True)
    assert event.strikes == pytest.approx(recording.truth[0].strikes, rel=0.1)
    assert event.overvoltage_pu > 1.7


@pytest.mark.parametrize("earthing", EARTHINGS)
def test_an_arc_behind_a_high_resistance_is_told_by_its_distortion(earthing):
    (event,) = events_of(faulted(earthing, 8000, arc=EmanuelArc()))

    assert (event.phase, event.feeder, event.arcing) == ("B", "F2", True)
    assert event.crest_factor > 1.5
    assert abs(event.half_cycle_asymmetry) > 0.03


@pytest.mark.parametrize("earthing", EARTHINGS)
def test_an_injected_signal_does_not_hide_a_faint_fault(earthing):
    network = random_network(0, earthing=earthing, injected_hz=225)

    (event,) = events_of(random_case(0, "high_resistance", network=network, resistance_ohm=3e5))

    assert event.resistance_ohm == pytest.approx(3e5, rel=0.15)


@pytest.mark.parametrize("earthing", EARTHINGS)
def test_without_a_site_file_a_faint_fault_is_still_found(earthing):
    block = only(faulted(earthing, 3e5).block(), lambda c: c.feeder == BUS or c.role == Role.IR)

    (event,) = final_events(run(Substation(id="s"), [block]))

    assert (event.feeder, event.phase) == ("F2", "B")


def test_resistance_is_followed_as_it_falls():
    first = faulted("isolated", 3000, duration_s=4.0)
    second = replace(first.incidents[0], start_s=2.5, resistance_ohm=1500)

    (event,) = events_of(replace(first, incidents=[*first.incidents, second]))

    assert event.resistance_track[0][1] == pytest.approx(3000, rel=0.1)
    assert event.resistance_ohm == pytest.approx(1000, rel=0.1)
    assert event.time_to_minimum_s == pytest.approx(2.1, abs=0.1)


def test_a_standing_fault_is_announced_while_it_lasts_and_again_when_over():
    recording = faulted("isolated", 200, lasts_s=2.0, duration_s=5.0)

    first, last = run(recording.substation, recording.blocks()).events

    assert (first.ongoing, last.ongoing, first.id) == (True, False, last.id)
    assert last.duration_s == pytest.approx(2.0, abs=0.03)


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
def test_a_faint_fault_that_goes_after_being_handed_over_is_not_a_second_fault(earthing):
    recording = replace(faulted(earthing, 15e3, lasts_s=14, duration_s=18), rate_hz=2000)

    (event,) = earth_faults(events_of(recording))

    assert 10 < event.duration_s < 12


@pytest.mark.parametrize(
    ("earthing", "apart_s"), [("resistor", 0.6), ("isolated", 1.5), ("compensated", 1.5)]
)
def test_a_second_fault_after_the_neutral_came_back_is_its_own_event(earthing, apart_s):
    first = faulted(earthing, 200, lasts_s=0.1, duration_s=3.5)
    second = replace(first.incidents[0], start_s=0.4 + apart_s, feeder="F1", phase="C")

    events = events_of(replace(first, incidents=[*first.incidents, second]))

    assert [(e.feeder, e.phase, e.self_extinguished) for e in events] == [
        ("F2", "B", True),
        ("F1", "C", True),
    ]


def test_a_recording_that_begins_mid_fault_has_the_fault():
    recording = faulted("isolated", 50)

    (event,) = final_events(run(recording.substation, [piece(recording.block(), 2500, None)]))

    assert (event.phase, event.feeder, event.verdict) == ("B", "F2", Verdict.PERMANENT)


@pytest.mark.parametrize(("earthing", "resistance_ohm"), [("isolated", 2500), ("resistor", 900)])
def test_so_has_one_whose_neutral_is_short_of_fault_level(earthing, resistance_ohm):
    recording = faulted(earthing, resistance_ohm)

    (event,) = final_events(run(recording.substation, [piece(recording.block(), 2500, None)]))

    assert 15 < event.u0_percent < 30
    assert (event.phase, event.feeder, event.verdict) == ("B", "F2", Verdict.PERMANENT)


def test_a_fault_in_the_last_cycles_is_not_called_an_arc():
    (event,) = events_of(faulted("isolated", 200, duration_s=0.47))

    assert (event.phase, event.arcing, event.self_extinguished) == ("B", None, False)


def test_raw_counts_with_unequal_gains_give_a_phase_but_no_ohms():
    block = only(faulted("compensated", 50).block(), lambda channel: channel.role != Role.U0)
    block.values[:, :3] *= np.array([0.010, 0.016, 0.013], np.float32)

    (event,) = final_events(run(Substation(id="s"), [block]))

    assert (event.phase, event.resistance_ohm) == ("B", None)
    assert event.u0_percent == pytest.approx(100, abs=10)


@pytest.mark.parametrize("seed", [2, 4, 9])
@pytest.mark.parametrize("contacts", [True, False])
def test_a_successful_reclosure_is_one_fault_and_two_operations(seed, contacts):
    events = events_of(random_case(seed, "high_speed_reclosure", breakers=contacts, rate_hz=4000))

    assert [event.kind for event in events] == [
        EventKind.EARTH_FAULT,
        EventKind.BREAKER_OPENED,
        EventKind.BREAKER_CLOSED,
    ]
    assert (events[0].self_extinguished, events[0].verdict) == (False, Verdict.PERMANENT)


def test_an_event_comes_with_its_waveform_and_the_distortion_around_it():
    recording = faulted("compensated", 30, arc=Restrikes())
    results = run(recording.substation, recording.blocks())
    (event,), (waveform,) = final_events(results), results.waveforms
    u0_percent = {d.period: d.low_percent for d in event.distortion if d.signal == "u0"}

    assert waveform.event_id == event.id
    assert (event.start_us - waveform.block.start_us) / 1e6 == pytest.approx(0.1, abs=0.002)
    assert {c.feeder for c in waveform.block.channels if c.role == Role.IA} == {"F2"}
    assert u0_percent["during"] > 2 * u0_percent["before"]
