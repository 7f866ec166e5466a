from contextlib import closing

import pytest

from dashboards.statistics.outcomes import Tally, load_outcomes
from processors.alerts import Rule, Status
from processors.results import Results
from streams.operator import desk
from streams.stores import open_store
from streams.stores.store import Selection
from tests.dashboards.statistics.history import reclosing, strike
from tests.streams.stores.samples import SECOND, START, alert


@pytest.fixture
def store():
    with closing(open_store(":memory:")) as opened:
        yield opened


@pytest.fixture
def act(store, monkeypatch):
    def act(at_s, on, outcome=None):
        monkeypatch.setattr(desk, "now_us", lambda: START + at_s * SECOND)
        desk.close(store, on.id, outcome) if outcome else desk.acknowledge(store, on.id)

    return act


def test_each_rule_and_substation_has_its_share_confirmed_and_its_times(store, act):
    right, wrong, planned, unseen = (alert(feeder=name) for name in ("F1", "F2", "F3", "F4"))
    south = alert(substation="south", rule=Rule.COIL_OFF_TUNE)
    store.write(Results(alerts=[right, wrong, planned, unseen, south]))
    act(60, right)
    act(7200, right, "repaired")
    act(300, wrong, "nothing_found")
    act(900, planned, "planned_work")
    act(10, south, "repaired")

    outcomes = load_outcomes(store)
    north = Tally(
        alerts=4,
        acknowledged=1,
        repaired=1,
        nothing_found=1,
        planned_work=1,
        confirmed_percent=50,
        faults_foreseen=0,
        lead_time_s=None,
        time_to_acknowledge_s=300,
        time_to_close_s=900,
    )
    assert outcomes.by_rule["incipient_fault"] == outcomes.by_substation["north"] == north
    assert outcomes.by_rule_and_substation["coil_off_tune", "south"].confirmed_percent == 100
    assert outcomes.overall.confirmed_percent == 66.7


def test_a_breakdown_foreseen_by_two_alerts_counts_once_from_the_first(store):
    at_us = START + 3000 * SECOND
    falling = alert(rule=Rule.FALLING_RESISTANCE, start_us=at_us, changed_us=at_us)
    store.write(Results([*reclosing(3600, [0.4, 60]), strike(9000)], [alert(), falling]))

    outcomes = load_outcomes(store, Selection(until_us=at_us + 1))
    assert (outcomes.overall.faults_foreseen, outcomes.overall.lead_time_s) == (1, 3600)
    assert outcomes.by_rule["falling_resistance"].lead_time_s == 600


@pytest.mark.parametrize(
    ("warning", "event"),
    [
        (alert(), strike(-5)),
        (alert(), strike(50, feeder="F1")),
        (alert(), strike(50, phase="A")),
        (alert(), strike(50, self_extinguished=True)),
        (alert(), strike(50, resistance_ohm=40e3)),
        (alert(status=Status.CLEARED, changed_us=START + SECOND), strike(50)),
        (alert(rule=Rule.STREAM_QUALITY), strike(50)),
    ],
)
def test_no_credit_is_taken_for_a_fault_that_was_not_foreseen(store, warning, event):
    store.write(Results([event], [warning]))
    assert load_outcomes(store).overall.lead_time_s is None


def test_a_fault_after_a_closure_was_not_foreseen_and_a_wrong_clock_gives_no_time(store, act):
    store.write(Results([strike(50)], [alert()]))
    act(-10, alert(), "nothing_found")
    tally = load_outcomes(store).overall
    assert (tally.lead_time_s, tally.time_to_acknowledge_s, tally.time_to_close_s) == (None,) * 3
