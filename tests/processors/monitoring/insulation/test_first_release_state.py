"""A leak's baseline and alert outlive the upgrade. Never make the sample anew.

Release 0.1 saved it after the first three hours of `history`, which it simulated itself: a
retuning, switching on F3, and a standing leak on F1. It raised an alert for each of the two.
"""

import gzip
from pathlib import Path

import numpy as np
import pytest

from processors.busbar import BusbarProcessor
from processors.results import Results
from streams.simulator import CoilRetuning, History, SectionMove, StandingFault, random_network
from tests.processors.monitoring.bench import HOUR, column, statuses

SAVED = gzip.decompress((Path(__file__).parent / "leak-v1.bin.gz").read_bytes())
NETWORK = random_network(5, feeders=4, earthing="compensated")


def history(*later, repaired_s=np.inf):
    changes = [
        CoilRetuning(start_s=900, change_a=0.05 * NETWORK.inductive_a),
        SectionMove(start_s=2400, capacitive_a=0.5, to_feeder="F3", asymmetry=(0, 0.1, -0.1)),
        StandingFault(start_s=HOUR, feeder="F1", phase="B", initial_ohm=1e5, repaired_s=repaired_s),
    ]
    return History(NETWORK, [*changes, *later], duration_s=30 * HOUR, frame_hz=0.1)


def carried_on(history, hours):
    processor, results = BusbarProcessor(history.substation, SAVED), Results()
    for block in history.blocks(since_s=3 * HOUR, until_s=(3 + hours) * HOUR):
        results.extend(processor.process(block))
    results.readings = [rows for rows in results.readings if not rows.aggregated]
    return results


def test_the_standing_leak_stays_in_sight_and_raises_nothing_new():
    results = carried_on(history(), hours=26)
    assert not results.alerts
    ohms = column(results, "insulation", "resistance_ohm")
    assert ohms[[30, -1], 0] == pytest.approx(1e5, rel=0.2)
    assert np.isnan(ohms[:, [1, 3]]).all()
    assert column(results, "condition", "state")[-1, 0] == 2


def test_its_alert_clears_a_day_after_the_leak_has_gone():
    results = carried_on(history(repaired_s=4 * HOUR), hours=26)
    assert statuses(results, "incipient_fault") == ["cleared"]
    assert results.alerts[0].start_us < history().time_us(2 * HOUR)


def test_a_leak_that_came_during_the_upgrade_shows_against_the_old_baseline():
    second = StandingFault(start_s=3 * HOUR, feeder="F2", phase="A", initial_ohm=6e4)
    (alert,) = carried_on(history(second), hours=3).alerts
    assert (alert.feeder, alert.phase) == ("F2", "A")
