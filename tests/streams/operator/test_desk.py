"""Acknowledging, closing and silencing, alike on both stores."""

import pytest

from processors.alerts import Outcome, Rule, Status
from processors.blocks import CloseAlert, ResetBaseline
from processors.results import Results
from streams.clock import now_us
from streams.documents import document
from streams.operator import desk, orders
from streams.operator.desk import OperatorError
from streams.operator.orders import Orders
from tests.streams.stores.samples import DAY, NORTH, SECOND, START, alert

LEAK = alert()
WORSE = alert(status=Status.ESCALATED, changed_us=START + SECOND)
NOTE = '=1+1, "tree" \\ <script>\nlevel=0 Ёлки\\'


@pytest.fixture(autouse=True)
def one_leak(store):
    store.register([NORTH])
    store.write(Results(alerts=[LEAK]))


def test_an_alert_keeps_its_id_and_has_nulls_until_someone_acts(store):
    assert LEAK.id == WORSE.id != alert(phase="C").id
    listed = document(store.alert(LEAK.id))
    assert listed["id"] == LEAK.id
    assert {listed[name] for name in ("acknowledged_by", "acknowledged", "outcome")} == {None}


def test_an_alert_is_found_by_its_id_to_the_microsecond(store):
    alerts = [alert(start_us=at, changed_us=at) for at in (-1, START + 1, START + 123_457)]
    store.write(Results(alerts=alerts))
    assert [store.alert(one.id) for one in alerts] == alerts


def test_the_first_to_acknowledge_stands_and_the_alert_stays_active(store):
    before_us = now_us()
    desk.acknowledge(store, LEAK.id, by="day shift")
    given = desk.acknowledge(store, LEAK.id, by="night shift", note=NOTE)

    assert store.alerts(active_only=True) == [given]
    assert (given.acknowledged_by, given.acknowledged_note) == ("day shift", NOTE)
    assert before_us <= given.acknowledged_us <= now_us()
    assert [act.by for act in store.acts("north")] == ["day shift", "night shift"]


def test_a_closed_alert_stays_closed_through_a_replay_and_the_next_one_is_active(store):
    desk.close(store, LEAK.id, "repaired", by="patrol", note=NOTE)
    again = alert(start_us=START + DAY, changed_us=START + DAY)
    store.write(Results(alerts=[LEAK, WORSE, again]))

    closed = store.alert(LEAK.id)
    assert (closed.status, closed.outcome) == (Status.CLEARED, Outcome.REPAIRED)
    assert (closed.closed_by, closed.closed_note) == ("patrol", NOTE)
    assert store.alerts(active_only=True) == [again]


def test_a_later_outcome_corrects_the_first_though_its_clock_is_behind(store, monkeypatch):
    desk.close(store, LEAK.id, "nothing_found", by="first", note="dark")
    monkeypatch.setattr(desk, "now_us", lambda: now_us() - DAY)
    desk.close(store, LEAK.id, "repaired", by="second")

    closed = store.alert(LEAK.id)
    assert (closed.outcome, closed.closed_by, closed.closed_note) == ("repaired", "second", None)


def test_each_order_is_heard_once(store):
    desk.acknowledge(store, LEAK.id)
    desk.close(store, LEAK.id, "repaired")
    listener = Orders(store)
    (closure,) = listener.poll()
    desk.close(store, LEAK.id, "repaired", note="pole 40")
    reset = desk.reset_baseline(store, "north", "F1")

    assert closure.order == CloseAlert(LEAK.rule, "F2", "B", START, Outcome.REPAIRED)
    assert [act.order for act in listener.poll()] == [ResetBaseline("F1", reset.at_us)]
    assert listener.poll() == []


def test_an_order_from_a_clock_that_is_years_behind_is_heard_at_last(store, monkeypatch):
    listener = Orders(store)
    listener.poll()
    monkeypatch.setattr(desk, "now_us", lambda: START - 999 * DAY)
    reset = desk.reset_baseline(store, "north")
    monkeypatch.setattr(orders, "_READ_ALL_EVERY_S", 0)
    assert listener.poll() == [reset]


def test_a_silence_spares_dangers_to_life_unless_it_names_them(store):
    feeder = desk.silence(store, "north", 3600, feeder="F2", note=NOTE)
    named = desk.silence(store, "north", 3600, rules=["sustained_fault"])
    assert store.silences(standing_only=True) == [feeder, named]

    fault, broken = alert(rule=Rule.SUSTAINED_FAULT), alert(rule=Rule.BROKEN_CONDUCTOR)
    others = [alert(feeder="F1"), alert(feeder=None), alert(substation="south")]
    assert list(filter(feeder.covers, [LEAK, fault, broken, *others])) == [LEAK]
    assert list(filter(named.covers, [LEAK, fault, broken, *others])) == [fault]


def test_a_silence_ends_by_itself_or_when_ended_and_stays_on_record(store):
    made = desk.silence(store, "north", 3600)
    assert made.stands(now_us())
    assert not made.stands(now_us() + 3600 * SECOND)

    ended = desk.end_silence(store, made.id, by="control")
    assert not ended.stands(now_us())
    assert (store.silences(standing_only=True), store.silences()) == ([], [ended])
    assert desk.end_silence(store, made.id, by="another") == ended


def test_a_mistake_is_named_and_changes_nothing(store):
    mistakes = {
        "no alert '1-2'": lambda: desk.acknowledge(store, "1-2"),
        "no alert": lambda: desk.acknowledge(store, alert(phase="C").id),
        "none of repaired, ": lambda: desk.close(store, LEAK.id, "fixed"),
        "at most 4000": lambda: desk.close(store, LEAK.id, "repaired", note="x" * 4001),
        "did you mean 'north'": lambda: desk.silence(store, "nort", 60),
        "did you mean 'F1'": lambda: desk.reset_baseline(store, "north", "f1"),
        "to 90 days": lambda: desk.silence(store, "north", float("nan")),
        "end in the future": lambda: desk.silence(store, "north", 60, start_us=START - 999 * DAY),
        "no silence": lambda: desk.end_silence(store, "x"),
    }
    for sentence, mistake in mistakes.items():
        with pytest.raises(OperatorError, match=sentence):
            mistake()
    assert store.acts() == store.silences() == []


def test_a_note_cannot_steer_a_terminal_or_hold_broken_text(store):
    given = desk.acknowledge(store, LEAK.id, by="two\nlines", note="a\x1b[2J\udcff\r\nb")
    assert (given.acknowledged_by, given.acknowledged_note) == ("two lines", "a [2J?\nb")
