"""Views that cannot tell a fault from something harmless say so, and raise no alarm."""

from dataclasses import replace

import numpy as np
import pytest

import zeroseq
from processors.blocks import Role
from processors.events import EventKind, Verdict
from processors.site import Substation
from streams.files.comtrade.writer import write_comtrade
from streams.simulator import (
    VIEWS,
    BrokenConductor,
    EarthFault,
    Recording,
    ShortCircuit,
    Trip,
    random_case,
    random_network,
)
from tests.processors.runs import events_of, final_events, only, piece, run


def case(what, earthing, view, seed=1, **options):
    network = random_network(seed, earthing=earthing, feeders=3)
    options = {"rate_hz": 2000, "breakers": False, **options}
    return random_case(seed, what, network=network, view=view, **options)


@pytest.mark.parametrize(
    ("what", "earthing", "view", "words"),
    [
        ("short_circuit", "compensated", "voltages_only", "a short circuit on this network"),
        ("short_circuit", "solid", "other_bay", "phase currents of every feeder"),
        ("short_circuit", "solid", "residuals_only", "the phase voltages and currents"),
        ("resistive", "solid", "voltages_only", "an earth fault"),
        ("bus", "solid", "whole", "or of the incomer"),
        ("broken_hanging", "solid", "other_bay", "a broken conductor"),
        ("single_pole_switching", "compensated", "other_bay", "pole by pole"),
        ("single_pole_switching", "compensated", "residuals_only", "pole by pole"),
    ],
)
def test_what_the_channels_cannot_tell_is_not_assessed(what, earthing, view, words):
    recording = case(what, earthing, view)

    results = run(recording.substation, recording.blocks())

    (event,) = final_events(results)
    assert (event.kind, event.verdict) == (EventKind.DISTURBANCE, Verdict.NOT_ASSESSED)
    assert words in event.summary
    assert event.start_us - recording.start_us == pytest.approx(0.42e6, abs=0.2e6)
    assert not results.alerts


@pytest.mark.parametrize("what", ["sag", "motor_start", "load", "capacitor", "inrush", "healthy"])
@pytest.mark.parametrize("seed", [2, 3])
def test_what_the_voltages_alone_show_to_be_harmless_stays_so(what, seed):
    block = case(what, "compensated", "voltages_only", seed).block()

    events = final_events(run(Substation(id="unknown"), [block]))

    assert {event.verdict for event in events} <= {Verdict.DISTURBANCE}


def test_a_short_circuit_is_named_by_the_residual_current_that_dies_with_its_trip():
    recording = case("short_circuit", "isolated", "no_phase_currents")

    (event,) = events_of(recording)

    assert (event.kind, event.verdict) == (EventKind.SHORT_CIRCUIT, Verdict.PERMANENT)
    assert event.feeder == recording.truth[0].feeder


def test_a_slight_dip_that_is_cut_off_is_no_motor():
    network = random_network(1, feeders=3)
    far = ShortCircuit(start_s=0.4, feeder="F1", phases="ABC", resistance_ohm=40)
    recording = Recording(network, [far, Trip(start_s=0.7, feeder="F1")], duration_s=1.2)
    voltages = only(recording.block(), lambda c: c.role in (Role.UA, Role.UB, Role.UC))

    (event,) = final_events(run(recording.substation, [voltages]))

    assert event.verdict is Verdict.NOT_ASSESSED
    assert event.duration_s == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize(
    ("what", "verdict", "words"),
    [
        ("short_circuit", "not_assessed", "Telling which needs"),
        ("healthy", "normal", "a resistive fault on an earthed network may not show"),
    ],
)
def test_a_file_of_voltages_says_what_it_leaves_open(tmp_path, what, verdict, words):
    write_comtrade(tmp_path / "a.cfg", case(what, "solid", "voltages_only").block(), "s", 50)

    (report,) = zeroseq.analyze(tmp_path / "a.cfg").to_json()["recordings"]

    assert (report["verdict"], report["assessed"]) == (verdict, verdict == "normal")
    assert words in report["warnings"][0]


