"""The mishaps of a first year, on real Kafka and InfluxDB and with someone else's client."""

import signal
import time
from dataclasses import replace

import pytest

from infra.stack.servers import INFLUX
from processors.readings import Table
from processors.results import Results
from processors.site import Substation
from streams.kafka.topics import home_of
from streams.simulator import EarthFault, Recording, random_network
from tests.streams.kafka.batches import send_batch, undecodable_batch
from tests.streams.kafka.outsider import message_of
from tests.streams.kafka.worker.rig import row_times
from tests.streams.loopback_relay import Relay
from tests.streams.notifications.receivers import webhook_server

pytestmark = pytest.mark.service

NETWORK = random_network(5, feeders=3, earthing="isolated", id="north")
NORTH = NETWORK.nameplate


@pytest.fixture(autouse=True)
def two_partitions(monkeypatch):
    monkeypatch.setenv("ZEROSEQ_KAFKA_PARTITIONS", "2")


def standing_fault(duration_s=10):
    """Blocks of a second that end about now."""
    fault = EarthFault(start_s=1.5, feeder="F2", phase="B", resistance_ohm=300)
    start_us = (int(time.time()) - duration_s) * 1_000_000
    recording = Recording(NETWORK, [fault], duration_s=duration_s, rate_hz=3200, start_us=start_us)
    return list(recording.blocks(1.0))


def send(rig, blocks, key=b"north", **options):
    rig.outsider.send([(key, message_of(block)) for block in blocks], **options)


def active(store, rule):
    return [alert for alert in store.alerts(active_only=True) if alert.rule == rule]


def told(store, words):
    return [
        a.substation for a in store.alerts() if a.rule == "stream_quality" and words in a.message
    ]


def test_every_codec_is_read_and_a_batch_that_cannot_be_decoded_is_set_aside(rig_for):
    rig, blocks = rig_for([NORTH]), standing_fault()
    worker, store = rig.worker().ready(), rig.open_store()
    for block, codec in zip(blocks, ["none", "gzip", "snappy", "lz4", "zstd"] * 2, strict=True):
        send(rig, [block], codec=codec)
        if block is blocks[4]:
            home = home_of(b"north", 2)
            send_batch(rig.broker, rig.topics.measurements, home, undecodable_batch())
    worker.until(lambda: told(store, "could not be decoded") and active(store, "sustained_fault"))
    rig.drain(worker)
    (times_us,) = row_times(store).values()
    assert times_us == [block.start_us for block in blocks][: max(9, len(times_us))]
    assert [reason[:16] for reason in rig.dead_letter_reasons()] == ["unreadable batch"]
    assert worker.metric("zeroseq_lost_messages_total") == 3


def test_topics_with_broker_defaults_are_made_to_work_and_failing_checkpoints_show(rig_for):
    rig, blocks = rig_for([NORTH, Substation(id="east")]), standing_fault()
    rig.outsider.create(rig.topics.state, 2)
    rig.outsider.create(rig.topics.dead_letters, 1)
    rig.outsider.configure(rig.topics.state, "min.compaction.lag.ms", 1234)
    worker = rig.worker().ready()
    settings = rig.outsider.settings(rig.topics.state)
    assert (settings["cleanup.policy"], settings["min.compaction.lag.ms"]) == ("compact", "1234")
    assert int(settings["max.message.bytes"]) == 64 << 20

    rig.outsider.configure(rig.topics.state, "max.message.bytes", 5000)
    send(rig, blocks)
    worker.until(lambda: worker.health()["checkpoint_age_s"] > 3 and not worker.health()["ok"])
    assert "fail: MessageSizeTooLargeError" in worker.health()["problems"][0]
    assert worker.metric("zeroseq_checkpoint_failures_total")
    assert worker.metric("zeroseq_checkpoint_age_seconds") > 2.9
    assert "caught up" not in worker.log
    heard = worker.health()["last_heard"]
    assert (heard["east"], heard["north"][:2]) == (None, "20")
    assert 'zeroseq_last_heard_timestamp_seconds{substation="east"} 0' in worker.get("/metrics")[1]

    rig.outsider.configure(rig.topics.state, "max.message.bytes", 64 << 20)
    rig.send_raw([(b"north", bytes(2 << 20))])  # Too large for those dead letters, too.
    rig.drain(worker)
    assert [reason[:9] for reason in rig.dead_letter_reasons()] == ["oversized"]
    worker.until(lambda: worker.health()["ok"] and "caught up" in worker.log)
    assert "Traceback" not in worker.log


def test_messages_lost_to_retention_are_logged_counted_and_alerted(rig_for):
    rig, blocks = rig_for([NORTH]), standing_fault()
    rig.outsider.create(rig.topics.measurements, 2)
    send(rig, blocks[:3])
    rig.outsider.expire(home_of(b"north", 2))
    worker, store = rig.worker().ready(), rig.open_store()
    worker.until(lambda: told(store, "retention") == ["north"])
    assert worker.metric("zeroseq_lost_messages_total") == 3
    assert "ERROR 3 messages of Kafka partition" in worker.log
    assert "LogAppendTime" in worker.log
    rig.drain(worker)  # With the offset past the loss, the next worker will not tell of it again.

    worker.process.send_signal(signal.SIGSTOP)
    time.sleep(0.5)  # For the fetch that it had asked for to come back empty.
    send(rig, blocks[3:5])
    rig.outsider.expire(home_of(b"north", 2))
    send(rig, blocks[5:])
    worker.process.send_signal(signal.SIGCONT)
    worker.until(lambda: worker.metric("zeroseq_lost_messages_total") == 5)


