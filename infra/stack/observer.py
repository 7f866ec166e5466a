"""Looks at one prefix's topics from outside, for tests and benchmarks."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from streams.kafka.topics import Topics


class Observer:
    def __init__(self, broker: str, prefix: str) -> None:
        self.broker = broker
        self.topics = Topics(prefix)

    def uncommitted(self) -> int:
        """How many measurements the workers have yet to make safe."""

        async def count() -> int:
            async with (
                self._consumer(self.topics.measurements, "latest") as (_, ends),
                self._admin() as admin,
            ):
                committed = await admin.list_consumer_group_offsets(self.topics.prefix)
            return sum(ends.values()) - sum(max(0, place.offset) for place in committed.values())

        return asyncio.run(count())

    def read(self, topic: str) -> list[ConsumerRecord]:
        async def everything() -> list[ConsumerRecord]:
            records = []
            async with self._consumer(topic) as (consumer, ends):
                for partition, end in ends.items():
                    while await consumer.position(partition) < end:
                        records.append(await consumer.getone(partition))
            return records

        return asyncio.run(everything())

    def delete_topics(self) -> None:
        async def delete() -> None:
            async with self._admin() as admin:
                ours = [
                    t for t in await admin.list_topics() if t.startswith(f"{self.topics.prefix}-")
                ]
                if ours:
                    await admin.delete_topics(ours)

        asyncio.run(delete())

    @asynccontextmanager
    async def _admin(self) -> AsyncIterator[AIOKafkaAdminClient]:
        admin = AIOKafkaAdminClient(bootstrap_servers=self.broker)
        try:
            await admin.start()
            yield admin
        finally:
            await admin.close()

    @asynccontextmanager
    async def _consumer(
        self, topic: str, start: str = "earliest"
    ) -> AsyncIterator[tuple[AIOKafkaConsumer, dict[TopicPartition, int]]]:
        """With the end offset of each partition. It begins to fetch from `start` at once."""
        async with AIOKafkaConsumer(
            topic, bootstrap_servers=self.broker, auto_offset_reset=start, fetch_max_wait_ms=20
        ) as consumer:
            yield consumer, await consumer.end_offsets(consumer.assignment())