def test_a_log_is_not_assessed_only_for_as_long_as_the_doubt_lasts(tmp_path):
    recording = case("short_circuit", "solid", "voltages_only", rate_hz=800)
    write_comtrade(tmp_path / "a.cfg", replace(recording, duration_s=61).block(), "s", 50)

    (report,) = zeroseq.analyze(tmp_path / "a.cfg").recordings

    assert report.verdict is Verdict.DISTURBANCE
    assert report.unassessed_s == pytest.approx(recording.truth[0].duration_s, abs=0.06)
    assert "1 of its events could not be told from a fault" in report.warnings[0]


def four_wire(incident):
    network = random_network(2, four_wire=True, feeders=3)
    return events_of(Recording(network, [incident], duration_s=1.2, rate_hz=1600))


def test_five_kilohms_on_four_wires_could_be_a_heater():
    (event,) = four_wire(EarthFault(start_s=0.4, feeder="F1", phase="B", resistance_ohm=5000))

    assert event.verdict is Verdict.NOT_ASSESSED
    assert event.summary.startswith("Phase B of F1 drew a resistive current to earth")


def test_a_third_of_a_phases_load_lost_on_four_wires_could_be_a_break():
    events = four_wire(BrokenConductor(start_s=0.4, feeder="F1", phase="C", load_beyond=0.3))

    (doubt,) = [event for event in events if event.verdict is not Verdict.DISTURBANCE]
    assert doubt.verdict is Verdict.NOT_ASSESSED
    assert doubt.summary.startswith("Phase C of F1 lost load. It may be a broken conductor")


@pytest.mark.parametrize("view", ["other_bay", "no_phase_currents"])
@pytest.mark.parametrize(("seed", "earthing"), [(704, "isolated"), (705, "compensated")])
def test_the_kick_of_a_breaker_with_no_phase_currents_is_no_earth_fault(seed, earthing, view):
    network = random_network(seed, earthing=earthing, feeders=3)
    opening = Trip(start_s=0.408, feeder="F1")
    recording = Recording(network, [opening], duration_s=1.6, rate_hz=1600, breakers=False)
    block = only(recording.block(), VIEWS[view]("F1", "F2").shows)

    assert np.abs(block.values[:, 3]).max() > 0.1 * network.nominal_v
    assert not any(e.verdict.is_fault for e in final_events(run(Substation(id="s"), [block])))


def test_a_neutral_that_only_rings_in_raw_counts_is_not_normal():
    recording = case("self_extinguishing", "compensated", "residuals_only")
    out_s = recording.truth[0].start_s + recording.truth[0].duration_s
    ringing = piece(recording.block(), round((out_s + 0.04) * 2000), round((out_s + 0.34) * 2000))

    events = final_events(run(Substation(id="s"), [replace(ringing, values=ringing.values / 40)]))

    assert [event.verdict for event in events] == [Verdict.NOT_ASSESSED]


@pytest.mark.parametrize(
    ("what", "earthing", "view", "seed", "rate_hz"),
    [
        ("inrush", "solid", "residuals_only", 9002, 1600),
        ("inrush", "solid", "voltages_only", 9004, 2400),
        ("line", "compensated", "phases_only", 9002, 1600),
        ("single_pole_switching", "resistor", "phases_only", 9003, 1600),
        ("single_pole_switching", "resistor", "phases_only", 41617, 1000),
        ("inrush", "solid", "residuals_only", 41621, 2400),
        ("single_phase_load", "solid", "residuals_only", 41617, 1000),
        ("line", "compensated", "residuals_only", 41620, 2400),
        ("blown_fuse", "compensated", "residuals_only", 41621, 2400),
    ],
)
def test_switching_that_drives_the_neutral_is_no_earth_fault(what, earthing, view, seed, rate_hz):
    network = random_network(seed, earthing=earthing)
    recording = random_case(seed, what, network=network, rate_hz=rate_hz, view=view)
    substation = recording.substation if seed % 2 else Substation(id="s")

    events = final_events(run(substation, recording.blocks()))

    assert events and not any(event.verdict.is_fault for event in events)


def test_a_load_on_two_phases_is_no_break_where_the_neutral_would_have_shown_one():
    recording = case("two_phase_load", "isolated", "voltages_only")

    (unknown,) = final_events(run(Substation(id="s"), recording.blocks()))

    assert unknown.verdict is Verdict.NOT_ASSESSED
    assert {event.verdict for event in events_of(recording)} <= {Verdict.DISTURBANCE}
