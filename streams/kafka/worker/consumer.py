"""faust's consumer, made to hand over whole fetches and to commit only on request.

As a rebalance ends, faust resumes the source topic, then seeks, then empties its queues, and a
message fetched in between can be dropped. Its cost for each message also exceeds that of aligning
one. Everything that relies on faust's private names is in this file.
"""

import asyncio
import contextlib
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, cast

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ChannelT

from streams.kafka.worker.partition import Record

_FETCH_WAIT_MS = 100
_LEAVE_S = 3.0


@dataclass(frozen=True)
class Fetch:
    epoch: int
    records: dict[int, list[Record]]
    done: asyncio.Event = field(default_factory=asyncio.Event)


class _Thread(driver.AIOKafkaConsumerThread):
    def _create_worker_consumer(self, transport: driver.Transport) -> AIOKafkaConsumer:
        client = super()._create_worker_consumer(transport)
        # At faust's 1.5 s, a request for the idle partitions holds up the busy ones.
        client._fetch_max_wait_ms = _FETCH_WAIT_MS
        return client

    async def on_thread_stop(self) -> None:
        """With the broker away, leaving the group fails or never ends. We stop all the same."""
        with contextlib.suppress(KafkaError, TimeoutError, asyncio.CancelledError):
            await asyncio.wait_for(super().on_thread_stop(), _LEAVE_S)


class Consumer(driver.Consumer):
    """An epoch lasts from one rebalance to the next. The source is read once state is restored."""

    app: "App"
    epoch = 0
    _assigned_epoch = _restored_epoch = _rewound_epoch = -1
    _passed_on: Fetch | None = None
    first_offsets: Mapping[int, int] = MappingProxyType({})
    """Where this epoch's reading of each partition began."""

    @property
    def is_restored(self) -> bool:
        return self._restored_epoch == self.epoch

    @property
    def sources(self) -> set[TP]:
        return {tp for tp in self.assignment() if tp.topic == self.app.source}

    def note_restored(self) -> None:
        """A recovery that ends after the next assignment has come does not count."""
        recovery = cast(Any, self.app.tables).recovery
        current = recovery._generation_id == self.app.consumer_generation_id
        if current and not recovery.signal_recovery_start.is_set():
            self._restored_epoch = self._assigned_epoch

    def seconds_since_answer(self) -> float:
        """Since a broker last answered a fetch, with data or without."""
        stamps_ms = [0]
        with contextlib.suppress(AssertionError, AttributeError):  # It is being reassigned.
            stamps_ms += [self._client.last_poll_timestamp(tp) or 0 for tp in self.sources]
        return time.time() - max(stamps_ms) / 1000

    def end_offset(self, partition: int) -> int | None:
        with contextlib.suppress(AssertionError, AttributeError):
            return self.highwater(TP(self.app.source, partition))
        return None

    def refusal(self) -> BaseException | None:
        """The group's coordinator waits for ever for someone to ask it this, and faust does not."""
        coordinator = getattr(self._thread._consumer, "_coordinator", None)
        return getattr(coordinator, "_pending_exception", None)

    async def commit_offset(self, partition: int, offset: int) -> None:
        """Raises `KafkaError` if the partition is no longer ours."""
        offsets = {TopicPartition(self.app.source, partition): offset}
        await self._thread.call_thread(self._client.commit, offsets)

    async def prove_ownership(self, partition: int) -> None:
        """Commits the offset that is committed already, which only the owner may do."""
        place = TopicPartition(self.app.source, partition)
        committed = await self._thread.call_thread(self._client.committed, place)
        await self.commit_offset(partition, committed or 0)

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self.epoch += 1
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self._assigned_epoch = self.epoch = self.epoch + 1
        await super().on_partitions_assigned(assigned, generation_id)

    @property
    def _client(self) -> AIOKafkaConsumer:
        return self._thread._ensure_consumer()

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Mapping[TP, Any]:
        epoch, source = self.epoch, self.app.source
        reading = self.is_restored and (self._rewound_epoch == epoch or await self._rewind())
        wanted = {tp for tp in active_partitions or () if reading or tp.topic != source}
        if not wanted:
            await asyncio.sleep(0.05)
            return {}
        fetched = dict(await super()._getmany(wanted, timeout if reading else 0.1))
        records = {tp.partition: fetched.pop(tp) for tp in list(fetched) if tp.topic == source}
        if records:
            await self._pass_on(Fetch(epoch, records))
        return fetched

    async def _pass_on(self, fetch: Fetch) -> None:
        """Waiting for the agent here is the back pressure: nothing more is fetched meanwhile."""
        before = self._passed_on
        while before and before.epoch == self.epoch and not before.done.is_set():
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(before.done.wait(), 0.1)
        if fetch.epoch == self.epoch:
            self._passed_on = fetch
            await self.app.fetches.put(cast(Any, fetch))

    async def _rewind(self) -> bool:
        """Whatever was fetched while the state was not yet restored has to be fetched again."""
        epoch = self.epoch
        try:
            committed = await self.seek_to_committed()
            if fresh := [TopicPartition(*tp) for tp in self.sources if not committed.get(tp)]:
                await self._thread.seek_to_beginning(*fresh)
            self.first_offsets = {tp.partition: await self.position(tp) or 0 for tp in self.sources}
        except KafkaError:
            return False
        self._rewound_epoch = epoch
        return epoch == self.epoch


class _Transport(driver.Transport):
    Consumer = Consumer


class App(faust.App):
    source: str
    fetches: ChannelT[Any]

    @property
    def reader(self) -> Consumer:
        return cast(Consumer, self.consumer)

    def read(self, source: str) -> ChannelT[Any]:
        """Subscribe to a topic, whose offsets are then ours to commit. Yields each `Fetch`."""
        self.source, self.fetches = source, self.channel()
        self.topics.add(self.topic(source, acks=False))
        return self.fetches

    def on_rebalance_end(self) -> None:
        super().on_rebalance_end()
        self.reader.note_restored()

    def raise_if_crashed(self) -> None:
        """Not every part of faust tells the app when it has crashed."""
        tables, reader = cast(Any, self.tables), self.reader
        for part in (self, reader, reader._thread, self._fetcher, tables.recovery, self.producer):
            if reason := cast(Any, part).crash_reason:
                raise reason if isinstance(reason, Exception) else RuntimeError(repr(reason))
        if refusal := reader.refusal():
            raise refusal

    def _new_transport(self) -> _Transport:
        return _Transport(self.conf.broker_consumer, self)
