"""The faust app: one agent that processes, and one task that makes its work safe."""

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterable, Mapping
from typing import Any, cast

from streams.kafka.topics import Topics
from streams.kafka.worker.consumer import App, Fetch
from streams.kafka.worker.delivery import KAFKA_TROUBLE, Delivery
from streams.kafka.worker.metrics import Metrics
from streams.kafka.worker.outbox import Outbox
from streams.kafka.worker.partition import Homes, Partition

_TICK_S = 0.05
_READINGS_INTERVAL_S = 1.0
_HANDOVER_S = 20.0
_DEAF_S = 1.5
_UNHEALTHY_S = 30.0
_IDLE_S = 3.0

log = logging.getLogger(__name__)


class Worker:
    def __init__(
        self,
        app: App,
        topics: Topics,
        homes: Homes,
        delivery: Delivery,
        metrics: Metrics,
        checkpoint_interval_s: float,
    ) -> None:
        self._app = app
        self._topics = topics
        self._homes = homes
        self._delivery = delivery
        self._metrics = metrics
        self._checkpoint_interval_s = checkpoint_interval_s
        self._partitions: dict[int, Partition] = {}
        self._outbox = Outbox()
        self._epoch: int | None = None
        self._keeper: asyncio.Task[None] | None = None
        self._listening_since_s = math.inf
        self._stopping = False
        self._untold, self._last_read_s = 0, 0.0
        changelog = app.topic(topics.state, acks=False, allow_empty=True)
        # States are large, so recovery holds only a few besides the table's own.
        self._table = app.Table("state", changelog_topic=changelog, recovery_buffer_size=8)
        app.agent(app.read(topics.measurements), name="busbars")(self._agent)
        app.on_partitions_revoked.connect(self._on_revoked)

    def problems(self) -> list[str]:
        if self._epoch is None:
            return ["joining the group and restoring state"]
        if self._delivery.problem:
            return [self._delivery.problem]
        deaf = self._partitions and self._app.reader.seconds_since_answer() > _UNHEALTHY_S
        return ["Kafka does not answer"] if deaf else []

    async def watch(self) -> None:
        """Takes over partitions as they are restored. Ends only by raising what went wrong."""
        while True:
            await asyncio.sleep(_TICK_S)
            self._app.raise_if_crashed()
            if self._app.reader.is_restored and self._epoch is None and not self._stopping:
                self._take_over()

    async def stop(self) -> None:
        self._stopping = True
        await self._hand_over()

    async def checkpoint(self, partition: Partition) -> None:
        """Results, then state, then the offset. A crash at any step repeats work and loses none."""
        snapshot = partition.snapshot(self._outbox)
        await self._deliver()
        try:
            # A worker that stalled and was replaced must not overwrite its successor's state.
            await self._app.reader.prove_ownership(partition.number)
            await self._save_states(partition.number, snapshot.states)
            await self._app.reader.commit_offset(partition.number, snapshot.next_offset)
        except KAFKA_TROUBLE as error:
            reason = type(error).__name__
            log.warning("partition %d: checkpoint put off: %s", partition.number, reason)
            partition.not_saved(snapshot, time.time())

    async def _agent(self, fetches: AsyncIterable[Fetch]) -> None:
        try:
            async for fetch in fetches:
                await self._process(fetch)
                fetch.records.clear()
                fetch.done.set()
        except Exception as error:
            # faust would restart the agent, and go on without the rest of that fetch.
            if self._keeper:
                self._keeper.cancel()  # The offset is already past the message that failed.
            await self._app.crash(error)

    async def _process(self, fetch: Fetch) -> None:
        reader = self._app.reader
        while self._epoch is None and fetch.epoch == reader.epoch:
            await asyncio.sleep(_TICK_S)
        for number, records in fetch.records.items():
            for record in records:
                await asyncio.sleep(0)
                while self._outbox.is_full and fetch.epoch == self._epoch:
                    await asyncio.sleep(_TICK_S)
                if fetch.epoch != self._epoch:
                    return
                self._partitions[number].take(record, self._outbox, time.time())
            self._untold, self._last_read_s = self._untold + len(records), time.time()
            self._metrics.messages.inc(len(records))
            self._metrics.message_bytes.inc(sum(len(record.value or b"") for record in records))

    def _take_over(self) -> None:
        numbers = sorted(tp.partition for tp in self._app.reader.sources)
        for key in [key for key, (home, _) in self._homes.items() if home not in numbers]:
            self._table.data.pop(key, None)
        states = cast(Mapping[bytes, bytes], self._table)
        self._partitions = {n: Partition(n, self._homes, states, time.time()) for n in numbers}
        self._epoch = self._app.reader.epoch
        self._keeper = asyncio.create_task(self._keep())
        restored = sum(len(partition.busbars) for partition in self._partitions.values())
        log.info("reading partitions %s, with %d busbars restored", numbers, restored)

    async def _on_revoked(self, *_: Any, **__: Any) -> None:
        await self._hand_over()

    async def _hand_over(self) -> None:
        """Save what can be saved in time, and forget the rest: the next owner does it again."""
        keeper, self._epoch = self._keeper, None
        if keeper is None:
            return
        if not (await asyncio.wait([keeper], timeout=_HANDOVER_S))[0]:
            log.warning("could not save the latest work in time; it will be done again")
            keeper.cancel()
        self._keeper, self._partitions, self._outbox = None, {}, Outbox()
        self._measure()

    async def _keep(self) -> None:
        """The only task that writes, so an outbox is never overtaken by a later offset."""
        try:
            delivered_s = 0.0
            while self._epoch is not None:
                await asyncio.sleep(_TICK_S)
                if (now_s := time.time()) - delivered_s >= _READINGS_INTERVAL_S:
                    self._post_notes(now_s)
                    self._measure()
                    delivered_s = now_s
                    await self._deliver()
                    self._tell_if_caught_up(now_s)
                elif self._outbox.is_urgent:
                    await self._deliver()
                await self._checkpoint_due(self._checkpoint_interval_s)
            await self._checkpoint_due(-math.inf)
        except Exception as error:
            await self._app.crash(error)

    async def _checkpoint_due(self, interval_s: float) -> None:
        for partition in self._partitions.values():
            if partition.is_due(time.time(), interval_s):
                with self._metrics.checkpoints.time():
                    await self.checkpoint(partition)

    async def _deliver(self) -> None:
        outbox, self._outbox = self._outbox, Outbox()
        await self._delivery.deliver(outbox, self._app.producer)

    async def _save_states(self, number: int, states: dict[bytes, bytes]) -> None:
        """Assigning to the table would write its changelog, but never say whether it arrived."""
        send = self._app.producer.send
        receipts = [
            await send(self._topics.state, *pair, number, None, None) for pair in states.items()
        ]
        await asyncio.gather(*receipts)
        self._table.data.update(states)

    def _post_notes(self, now_s: float) -> None:
        """While we cannot hear Kafka, a busbar's silence says nothing about the busbar."""
        if self._app.reader.seconds_since_answer() > _DEAF_S:
            self._listening_since_s = math.inf
        self._listening_since_s = min(self._listening_since_s, now_s)
        for partition in self._partitions.values():
            partition.post_notes(self._outbox, now_s, self._listening_since_s)

    def _measure(self) -> None:
        partitions = self._partitions.values()
        self._metrics.partitions.set(len(partitions))
        self._metrics.busbars.set(sum(len(partition.busbars) for partition in partitions))
        self._metrics.backlog.set(self._backlog())

    def _backlog(self) -> int:
        reader, behind = self._app.reader, 0
        for number, partition in self._partitions.items():
            read = partition.next_offset or reader.first_offsets.get(number)
            behind += 0 if read is None else max(0, (reader.end_offset(number) or 0) - read)
        return behind

    def _tell_if_caught_up(self, now_s: float) -> None:
        """Whoever replays recordings wants to know when the store has it all."""
        if self._untold and now_s - self._last_read_s > _IDLE_S and not self._backlog():
            log.info("caught up: %d messages processed, and their results written", self._untold)
            self._untold = 0
