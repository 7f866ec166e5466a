"""The operator's loop with a worker, on real Kafka and InfluxDB and a local mail server."""

import time

import pytest

from processors.readings import Table
from processors.units import HOUR_S, HOUR_US
from streams.kafka.producer import Producer
from streams.kafka.worker.busbars.logbook import Logbook, is_logbook
from streams.operator import desk
from streams.simulator import History, StandingFault, random_network
from tests.streams.notifications.receivers import mail_server
from zeroseq.cli import main

pytestmark = pytest.mark.service


def test_a_leak_is_mailed_closed_as_repaired_and_stays_closed_after_a_kill(rig_for, monkeypatch):
    leak = StandingFault(
        start_s=3 * HOUR_S, feeder="F3", phase="C", initial_ohm=40e3, repaired_s=5 * HOUR_S
    )
    network = random_network(2, feeders=3, earthing="isolated", id="east")
    start_us = int(time.time()) // 600 * 600_000_000 - 6 * HOUR_US
    history = History(network, [leak], duration_s=6 * HOUR_S, start_us=start_us)
    *leaking, mended = history.blocks(HOUR_S)
    rig = rig_for([history.substation])
    mailbox, store = rig.enter_context(mail_server()), rig.open_store()
    producer = rig.enter_context(Producer(rig.broker, rig.prefix))
    monkeypatch.setenv("ZEROSEQ_NOTIFY_URLS", mailbox.url)

    def leaks():
        return [alert for alert in store.alerts() if alert.rule == "incipient_fault"]

    def raising_mails():
        subjects = [mail["Subject"].lower() for mail in mailbox.mails]
        return [text for text in subjects if "incipient" in text and "clear" not in text]

    def resets():
        return [(event.feeder, event.start_us) for event in store.events(kinds=["baseline_reset"])]

    def logbooks():
        records = rig.observer.read(rig.topics.state)
        return [Logbook.read(record.value) for record in records if is_logbook(record.key)]

    doomed = rig.worker(checkpoint_s=3600).ready()
    for block in leaking:
        producer.send("east", block)
    doomed.until(lambda: raising_mails() and leaks())
    (alert,) = leaks()
    assert alert.feeder == "F3"
    assert "F3" in mailbox.mails[0]["Subject"]

    closing = ["alert", "close", alert.id, "--store", rig.store, "--outcome", "repaired"]
    assert main([*closing, "--by", "patrol"]) == 0
    doomed.until(resets)
    desk.reset_baseline(store, "east", "F1", by="patrol")
    doomed.until(lambda: len(resets()) == 2 and any(book.resets for book in logbooks()))
    obeyed, mailed = resets(), raising_mails()
    doomed.kill()
    assert rig.observer.uncommitted() > len(leaking)  # The alert and the orders are all redone.

    heir = rig.worker()
    producer.send("east", mended)
    producer.flush()
    heir.until(lambda: store.latest(Table.BUSBAR)[0].times_us[-1] > mended.start_us)
    rig.drain(heir)
    assert heir.stop() == 0
    assert [(one.id, one.status, one.outcome) for one in leaks()] == [
        (alert.id, "cleared", "repaired")
    ]
    assert not store.alerts(active_only=True)
    assert (resets(), raising_mails()) == (obeyed, mailed)
    assert sorted(feeder for feeder, _ in obeyed) == ["F1", "F3"]
