"""Faults that both a recording and phasors have seen."""

from dataclasses import replace

import pytest

from processors.events import EventKind
from processors.results import Results, Waveform
from streams.simulator import History, random_network
from streams.simulator.fleets.fleet import Station, breakdown_recording
from streams.simulator.histories.changes import StandingFault
from tests.processors.monitoring.bench import strike
from tests.processors.monitoring.faults.bench import (
    Bench,
    Watch,
    happened,
    seconds,
    statuses,
)
from tests.processors.runs import earth_faults, final_events, run

STANDING = {"self_extinguished": False, "duration_s": 2.0, "resistance_ohm": 55.0}


@pytest.mark.parametrize("seed", [6, 3], ids=["recording first", "phasors first"])
def test_a_breakdown_that_outlasts_its_recording_is_one_event_and_one_alert(seed):
    network = random_network(seed)
    fault = StandingFault(
        start_s=300, feeder="F2", phase="C", breakdown_s=601, breakdown_ohm=50, repaired_s=1500
    )
    history = History(network, [fault], duration_s=1800)
    station = Station(history, [breakdown_recording(history, fault)])
    results = run(station.substation, station.blocks())
    (event,) = earth_faults(final_events(results))
    assert event.end_us == pytest.approx(history.time_us(1500), abs=5e6)
    assert (event.feeder, event.phase, event.verdict) == ("F2", "C", "permanent")
    assert event.findings
    assert event.id in {waveform.event_id for waveform in results.waveforms}
    assert statuses(results, "sustained_fault") == ["raised", "escalated", "cleared"]


@pytest.fixture
def midway():
    """A watch 70 s into a fault of 170 s that it knows from phasors, and the frames to come."""
    bench, watch = Bench(400), Watch()
    bench.fault("F2", "A", 50, bench.during(130, 300))
    (first,) = watch.advance(bench.frames(0, 200)).events
    return watch, bench.frames(200), first


def test_a_recording_of_a_fault_known_from_phasors_adds_its_diagnosis_and_waveform(midway):
    watch, rest, first = midway
    recorded = strike(200, distance_km=3.0, **STANDING)
    found = Results([recorded], waveforms=[Waveform("north", recorded.id, None)])
    kept = watch.faults.without_repeats(found)
    assert (kept.events, kept.waveforms[0].event_id) == ([], first.id)
    watch.observe(recorded)
    (whole,) = happened(watch.advance(rest))
    assert (whole.id, seconds(whole.end_us), whole.distance_km) == (first.id, 300, 3.0)


@pytest.mark.parametrize("change", [{"feeder": "F3"}, {"phase": "B"}, {"self_extinguished": True}])
def test_another_fault_during_one_known_from_phasors_stays_its_own_event(midway, change):
    other = replace(strike(200, **STANDING), **change)
    assert midway[0].faults.without_repeats(Results([other])).events == [other]


def test_phasors_carry_a_recording_s_broken_conductor_to_its_end_as_one_event_and_alert():
    bench, watch = Bench(400, phase_currents=True), Watch()
    bench.break_conductor("F2", "A", bench.during(100, 300))
    broken = strike(100, kind=EventKind.BROKEN_CONDUCTOR, duration_s=1.0, self_extinguished=False)
    results = watch.advance(bench.frames(0, 102, sampled=True))
    results.extend(watch.observe(broken))
    results.extend(watch.advance(bench.frames(102)))
    assert [(event.id, event.duration_s) for event in happened(results)] == [(broken.id, 200)]
    assert [alert.status for alert in results.alerts] == ["escalated", "cleared"]


@pytest.mark.parametrize("arcing", [True, False])
def test_samples_tell_whether_the_standing_fault_is_a_restriking_arc(arcing):
    bench, watch = Bench(2), Watch()
    watch.advance(bench.fault("F2", "A", 50, bench.during(0)).frames(sampled=True))
    watch.observe(strike(0, arcing=arcing, strikes=40 if arcing else 1, **STANDING))
    assert (watch.faults.standing.feeder, watch.faults.arcing) == ("F2", arcing)