def test_added_partitions_are_announced_and_a_standing_fault_moves_with_its_busbar(rig_for):
    assert home_of(b"north", 2) != home_of(b"north", 3)
    rig, blocks = rig_for([NORTH]), standing_fault(14)
    workers, store = [rig.worker(), rig.worker()], rig.open_store()
    send(rig, blocks[:8])
    workers[1].ready().until(lambda: active(store, "sustained_fault"))
    (fault,) = active(store, "sustained_fault")

    rig.outsider.add_partitions(rig.topics.measurements, 3)
    workers[0].until(lambda: told(store, "grown to 3 partitions"))
    assert sum(worker.metric("zeroseq_repartitions_total") for worker in workers)
    assert any("grown to 3 partitions" in worker.log for worker in workers)
    send(rig, blocks[8:])
    workers[0].until(lambda: store.latest(Table.BUSBAR)[0].times_us[-1] >= blocks[11].start_us)
    assert [alert for alert in store.alerts() if alert.rule == "sustained_fault"] == [fault]
    assert not rig.dead_letter_reasons()


def test_a_dropped_database_is_announced_and_gets_its_substations_and_alerts_again(rig_for):
    rig = rig_for([NORTH])
    worker, store = rig.worker().ready(), rig.open_store()
    send(rig, standing_fault())
    worker.until(lambda: active(store, "sustained_fault"))
    rig.drain(worker)
    standing = active(store, "sustained_fault")

    INFLUX.execute(f"DROP DATABASE {rig.store.rpartition('/')[2]}")
    worker.until(lambda: worker.metric("zeroseq_stores_lost_total"))
    worker.until(lambda: told(store, "database was dropped") and active(store, "sustained_fault"))
    assert active(store, "sustained_fault") == standing
    assert [substation.id for substation in store.substations()] == ["north"]
    assert "the database was dropped" in worker.log


def test_an_alert_goes_out_with_the_store_down_and_outlasts_a_kill_with_the_webhook_down(rig_for):
    rig = rig_for([NORTH])
    store, hook = rig.open_store(), rig.enter_context(webhook_server())
    relay = rig.enter_context(Relay(INFLUX.address))
    flags = ["--webhook", hook.url, "--store", rig.store.replace(str(INFLUX.port), str(relay.port))]
    relay.cut()
    hook.status = 503
    doomed = rig.worker(*flags).ready()
    send(rig, standing_fault())
    doomed.until(lambda: hook.requests)
    assert hook.requests[0].json["rule"] == "sustained_fault"
    assert "sustained_fault" in {report.get("rule") for report in rig.published()}
    assert "InfluxDB is not available" in doomed.get("/health")[1]
    assert not store.alerts()

    relay.mend()
    doomed.until(lambda: active(store, "sustained_fault"))
    rig.drain(doomed)  # No replay will make that alert again.
    assert "HTTP 503" in doomed.get("/health")[1]
    doomed.kill()
    hook.status = 200
    heir = rig.worker(*flags)
    heir.until(lambda: hook.taken)
    assert (hook.taken[0]["rule"], hook.taken[0]["status"]) == ("sustained_fault", "raised")


def test_the_site_file_is_followed_through_an_error_a_rename_and_a_retirement(rig_for):
    rig, blocks = rig_for([NORTH]), standing_fault(14)
    worker, store = rig.worker().ready(), rig.open_store()
    send(rig, blocks[:8])
    worker.until(lambda: active(store, "sustained_fault"))

    def faults():
        return [alert.substation for alert in active(store, "sustained_fault")]

    def fleet():
        return [substation.id for substation in store.substations()]

    rig.site_file.write_text("[[substation]]\nid = ")
    worker.until(lambda: "stays in force" in worker.get("/health")[1])
    assert list(worker.health()["last_heard"]) == ["north"]

    renamed = replace(NORTH, id="hill", formerly="north")
    assert home_of(b"north", 2) != home_of(b"hill", 2)
    rig.edit_site([renamed])
    worker.until(lambda: faults() == fleet() == ["hill"] and worker.health()["ok"])
    send(rig, blocks[8:], b"hill")
    worker.until(lambda: store.latest(Table.BUSBAR, "hill"))

    rig.edit_site([Substation(id="east")])
    worker.until(lambda: (faults(), fleet()) == ([], ["east"]))
    rig.edit_site([renamed])  # It was taken out by mistake.
    worker.until(lambda: faults() == fleet() == ["hill"])


def test_an_alert_from_before_a_loss_of_state_is_cleared_but_not_another_fleets(rig_for):
    rig = rig_for([NORTH])
    (orphan,) = rig.embedded([("north", block) for block in standing_fault(4)]).alerts()
    store = rig.open_store()
    store.write(Results(alerts=[orphan, replace(orphan, substation="someone else's")]))
    rig.worker().until(lambda: len(store.alerts(active_only=True)) == 1)
    assert store.alerts(active_only=True)[0].substation == "someone else's"
