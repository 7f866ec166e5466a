import json

from processors.events import EventKind
from tests.processors.monitoring.bench import strike
from tests.processors.monitoring.faults.bench import DAY, HOUR, Watch, statuses
from zeroseq.cli import main

RULE = "recurring_faults"


def observed(events):
    return Watch().observe(*events)


def ringing(time_s):
    return strike(time_s, kind=EventKind.RINGING, feeder=None, phase=None, self_extinguished=None)


def test_the_third_fault_in_a_day_raises_and_the_twelfth_escalates():
    events = [strike(hour * HOUR) for hour in range(14)]
    first, second = observed(events).alerts
    assert (first.status, first.feeder, first.phase) == ("raised", "F2", "A")
    assert (first.event_id, second.status) == (events[2].id, "escalated")
    assert events[11].start_us < second.changed_us < events[12].start_us


def test_faults_far_apart_or_in_different_places_do_not_add_up():
    assert not observed([strike(n * 0.6 * DAY) for n in range(6)]).alerts
    places = [("F1", "A"), ("F2", "A"), ("F3", "A"), ("F1", "B"), ("F1", "C")]
    assert not observed([strike(n, feeder=f, phase=p) for n, (f, p) in enumerate(places)]).alerts


def test_one_strike_in_three_overlapping_recordings_counts_once():
    assert not observed([strike(5), strike(5.001), strike(4.999)]).alerts


def test_ringing_and_strikes_with_no_clear_feeder_join_the_one_alert():
    events = [ringing(0), ringing(1), ringing(2), strike(3), strike(4, phase="B")]
    events += [strike(5 + n, feeder=feeder) for n, feeder in enumerate(["bus", None, "bus", "bus"])]
    assert [(a.feeder, a.phase) for a in observed(events).alerts] == [("F2", "A")]


def test_ringing_alone_raises_an_alert_with_no_phase():
    assert [a.phase for a in observed([ringing(n) for n in range(6)]).alerts] == [None]


def test_the_alert_clears_after_a_quiet_day():
    events = [strike(0), strike(1), strike(2), strike(1.1 * DAY, feeder="F1")]
    assert statuses(observed(events), RULE) == ["raised", "cleared"]


def test_arcing_alerts_when_its_rate_rises_and_not_when_it_is_usual():
    usual = [strike(n * 1200, arcing=True, strikes=6) for n in range(60)]
    assert not statuses(observed(usual), "rising_arcing")
    burst = [strike(72_000 + n * 60, arcing=True, strikes=20) for n in range(3)]
    assert statuses(observed(usual + burst), "rising_arcing") == ["raised"]


def test_strikes_are_handed_over_once_for_the_feeder_s_readings():
    watch = Watch()
    watch.observe(strike(5, arcing=True, strikes=7))
    assert [watch.faults.take_strikes() for _ in range(2)] == [{"F2": 7}, {}]


def test_a_recording_that_comes_late_adds_its_strikes_to_a_fault_already_counted():
    watch = Watch()
    watch.observe(strike(10), strike(20))
    watch.faults.count(strike(10, arcing=True, strikes=4), now_us := strike(HOUR).start_us)
    assert (watch.ledger.take().alerts, watch.faults.take_strikes()) == ([], {"F2": 4})
    watch.faults.count(strike(15), now_us)
    assert [alert.start_us for alert in watch.ledger.take().alerts] == [now_us]


def test_the_ten_tree_contact_recordings_raise_one_alert_on_phase_a(shared, capsys):
    assert main(["analyze", str(shared / "cases/field-other/tree-contact"), "--json"]) == 0
    recordings = json.loads(capsys.readouterr().out)["recordings"]
    assert len(recordings) == 10
    assert [(a["rule"], a["phase"]) for r in recordings for a in r["alerts"]] == [(RULE, "A")]
