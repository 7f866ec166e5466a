"""One stream goes through every failure in turn, and must end as if there had been none."""

import signal
import time
from contextlib import ExitStack
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from infra.stack.servers import Influx, Kafka, free_port
from processors.blocks import EndOfRecording, PhasorBlock
from processors.readings import Table
from streams.kafka.producer import Producer
from tests.streams.kafka.blocks import by_feeder, joined, rows
from tests.streams.kafka.worker import cases
from tests.streams.kafka.worker.rig import Rig, row_times

pytestmark = pytest.mark.service

STAGES = 12


@pytest.fixture
def own_servers(tmp_path, broker, influx_url):
    """Ours to stop. Where the shared ones run, these can too."""
    servers = Kafka(tmp_path / "kafka", free_port()), Influx(tmp_path / "influx", free_port())
    with ExitStack() as stack:
        for server in servers:
            server.start()
            stack.callback(server.stop)
        for server in servers:
            server.wait()
        yield servers


def staged(recordings):
    """Every recording cut into the same number of stages, so that each failure hits them all."""
    stages = [[] for _ in range(STAGES)]
    for substation, blocks in recordings:
        times_us, values = joined(blocks)
        whole = replace(blocks[0], values=values)
        if isinstance(whole, PhasorBlock):
            whole = replace(whole, times_us=times_us)
        edges = np.linspace(0, len(values), STAGES + 1).astype(int)
        for stage, (first, stop) in zip(stages, pairwise(edges), strict=True):
            stage.append((substation.id, rows(whole, first, stop)))
    return stages


def test_no_failure_loses_a_result_or_counts_one_twice(tmp_path, own_servers, request):
    recordings = cases.simulated()
    if (shared := request.config.rootpath.parent / "shared/cases").is_dir():
        recordings += cases.reference(shared / "waveforms") + cases.reference(shared / "trends")
    kafka, influx = own_servers
    stages, substations = staged(recordings), [substation for substation, _ in recordings]
    ends = [(substation.id, EndOfRecording()) for substation in substations]
    store = f"http://{influx.address}/fleet"

    with Rig(tmp_path, kafka.address, "fleet", store, substations) as rig:
        producer = rig.enter_context(Producer(kafka.address, "fleet", recorded=True))
        waiting = iter(stages)

        def send_stage():
            for substation, block in next(waiting):
                for part in by_feeder(block).values():
                    producer.send(substation, part)

        def send():
            send_stage()
            producer.flush()

        worker = restart_then_kill_in_mid_fault(rig, send)
        join_and_leave(rig, worker, send)
        stall_until_replaced(rig, worker, send)
        take_the_store_away(rig, worker, send, influx)
        kafka.stop()
        kafka.start()
        send()
        assert next(waiting, None) is None
        for end in ends:
            producer.send(*end)
        producer.flush()
        rig.drain(worker)

        expected = rig.embedded([item for stage in stages for item in stage] + ends)
        assert_same(rig, expected)
        everything = rig.observer.read(rig.topics.measurements)
        rig.send_raw([(record.key, record.value) for record in everything])
        rig.drain(worker)
        assert_same(rig, expected)
        assert worker.stop() == 0


def test_a_worker_that_wakes_after_its_relief_has_gone_keeps_its_old_state_to_itself(rig_for):
    """Kafka lets anyone commit for a group that has no members."""
    substation, blocks = cases.simulated()[-1]
    rig = rig_for([substation])
    producer = rig.enter_context(Producer(rig.broker, rig.prefix, recorded=True))
    items = [*blocks, EndOfRecording()]

    def work(worker, some):
        for item in some:
            producer.send(substation.id, item)
        producer.flush()
        rig.drain(worker)
        assert worker.stop() == 0

    work(rig.worker(), items[:1])
    sleeper = rig.worker(checkpoint_s=3600).ready()
    sleeper.process.send_signal(signal.SIGSTOP)
    work(rig.worker(), items[1:2])
    sleeper.process.send_signal(signal.SIGCONT)
    sleeper.until(lambda: sleeper.log.count("reading partitions") > 1)
    work(sleeper, items[2:])

    expected = rig.embedded([(substation.id, item) for item in items])
    assert row_times(rig.open_store()) == row_times(expected)


def restart_then_kill_in_mid_fault(rig, send):
    first = rig.worker()
    send()
    send()
    rig.drain(first)
    assert first.stop() == 0
    doomed = rig.worker(checkpoint_s=3600).ready()
    assert f"with {len(rig.site)} busbars restored" in doomed.log
    send()
    doomed.until(lambda: doomed.metric("zeroseq_messages_total") >= rig.observer.uncommitted())
    time.sleep(1.5)  # Its results are now written, and its state is not.
    doomed.kill()
    assert rig.observer.uncommitted()
    send()
    return rig.worker().ready()


def join_and_leave(rig, worker, send):
    second = rig.worker()
    send()
    second.ready()
    send()
    second.until(lambda: second.metric("zeroseq_messages_total"))
    assert second.stop() == 0


def stall_until_replaced(rig, worker, send):
    """As under a paused virtual machine: it wakes with work in hand that is no longer its own."""
    relief = rig.worker().ready()
    send()
    worker.process.send_signal(signal.SIGSTOP)
    send()
    rig.drain(relief)
    worker.process.send_signal(signal.SIGCONT)
    assert relief.stop() == 0
    rig.drain(worker)


def take_the_store_away(rig, worker, send, influx):
    influx.stop()
    for _ in range(3):
        send()
    worker.until(lambda: worker.metric("zeroseq_retries_total") >= 2)
    status, body = worker.get("/health")
    assert (status, "InfluxDB is not available" in body) == (503, True)
    assert rig.observer.uncommitted()
    influx.start()
    worker.until(lambda: worker.get("/health")[0] == 200)


def assert_same(rig, expected):
    store = rig.open_store()
    assert {"incipient_fault", "sustained_fault"} <= {alert.rule for alert in expected.alerts()}
    assert store.events() == expected.events()
    assert store.alerts() == expected.alerts()
    for table in (Table.BUSBAR, Table.INSULATION):
        assert row_times(store, table) == row_times(expected, table)
    published = rig.published()
    event_ids = {document["id"] for document in published if document["type"] == "event"}
    assert event_ids == {event.id for event in expected.events()}
    assert not rig.observer.read(rig.topics.dead_letters)
