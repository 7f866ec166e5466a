import itertools
import math

import numpy as np
import pytest

from processors.blocks import PhasorBlock, SampleBlock
from streams.simulator import DEFAULT_START_US, Scenario, ScenarioError, demo_fleet, random_network
from streams.simulator.fleets.pacing import in_real_time

NETWORKS = [random_network(seed, feeders=3) for seed in (1, 2)]
START_S = DEFAULT_START_US / 1e6


def test_recordings_take_the_place_of_phasors_with_no_overlap_and_no_long_hole():
    blocks = list(demo_fleet(DEFAULT_START_US).stations[0].blocks())
    gaps_s = [(later.start_us - first.end_us) / 1e6 for first, later in itertools.pairwise(blocks)]
    assert {type(block) for block in blocks} == {PhasorBlock, SampleBlock}
    assert (min(gaps_s), max(gaps_s)) == (0, 10)
    assert blocks[-1].end_us == DEFAULT_START_US - 10_000_000


def test_the_demo_is_the_same_whenever_it_ends():
    first, second = (next(demo_fleet(end_us).blocks())[1] for end_us in (10**15, 2 * 10**15))
    assert second.start_us - first.start_us == 10**15
    assert np.array_equal(first.values, second.values)


def test_an_endless_fleet_carries_its_changes_over_midnight():
    fleets = Scenario(duration_s=math.inf, frame_hz=0.1).fleets(NETWORKS[:1])
    days = [fleet.stations[0] for fleet in itertools.islice(fleets, 40)]
    for today, tomorrow in itertools.pairwise(days):
        before, after = (day.history.network_at(tomorrow.since_s) for day in (today, tomorrow))
        for old, new in zip(before.lines, after.lines, strict=True):
            assert new.capacitance_f == pytest.approx(old.capacitance_f, rel=1e-6, abs=0)
            assert new.leakage_siemens == pytest.approx(old.leakage_siemens, rel=1e-6, abs=0)
    assert any(day.history.faults for day in days)
    assert sum(len(day.recordings) for day in days) > 40


def test_a_developing_fault_cannot_be_endless():
    with pytest.raises(ScenarioError, match="needs a duration"):
        Scenario(name="creeping", duration_s=math.inf).fleets(NETWORKS)


@pytest.mark.parametrize("name", ["quiet", "healthy"])
def test_in_real_time_the_past_comes_at_once_and_the_rest_as_it_happens(name):
    (fleet,) = Scenario(name=name, duration_s=8, frame_hz=10, rate_hz=1000).fleets(NETWORKS)
    now_s = [START_S + 3]
    sent = [
        (now_s[-1], block)
        for _, block in in_real_time(
            fleet, clock=lambda: now_s[-1], sleep=lambda s: now_s.append(now_s[-1] + s)
        )
    ]
    assert sum(len(block.values) for _, block in sent) == 2 * 8 * (10 if name == "quiet" else 1000)
    for sent_s, block in sent:
        assert sent_s == pytest.approx(max(block.end_us / 1e6, START_S + 3), abs=1e-3, rel=0)
        assert sent_s - max(block.start_us / 1e6, START_S + 3) <= 1.001
