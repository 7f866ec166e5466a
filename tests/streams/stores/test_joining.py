"""One fault whose relays' files reach a store in separate runs."""

from contextlib import closing
from dataclasses import replace
from functools import cache

import pytest

import zeroseq
from dashboards.statistics.faults import load_faults
from processors.blocks import EndOfRecording
from processors.site import BUS
from streams.files.comtrade.writer import write_comtrade
from streams.service.service import Service
from streams.simulator import EarthFault, Recording, random_network
from streams.stores import open_store
from tests.processors.runs import only

CLOCKS_S = {"F1": 0.021, "F2": -2.5, "F3": 0.0}


@cache
def whole(faulty, lasts_s):
    network = random_network(5, earthing="isolated", feeders=3, nominal_hz=50)
    start_s = network.peak_s("B", 0.4)
    fault = EarthFault(
        start_s=start_s, feeder=faulty, phase="B", resistance_ohm=300, duration_s=lasts_s
    )
    return Recording(network, [fault], duration_s=1.8, rate_hz=2000).block()


def bay(feeder, faulty="F3", lasts_s=9.0, later_s=0):
    own = only(whole(faulty, lasts_s), lambda channel: channel.feeder in (BUS, feeder))
    start_us = own.start_us + round((CLOCKS_S[feeder] + later_s) * 1e6)
    return replace(own, start_us=start_us, recorded=True)


@pytest.fixture
def location(request, tmp_path):
    is_influx = request.node.get_closest_marker("service")
    return request.getfixturevalue("influx_url") if is_influx else str(tmp_path / "store.db")


@pytest.fixture
def analyze(location, tmp_path):
    def run(*blocks):
        paths = [tmp_path / f"{number}.cfg" for number in range(len(blocks))]
        for path, block in zip(paths, blocks, strict=True):
            write_comtrade(path, block, "north")
        assert not zeroseq.analyze(paths, store=location).errors

    return run


def assert_one_fault(location, files):
    with closing(open_store(location)) as store:
        (event,), (alert,) = store.events(), store.alerts(active_only=True)
        assert (event.feeder, event.phase, event.recordings_joined) == ("F3", "B", files)
        assert (alert.rule, alert.feeder, alert.event_id) == ("sustained_fault", "F3", event.id)
        assert len({channel.feeder for channel in store.waveform(event.id).block.channels}) > files
        assert [finding.method for finding in event.findings].count("joint") == 1
        assert len(load_faults(store)) == 1


@pytest.mark.parametrize(
    "runs",
    [
        "F1 F2 F3",
        "F3 F2 F1",
        "F1,F2 F3",
        "F2 F1,F3",
        "F1 F1,F3 F1,F2,F3",
        pytest.param("F1 F3 F1 F2,F3 F1,F2,F3 F2", marks=pytest.mark.service),
    ],
)
def test_files_analysed_in_any_runs_and_again_give_one_event_and_one_alert(analyze, location, runs):
    for run in runs.split():
        analyze(*map(bay, run.split(",")))
    assert_one_fault(location, files=3)


def test_two_faults_seconds_apart_stay_two(analyze, location):
    for feeder in ("F1", "F3"):
        analyze(bay(feeder, "F1", 0.2))
    for feeder in ("F1", "F3"):
        analyze(bay(feeder, "F3", 0.2, later_s=4))
    found = [(event.feeder, event.recordings_joined) for event in zeroseq.events(location)]
    assert found == [("F1", 2), ("F3", 2)]


def test_the_same_fault_again_on_a_relay_that_was_joined_is_another_fault(analyze, location):
    analyze(bay("F1", lasts_s=0.2), bay("F3", lasts_s=0.2))
    analyze(bay("F1", lasts_s=0.2, later_s=4))
    assert len(zeroseq.events(location)) == 2


def test_a_file_analysed_again_under_other_names_is_not_its_own_second_witness(analyze, location):
    block = bay("F3")
    analyze(block)
    names = {"F3": "F7", BUS: BUS}
    analyze(
        replace(block, channels=tuple(replace(c, feeder=names[c.feeder]) for c in block.channels))
    )
    assert {(e.feeder, e.recordings_joined) for e in zeroseq.events(location)} == {
        ("F3", None),
        ("F7", None),
    }


def test_a_watched_folder_joins_its_file_to_one_that_was_analysed_before(analyze, location):
    analyze(bay("F1"))
    with closing(Service(None, location, lambda _: None, recorded=True)) as folder:
        folder.send("north", bay("F3"))
        folder.send("north", EndOfRecording())
    assert_one_fault(location, files=2)
