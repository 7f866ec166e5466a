"""Who is told what and when, on a clock that the test holds."""

from dataclasses import replace

import pytest

from processors.alerts import Outcome, Rule, Status
from processors.blocks import CloseAlert
from processors.units import MINUTE_US
from streams.notifications import backlog as module
from streams.notifications.backlog import Backlog
from streams.notifications.lookout import Handling
from streams.operator.acts import Act, ActKind
from streams.operator.silences import Silence
from tests.streams.stores.samples import START, alert

LEAK, FAULT = alert(), alert(rule=Rule.SUSTAINED_FAULT)
UNTOUCHED = Handling()
SILENCED = Handling([Silence(id="s", substation="north", start_us=0, until_us=START + 60, by="a")])


def cleared(raised):
    return replace(raised, status=Status.CLEARED, changed_us=raised.changed_us + 1)


def after(kind, of):
    closure = CloseAlert(*of.key[1:], Outcome.REPAIRED) if kind is ActKind.CLOSE else None
    act = Act(kind=kind, substation="north", at_us=START, by="a", alert_id=of.id, closure=closure)
    return Handling(acts={of.id: [act]})


def told(backlog, handling=UNTOUCHED, at_us=START, channel="mail", urgent_first=False):
    alerts = []
    while notice := backlog.next_change(channel, handling, at_us, urgent_first):
        backlog.settle(notice, channel, at_us)
        alerts.append(notice.alert)
    return alerts


def reminded(backlog, minutes, handling=UNTOUCHED):
    at_us = START + minutes * MINUTE_US
    backlog.prune(handling, at_us)
    if notice := backlog.next_reminder("mail", handling, at_us, 15 * MINUTE_US):
        backlog.settle(notice, "mail", at_us)
    return notice and notice.alert


def holding(*alerts, channels=("mail",)):
    backlog = Backlog(channels)
    backlog.add(alerts, START)
    return backlog


def test_a_replay_tells_nobody_twice_even_after_a_restart():
    backlog = holding(LEAK, cleared(LEAK), channels=["mail", "chat"])
    assert told(backlog) == [LEAK, cleared(LEAK)]
    restarted = Backlog(["mail", "chat"])
    restarted.restore(backlog.save("north"))

    assert not restarted.add([LEAK], START)
    assert (told(restarted), told(restarted, channel="chat")) == ([], [LEAK, cleared(LEAK)])


def test_a_channel_that_replaces_a_broken_one_gets_only_what_waited():
    backlog = holding(LEAK)
    told(backlog)
    backlog.add([FAULT], START)
    mended = Backlog(["chat"])
    mended.restore(backlog.save())
    assert told(mended, channel="chat") == [FAULT]


def test_a_silence_lets_a_fault_through_and_then_tells_only_what_still_stands():
    brief = alert(feeder="F1")
    backlog = holding(LEAK, brief, cleared(brief), FAULT)
    assert told(backlog, SILENCED) == [FAULT]
    assert told(backlog, SILENCED, START + 60) == [LEAK]
    assert backlog.waiting() == []


def test_the_end_of_an_alert_told_before_a_silence_is_told_after_it():
    backlog = holding(LEAK)
    told(backlog)
    backlog.add([cleared(LEAK)], START)
    assert told(backlog, SILENCED) == []
    assert told(backlog, SILENCED, START + 60) == [cleared(LEAK)]


def test_a_fault_overtakes_a_queue_of_mail_but_not_the_end_of_the_fault_before_it():
    again = replace(FAULT, start_us=START + 9, changed_us=START + 9)
    backlog = holding(LEAK, cleared(FAULT), again)
    assert told(backlog, urgent_first=True) == [cleared(FAULT), again, LEAK]


def test_a_closed_alert_that_is_replayed_wakes_nobody():
    assert told(holding(LEAK, cleared(LEAK)), after(ActKind.CLOSE, LEAK)) == []


def test_an_urgent_alert_is_repeated_for_days_and_others_never():
    backlog = holding(LEAK, FAULT)
    told(backlog)
    found = [reminded(backlog, minutes) for minutes in (14, 15, 29, 30, 9000)]
    assert found == [None, FAULT, None, FAULT, FAULT]


@pytest.mark.parametrize("kind", [ActKind.ACKNOWLEDGE, ActKind.CLOSE, None])
def test_reminders_end_with_an_operator_or_the_fault_and_a_day_later_nothing_is_kept(kind):
    backlog, handling = holding(FAULT), after(kind, FAULT) if kind else UNTOUCHED
    told(backlog)
    if kind is None:
        backlog.add([cleared(FAULT)], START)
        told(backlog)
    assert reminded(backlog, 15, handling) is reminded(backlog, 1441, handling) is None
    assert backlog.save() == b""


def test_a_substation_that_is_handed_over_is_neither_told_nor_reminded_of():
    south = alert(substation="south")
    backlog = holding(FAULT, south)
    backlog.forget("north")
    assert (told(backlog), reminded(backlog, 15)) == ([south], None)


def test_past_the_limit_the_oldest_that_is_not_urgent_is_given_up_aloud(monkeypatch, caplog):
    monkeypatch.setattr(module, "MAX_NOTICES", 2)
    assert told(holding(FAULT, LEAK, alert(feeder="F1"))) == [FAULT, alert(feeder="F1")]
    assert "incipient_fault at 'north' is given up" in caplog.text
