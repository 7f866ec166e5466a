"""Each test shows stock faust failing in a way that the worker goes round.

When one of them fails, faust has been mended, and the workaround that it names can go.
"""

import asyncio
import contextlib

import faust
import pytest
from aiokafka.errors import InvalidSessionTimeoutError, KafkaError

from infra.stack.observer import Observer
from tests.streams.kafka.batches import send_batch, undecodable_batch
from tests.streams.kafka.outsider import Outsider
from tests.streams.loopback_relay import Relay, through

pytestmark = [
    pytest.mark.service,
    pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning"),
]


class Stock:
    """An app as faust's manual has it: a topic, a table, and an agent that calls `handle`."""

    def __init__(self, broker, prefix, folder):
        self.outsider, self.observer = Outsider(broker, prefix), Observer(broker, prefix)
        self.topics, self.seen = self.outsider.topics, []
        self.outsider.create(self.topics.measurements, 1)
        self.outsider.create(self.topics.state, 1)
        self._options = {
            "id": prefix,
            "broker": f"kafka://{broker}",
            "datadir": folder,
            "key_serializer": "raw",
            "value_serializer": "raw",
            "broker_commit_interval": 0.1,
            "producer_max_request_size": 8 << 20,
            "table_standby_replicas": 0,
            "topic_allow_declare": False,
            "topic_disable_leader": True,
            "web_enabled": False,
        }

    def send(self, *values, **options):
        self.outsider.send([(b"north", value) for value in values], **options)

    @contextlib.asynccontextmanager
    async def running(self, handle=None, prepare=None, **options):
        app = self.app = faust.App(**self._options, **options)
        changelog = app.topic(self.topics.state, acks=False, allow_empty=True)
        self.table = app.Table("state", changelog_topic=changelog)

        @app.agent(app.topic(self.topics.measurements))
        async def agent(values):
            async for value in values:
                self.seen.append(value)
                if handle:
                    await handle(value)

        if prepare:
            prepare(app)
        start = asyncio.create_task(app.start())
        try:
            yield app
        finally:
            start.cancel()
            await asyncio.wait([asyncio.create_task(app.stop())], timeout=1)

    async def until_committed(self):
        await until(lambda: self.seen)
        while await asyncio.to_thread(self.observer.uncommitted):
            await asyncio.sleep(0.1)


@pytest.fixture
def stock(broker, prefix, tmp_path):
    return Stock(broker, prefix, tmp_path)


def run(scenario):
    asyncio.run(asyncio.wait_for(scenario(), 60))


async def until(condition):
    while not condition():
        await asyncio.sleep(0.05)


def test_it_commits_an_offset_whose_state_kafka_has_refused(stock):
    """`StateTable.save`, `Consumer.commit_offset`."""

    async def save_too_much(_):
        stock.table[b"north"] = bytes(2 << 20)

    async def scenario():
        async with stock.running(save_too_much):
            await stock.until_committed()

    stock.send(b"1")
    run(scenario)
    assert not stock.observer.read(stock.topics.state)


def test_it_commits_a_message_on_which_the_agent_failed(stock):
    """`Worker._agent` crashes the app."""

    async def fail(_):
        raise ValueError

    async def scenario():
        async with stock.running(fail) as app:
            await stock.until_committed()
            assert not app.crashed

    stock.send(b"1")
    run(scenario)


def test_it_drops_messages_that_it_fetches_as_a_rebalance_ends(stock):
    """`_Thread.getmany` hands the source over itself, and only once state is restored."""

    def with_a_slow_seek(app):
        seek = app.consumer.perform_seek

        async def slow_seek():
            await seek()
            await until(lambda: stock.seen)
            await asyncio.sleep(0.3)

        app.consumer.perform_seek = slow_seek

    async def scenario():
        async def be_busy(_):
            await until(lambda: not stock.app.rebalancing)

        async with stock.running(be_busy, with_a_slow_seek) as app:
            await until(lambda: stock.seen and not app.rebalancing)
            await asyncio.to_thread(stock.send, b"4")
            await until(lambda: b"4" in stock.seen)

    stock.send(b"{}", topic=stock.topics.state)
    stock.send(b"1", b"2", b"3")
    run(scenario)
    assert stock.seen == [b"1", b"4"]


def test_one_batch_that_it_cannot_decode_stops_it_for_good(stock):
    """`Reading._batch_by_batch`."""

    async def scenario():
        async with stock.running() as app:
            await until(lambda: app.crash_reason)
            assert isinstance(app.crash_reason, UnicodeDecodeError)

    send_batch(stock.observer.broker, stock.topics.measurements, 0, undecodable_batch())
    stock.send(b"2")
    run(scenario)
    assert not stock.seen


def test_it_waits_for_ever_when_the_group_turns_it_away(stock):
    """`_Thread.raise_if_refused`."""

    def kept_refusal(app):
        with contextlib.suppress(AttributeError):
            return app.consumer._thread._consumer._coordinator._pending_exception

    async def scenario():
        async with stock.running(broker_session_timeout=0.5) as app:
            await until(lambda: kept_refusal(app))
            await asyncio.sleep(1)
            assert isinstance(kept_refusal(app), InvalidSessionTimeoutError)
            assert not (app.crashed or app.consumer.crashed)

    run(scenario)


def test_its_fetches_wait_long_with_no_setting_and_it_cannot_stop_without_its_broker(
    stock, broker, monkeypatch
):
    """`_Thread._create_worker_consumer`, `_Thread.on_thread_stop`."""

    async def scenario():
        async with stock.running(broker_heartbeat_interval=0.1) as app:
            await until(lambda: stock.seen)
            thread = app.consumer._thread
            assert thread._consumer._fetch_max_wait_ms == 1500
            relay.cut()
            await asyncio.sleep(0.5)
            with pytest.raises((KafkaError, TimeoutError, asyncio.CancelledError)):
                await asyncio.wait_for(thread.call_thread(thread._consumer.stop), 3)

    stock.send(b"1")
    with Relay(broker) as relay:
        through(relay, monkeypatch)
        run(scenario)


def test_its_table_cannot_tell_a_state_that_has_moved_from_the_copy_left_behind(stock):
    """`StateTable.apply_changelog_batch`."""

    async def scenario():
        async with stock.running() as app:
            await until(lambda: stock.seen)
            assert len(app.tables["state"]) == 1

    for topic in (stock.topics.measurements, stock.topics.state):
        stock.outsider.add_partitions(topic, 2)
    for partition in (0, 1):
        stock.outsider.send([(b'"north"', b"%d" % partition)], stock.topics.state, partition)
    stock.send(b"1")
    run(scenario)
