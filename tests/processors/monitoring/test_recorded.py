"""Faults that both a recording and phasors have seen."""

from dataclasses import replace

import numpy as np
import pytest

from processors.monitoring.insulation.minutes import cut
from processors.results import Results, Waveform
from streams.simulator import History, random_network
from streams.simulator.changes import StandingFault
from streams.simulator.fleet import Station, breakdown_recording
from tests.processors.monitoring.bench import Bench, column, finished, seconds, statuses, strike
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
    """A monitor 70 s into a fault of 170 s that it knows from phasors, and all the frames."""
    bench = Bench(400, frame_s=1)
    frames, monitor = bench.fault("F2", "A", 50, bench.during(130, 300)).frames(), bench.monitor()
    (first,) = monitor.advance(cut(frames, slice(0, 200))).events
    return monitor, frames, first


def test_a_recording_of_a_fault_known_from_phasors_adds_its_diagnosis_and_waveform(midway):
    monitor, frames, first = midway
    episode = strike(200, distance_km=3.0, **STANDING)
    found = Results([episode], waveforms=[Waveform("north", episode.id, None)])
    kept = monitor.without_repeats(found)
    assert (kept.events, kept.waveforms[0].event_id) == ([], first.id)
    monitor.observe(episode)
    (whole,) = finished(monitor.advance(frames), "earth_fault")
    assert (whole.id, seconds(whole.end_us), whole.distance_km) == (first.id, 300, 3.0)


@pytest.mark.parametrize("change", [{"feeder": "F3"}, {"phase": "B"}, {"self_extinguished": True}])
def test_another_fault_during_one_known_from_phasors_stays_its_own_event(midway, change):
    other = replace(strike(200, **STANDING), **change)
    assert midway[0].without_repeats(Results([other])).events == [other]


@pytest.mark.parametrize("arcing", [True, False])
def test_a_restriking_arc_s_mean_is_not_given_as_the_feeder_s_resistance(arcing):
    bench = Bench(2, frame_s=1)
    monitor = bench.monitor()
    monitor.advance(bench.fault("F2", "A", 50, bench.during(0)).frames(sampled=True))
    monitor.observe(strike(0, arcing=arcing, strikes=40 if arcing else 1, **STANDING))
    assert (
        np.isnan(column(monitor.end_recording(), "insulation", "resistance_ohm")[-1, 1]) == arcing
    )
