"""Broken conductors, ferroresonance and cross-country faults; and one event behind another."""

from dataclasses import replace

import pytest

from processors.blocks import PHASE_CURRENTS, EndOfRecording
from processors.busbar import BusbarProcessor
from processors.events import EventKind, Verdict
from processors.site import Substation
from streams.simulator import (
    BrokenConductor,
    EarthFault,
    LoadSwitching,
    Recording,
    Restrikes,
    ShortCircuit,
    Trip,
    random_case,
    random_network,
)
from tests.processors.runs import events_of, final_events, only, piece, run

UNKNOWN = Substation(id="s")
EARTHINGS = ["isolated", "compensated", "resistor", "solid"]


def recorded(earthing, *incidents, seconds=1.2):
    network = random_network(3, earthing=earthing, feeders=4, nominal_hz=50)
    return Recording(network, list(incidents), duration_s=seconds, rate_hz=1600, breakers=False)


def broken(**how):
    return BrokenConductor(start_s=0.3, feeder="F2", phase="C", **{"load_beyond": 0.6, **how})


def summary(events):
    return [(e.kind, e.feeder, e.phase) for e in events if "breaker" not in e.kind]


@pytest.mark.parametrize("earthing", EARTHINGS)
@pytest.mark.parametrize("down", [None, "source", "load"])
def test_a_broken_conductor_is_named_with_whether_it_is_down(earthing, down):
    (event,) = events_of(recorded(earthing, broken(down=down, resistance_ohm=1000)))

    assert summary([event]) == [(EventKind.BROKEN_CONDUCTOR, "F2", "C")]
    assert event.verdict == Verdict.PERMANENT
    assert event.reached_earth in ([True] if down else [False, None])


@pytest.mark.parametrize("earthing", ["isolated", "compensated", "solid"])
@pytest.mark.parametrize("down", ["source", "load"])
def test_one_that_reaches_the_ground_seconds_later_is_still_the_same_event(earthing, down):
    recording = recorded(earthing, broken(down=down, resistance_ohm=500, falls_s=2.5), seconds=5)

    first, last = run(recording.substation, recording.blocks()).events

    assert (first.id, bool(first.reached_earth), last.reached_earth) == (last.id, False, True)
    assert "has reached earth" in last.summary


def test_without_phase_currents_a_break_shows_in_the_charging_current():
    recording = recorded("isolated", broken(distance_km=1))
    block = only(recording.block(), lambda channel: channel.role not in PHASE_CURRENTS)

    events = final_events(run(recording.substation, [block]))

    assert summary(events) == [(EventKind.BROKEN_CONDUCTOR, "F2", "C")]


def test_a_pole_that_opens_and_closes_again_is_no_broken_conductor():
    events = events_of(recorded("solid", Trip(start_s=0.3, feeder="F2", phases="A", dead_s=0.4)))

    assert {event.verdict for event in events} == {Verdict.DISTURBANCE}


def test_nor_is_an_arc_whose_strikes_happen_to_fit_a_lost_capacitance():
    network = random_network(3, earthing="isolated")
    recording = random_case(3, "restriking", network=network, rate_hz=4000)

    assert summary(events_of(recording)) == [(EventKind.EARTH_FAULT, "F1", "C")]


@pytest.mark.parametrize("view", ["whole", "residuals_only"])
@pytest.mark.parametrize("seed", [0, 1])
def test_ferroresonance_is_told_from_the_fault_that_set_it_off(seed, view):
    recording = random_case(seed, "ferroresonance", view=view, rate_hz=1600, duration_s=4)
    cause, truth = recording.truth

    fault, swing = final_events(run(UNKNOWN, recording.blocks()))

    assert (fault.feeder, fault.verdict) == (cause.feeder, Verdict.INCIPIENT)
    assert (swing.kind, swing.verdict) == (EventKind.FERRORESONANCE, Verdict.PERMANENT)
    assert swing.subharmonic_hz == pytest.approx(truth.subharmonic_hz, abs=1.5)
    assert swing.duration_s == pytest.approx(truth.duration_s, abs=0.1)


@pytest.mark.parametrize("strike_pu", [0.9, 1.3, 1.6])
def test_restrikes_that_swing_the_neutral_slowly_are_no_ferroresonance(strike_pu):
    arc = Restrikes(strike_pu=strike_pu)
    fault = EarthFault(start_s=0.3, feeder="F2", phase="A", resistance_ohm=50, arc=arc)

    events = events_of(recorded("isolated", replace(fault, arc=None, duration_s=0.02), fault))

    assert summary(events) == [(EventKind.EARTH_FAULT, "F2", "A")]


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
@pytest.mark.parametrize("view", ["whole", "no_phase_currents", "residuals_only"])
def test_a_cross_country_fault_names_both_feeders_for_as_long_as_it_stands(earthing, view):
    network = random_network(3, earthing=earthing, feeders=4)
    options = {"network": network, "view": view, "rate_hz": 1600, "duration_s": 3.5}
    recording = random_case(2, "cross_country", **options)

    first, second = final_events(run(UNKNOWN, recording.blocks()))

    assert first.evolved_into == second.kind == EventKind.DOUBLE_EARTH_FAULT
    assert second.feeders == recording.truth[1].feeders
    assert second.duration_s == pytest.approx(recording.truth[1].duration_s, abs=0.05)


LATER = EarthFault(start_s=0.75, feeder="F1", phase="C", resistance_ohm=100)


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
@pytest.mark.parametrize(
    ("earlier", "expected"),
    [
        ([LoadSwitching(start_s=0.25, feeder="F2", current_a=30)], ("load_switching", "F2", None)),
        (
            [replace(LATER, start_s=0.45, duration_s=0.1, feeder="F2", phase="B")],
            ("earth_fault", "F2", "B"),
        ),
        (
            [ShortCircuit(start_s=0.3, feeder="F2", phases="AB"), Trip(start_s=0.4, feeder="F2")],
            ("short_circuit", "F2", None),
        ),
    ],
    ids=["switching", "earth fault", "short circuit"],
)
def test_a_fault_is_not_lost_behind_the_event_before_it(earthing, earlier, expected):
    events = events_of(recorded(earthing, *earlier, LATER))

    assert summary(events) == [expected, (EventKind.EARTH_FAULT, "F1", "C")]


@pytest.mark.parametrize("what", ["ferroresonance", "cross_country", "broken_load_side"])
def test_neither_block_size_nor_a_restart_changes_what_stands(what):
    block = random_case(0, what, rate_hz=1000, duration_s=3.5).block()
    state, events = None, []
    for item in (*(piece(block, n, n + 333) for n in range(0, 3500, 333)), EndOfRecording()):
        processor = BusbarProcessor(UNKNOWN, state)
        events += processor.process(item).events
        state = processor.save()

    assert events == run(UNKNOWN, [block]).events != []


def test_on_four_wires_the_lost_load_is_no_current_to_earth():
    network = random_network(0, four_wire=True)

    (event,) = events_of(random_case(0, "broken_hanging", network=network, rate_hz=1600))

    assert (event.kind, event.reached_earth) == (EventKind.BROKEN_CONDUCTOR, None)
