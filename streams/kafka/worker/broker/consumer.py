"""Where we go round faust. tests/streams/kafka/worker/test_stock_faust.py shows why, case by case.

Its consumer is made to hand over whole fetches, only once state is restored, and to commit only on
request. That takes two of its private names, both methods that it calls to make a part:
`_new_consumer_thread` and `_create_worker_consumer`.
"""

import asyncio
import contextlib
from collections.abc import Iterable, Mapping
from typing import Any, cast

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import CommitFailedError, KafkaError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ChannelT

from streams.kafka.connection import KafkaConnection
from streams.kafka.worker.broker.fetcher import FETCH_BYTES, Fetch, Fetcher
from streams.kafka.worker.settings import METADATA_AGE_MS

_FETCH_WAIT_MS = 100
"""At faust's fixed 1.5 s, a request for the idle partitions holds up the busy ones."""
_PAUSE_S = 0.05
_LEAVE_S = 3.0


class _Thread(driver.AIOKafkaConsumerThread):
    app: "App"
    client: AIOKafkaConsumer
    has_client = False
    _fetcher: Fetcher | None = None

    async def on_start(self) -> None:
        await super().on_start()
        self.has_client = True

    async def on_thread_stop(self) -> None:
        """With the broker away, leaving the group fails or never ends. We stop all the same."""
        with contextlib.suppress(KafkaError, TimeoutError, asyncio.CancelledError):
            await asyncio.wait_for(super().on_thread_stop(), _LEAVE_S)

    async def getmany(self, active_partitions: set[TP] | None, timeout: float) -> Mapping[TP, Any]:
        """faust gets the changelog, to restore its table. The source goes straight to the agent."""
        reader, wanted = self.app.reader, active_partitions or set()
        if reader.is_restored and reader.numbers(self.app.source):
            await self._read_source(reader)
        elif changelog := {tp for tp in wanted if tp.topic != self.app.source}:
            return await super().getmany(changelog, 2 * _PAUSE_S)
        else:
            await asyncio.sleep(_PAUSE_S)
        return {}

    async def raise_if_refused(self) -> None:
        """The client keeps a refusal for whoever next reads, and faust reads only once admitted."""
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.client.getmany(TopicPartition("", 0)), _PAUSE_S)

    async def _read_source(self, reader: "Consumer") -> None:
        epoch, source = reader.epoch, self.app.source
        if self._fetcher is None or self._fetcher.epoch != epoch:
            places = [TopicPartition(source, number) for number in reader.numbers(source)]
            self._fetcher = Fetcher(self.client, self.app.connection, places, epoch)
        try:
            fetch = await self.call_thread(self._fetcher.fetch)
        except (KafkaError, AssertionError) as error:  # It asserts that a partition is still ours.
            self.log.info("Reading failed, and is tried again: %r", error)
            await asyncio.sleep(_PAUSE_S)
        else:
            await reader.pass_on(fetch)

    def _create_worker_consumer(self, transport: driver.Transport) -> AIOKafkaConsumer:
        conf = self.app.conf
        self.client = AIOKafkaConsumer(
            **self.app.connection.client_options(),
            group_id=conf.id,
            partition_assignment_strategy=[self.app.assignor],
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            fetch_max_wait_ms=_FETCH_WAIT_MS,
            max_partition_fetch_bytes=FETCH_BYTES,
            max_poll_records=2000,
            # A worker that waits is not polling, and must keep its place all the same.
            max_poll_interval_ms=10**12,
            metadata_max_age_ms=METADATA_AGE_MS,
            session_timeout_ms=int(conf.broker_session_timeout * 1000),
            heartbeat_interval_ms=int(min(conf.broker_session_timeout / 4, 1) * 1000),
            rebalance_timeout_ms=int(conf.broker_rebalance_timeout * 1000),
            request_timeout_ms=int(conf.broker_request_timeout * 1000),
        )
        return self.client


class Consumer(driver.Consumer):
    """An epoch lasts from one rebalance to the next."""

    app: "App"
    thread: _Thread
    epoch = 0
    _assigned_epoch = _restored_epoch = -1
    _passed_on: Fetch | None = None
    _furthest: dict[int, int]

    @property
    def is_restored(self) -> bool:
        return self._restored_epoch == self.epoch

    def numbers(self, topic: str) -> list[int]:
        """Its partitions that are ours."""
        return sorted(tp.partition for tp in self.assignment() if tp.topic == topic)

    def note_restored(self) -> None:
        """A recovery that ends after the next assignment has come does not count."""
        if not cast(Any, self.app.tables).recovery.signal_recovery_start.is_set():
            self._restored_epoch = self._assigned_epoch

    async def pass_on(self, fetch: Fetch) -> None:
        """Waiting for the agent here is the back pressure: nothing more is fetched meanwhile."""
        before = self._passed_on
        while before and before.epoch == self.epoch and not before.done.is_set():
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(before.done.wait(), 2 * _PAUSE_S)
        if fetch.epoch == self.epoch:
            self._passed_on = fetch
            await self.app.fetches.put(cast(Any, fetch))

    async def take_charge(self, partitions: Iterable[int]) -> None:
        """Note how far each had come when its state was restored."""
        self._furthest = {number: await self._committed(number) for number in partitions}

    async def commit_offset(self, partition: int, offset: int) -> None:
        """Raises `KafkaError` if the partition is no longer ours, unless the group is empty."""
        # A commit that fails may still have been made.
        self._furthest[partition] = max(self._furthest[partition], offset)
        offsets = {TopicPartition(self.app.source, partition): offset}
        await self.thread.call_thread(self.thread.client.commit, offsets)
        self._furthest[partition] = offset

    async def prove_ownership(self, partition: int) -> None:
        """Commits the offset that is committed already, which only the owner may do.

        Anyone may once a successor has come and gone, but that has left a later offset.
        """
        if (committed := await self._committed(partition)) > self._furthest[partition]:
            raise CommitFailedError("another worker has gone further")
        await self.commit_offset(partition, committed)

    async def _committed(self, partition: int) -> int:
        place = TopicPartition(self.app.source, partition)
        return await self.thread.call_thread(self.thread.client.committed, place) or 0

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self.epoch += 1
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        epoch = self.epoch = self.epoch + 1
        await super().on_partitions_assigned(assigned, generation_id)
        self._assigned_epoch = epoch  # Only now has its recovery been asked for.

    def _new_consumer_thread(self) -> _Thread:
        self.thread = _Thread(self, loop=self.loop, beacon=self.beacon)
        return self.thread


class _Transport(driver.Transport):
    Consumer = Consumer


class App(faust.App):
    connection: KafkaConnection
    source: str
    fetches: ChannelT[Any]

    @property
    def reader(self) -> Consumer:
        return cast(Consumer, self.consumer)

    def read(self, connection: KafkaConnection, source: str) -> None:
        """Subscribe to a topic, whose offsets are then ours to commit, and fill `fetches`."""
        self.transport = _Transport(self.conf.broker_consumer, self)
        self.connection, self.source, self.fetches = connection, source, self.channel()
        self.topics.add(self.topic(source, acks=False))

    def on_rebalance_end(self) -> None:
        super().on_rebalance_end()
        self.reader.note_restored()

    async def raise_if_crashed(self) -> None:
        if reason := self.crash_reason:
            raise reason if isinstance(reason, Exception) else RuntimeError(repr(reason))
        thread = self.reader.thread
        if thread.has_client and not self.reader.is_restored:
            await thread.call_thread(thread.raise_if_refused)
