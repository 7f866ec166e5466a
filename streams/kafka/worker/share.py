"""The partitions that a worker holds between two rebalances, and how its work is made safe."""

import asyncio
import logging
import math
import time
from dataclasses import dataclass

from processors.site import Site
from streams.kafka.worker.broker.consumer import Consumer
from streams.kafka.worker.broker.fetcher import Fetch
from streams.kafka.worker.broker.hearing import Hearing
from streams.kafka.worker.broker.sending import KAFKA_TROUBLE
from streams.kafka.worker.broker.table import StateTable
from streams.kafka.worker.busbars.logbook import logbook_key
from streams.kafka.worker.busbars.outbox import Outbox
from streams.kafka.worker.busbars.partition import Partition
from streams.kafka.worker.metrics import Metrics
from streams.kafka.worker.results.dispatcher import Dispatcher
from streams.kafka.worker.results.storing import StoreWriter
from streams.notifications.notifier import Notifier

TICK_S = 0.05

_TURN_S = 0.02
"""How long processing may keep the other tasks waiting."""
_READINGS_INTERVAL_S = 1.0
_RETRY_S = 3.0
_LAST_NOTICES_S = 5.0
"""How long a handover waits for notifications that are on their way."""

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Parts:
    """Those of a worker that outlast a rebalance."""

    reader: Consumer
    table: StateTable
    dispatcher: Dispatcher
    store: StoreWriter
    notifier: Notifier
    metrics: Metrics


class Share:
    def __init__(self, parts: Parts, epoch: int, count: int, site: Site) -> None:
        self.site = site
        self.epoch = epoch
        self.count = count
        """Of the topic's partitions, ours or not."""
        self.partitions: dict[int, Partition] = {}
        self.outbox = Outbox()
        self.is_open = True
        self.hearing = Hearing.since(time.time())
        self.failures: dict[int, str] = {}
        """Why a partition's last checkpoint failed."""
        self.unsafe_since_s: dict[int, float] = {}
        """When the oldest work was done that a crash would have to repeat."""
        self._parts = parts
        self._delivering, self._logging = asyncio.Lock(), asyncio.Lock()

    async def process(self, fetch: Fetch) -> None:
        store, turn_ends_s = self._parts.store, 0.0
        self.hearing.answered_s = fetch.answered_s or self.hearing.answered_s
        for number, entries in fetch.records.items():
            partition = self.partitions[number]
            partition.behind = len(entries) + fetch.behind.get(number, 0)
            for entry in entries:
                if (now_s := time.time()) > turn_ends_s:
                    await asyncio.sleep(0)
                    while (self.outbox.is_full or store.is_full) and self.is_open:
                        await asyncio.sleep(TICK_S)
                    if not self.is_open:
                        return
                    now_s = self.hearing.answered_s = time.time()
                    turn_ends_s = now_s + _TURN_S
                partition.take(entry, self.outbox, now_s)
            self.unsafe_since_s.setdefault(number, now_s)
        for number, behind in fetch.behind.items():
            self.partitions[number].note_behind(behind)

    async def checkpoint(self, partition: Partition) -> None:
        """Results, then state, then the offset. A crash at any step repeats work and loses none."""
        parts, number, began_s = self._parts, partition.number, time.time()
        snapshot = partition.snapshot(self.outbox)
        await self.deliver()
        await parts.store.written()
        try:
            await self._save_logbook(partition)
            # A worker that stalled and was replaced must not overwrite its successor's state.
            await parts.reader.prove_ownership(number)
            await parts.table.save(number, snapshot.states)
            if snapshot.next_offset is not None:
                await parts.reader.commit_offset(number, snapshot.next_offset)
        except KAFKA_TROUBLE as error:
            partition.not_saved(snapshot, time.time())
            self._note_failure(number, error)
            return
        partition.saved(snapshot)
        parts.metrics.checkpoints.observe(time.time() - began_s)
        self.unsafe_since_s[number] = began_s
        if partition.next_offset == snapshot.next_offset:
            del self.unsafe_since_s[number]
        if self.failures.pop(number, None):
            log.info("partition %d: checkpoints work again", number)

    async def deliver(self) -> None:
        """One at a time, so that an outbox is never overtaken by a later offset."""
        async with self._delivering:
            outbox, self.outbox = self.outbox, Outbox()
            await self._parts.dispatcher.deliver(outbox, self.count)

    async def keep_delivering(self) -> None:
        due_s = 0.0
        while self.is_open:
            await asyncio.sleep(TICK_S)
            if (now_s := time.time()) >= due_s:
                due_s = now_s + _READINGS_INTERVAL_S
                self._post_notes(now_s)
            elif not self.outbox.is_urgent:
                continue
            await self.deliver()

    async def keep_logbooks(self) -> None:
        while self.is_open:
            await self._pause(_READINGS_INTERVAL_S)
            await self._save_logbooks()
        await self.deliver()
        notifier, until_s = self._parts.notifier, time.monotonic() + _LAST_NOTICES_S
        while notifier.waiting and not notifier.problems() and time.monotonic() < until_s:
            await asyncio.sleep(TICK_S)
        await self._save_logbooks()

    async def keep_checkpoints(self, interval_s: float) -> None:
        while self.is_open:
            await self._pause(_RETRY_S if self.failures else 2 * TICK_S)
            await self._checkpoint_due(interval_s)
        await self._checkpoint_due(-math.inf)

    async def _pause(self, duration_s: float) -> None:
        """Cut short when the share is to be handed over."""
        until_s = time.monotonic() + duration_s
        while self.is_open and time.monotonic() < until_s:
            await asyncio.sleep(2 * TICK_S)

    async def _checkpoint_due(self, interval_s: float) -> None:
        for number, partition in self.partitions.items():
            if number in self.failures or partition.is_due(time.time(), interval_s):
                await self.checkpoint(partition)

    async def _save_logbooks(self) -> None:
        for partition in self.partitions.values():
            try:
                await self._save_logbook(partition)
            except KAFKA_TROUBLE as error:
                self._note_failure(partition.number, error)

    async def _save_logbook(self, partition: Partition) -> None:
        parts, logbook, key = self._parts, partition.logbook, logbook_key(partition.number)
        async with self._logging:
            notices = {name: parts.notifier.snapshot(name) for name in partition.substations()}
            logbook.notices = {name: notice for name, notice in notices.items() if notice}
            if (saved := logbook.save()) != parts.table.get((partition.number, key)):
                await parts.reader.prove_ownership(partition.number)
                await parts.table.save(partition.number, {key: saved})

    def _note_failure(self, number: int, error: Exception) -> None:
        reason = type(error).__name__
        if self.failures.get(number) != reason:
            log.warning("partition %d: checkpoints fail: %s", number, reason)
        self.failures[number] = reason
        self._parts.metrics.checkpoint_failures.inc()

    def _post_notes(self, now_s: float) -> None:
        deaf_s = self.hearing.take_deaf_s(now_s)
        for partition in self.partitions.values():
            partition.post_notes(self.outbox, now_s, deaf_s)
