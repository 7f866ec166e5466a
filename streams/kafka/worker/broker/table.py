"""The faust table that holds each busbar's state, and each partition's logbook."""

import asyncio
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import faust
from aiokafka import AIOKafkaConsumer, ConsumerRecord
from faust.types import EventT

from streams.kafka.connection import KafkaConnection
from streams.kafka.worker.broker.sending import known_partition


class StateTable(faust.Table[tuple[int, bytes], bytes]):
    """By partition and key: when partitions are added, a state that moves leaves a copy behind."""

    @classmethod
    def on(cls, app: faust.App, topic: str) -> "StateTable":
        changelog = app.topic(topic, acks=False, allow_empty=True)
        # States are large, so recovery holds only a few besides the table's own.
        table = cls(app, name="state", changelog_topic=changelog, recovery_buffer_size=8)
        app.tables.add(table)
        return table

    def of(self, partition: int) -> dict[bytes, bytes]:
        return {key: value for (home, key), value in self.items() if home == partition}

    async def save(self, partition: int, values: Mapping[bytes, bytes]) -> None:
        """Assigning to the table would write its changelog, but never say whether it arrived."""
        changelog: Any = self.changelog_topic
        messages = [changelog.as_future_message(*pair, partition) for pair in values.items()]
        with known_partition():
            for message in messages:
                await changelog.publish_message(message)
        for outcome in await asyncio.gather(*messages, return_exceptions=True):
            if isinstance(outcome, BaseException):
                raise outcome
        self.data.update({(partition, key): value for key, value in values.items()})

    def keep_only(self, partitions: Collection[int]) -> None:
        for place in [place for place in self if place[0] not in partitions]:
            del self.data[place]

    def apply_changelog_batch(self, batch: Iterable[EventT[Any]]) -> None:
        for message in (event.message for event in batch):
            place = message.partition, message.key or b""
            if message.value:
                self.data[place] = message.value
            else:
                self.data.pop(place, None)


async def search(
    connection: KafkaConnection, topic: str, keys: Collection[bytes]
) -> dict[bytes, ConsumerRecord]:
    """The newest record of each key, in whichever partition. It reads the whole topic."""
    found: dict[bytes, ConsumerRecord] = {}
    if not keys:
        return found
    options = {**connection.client_options(), "auto_offset_reset": "earliest"}
    async with AIOKafkaConsumer(topic, **options, fetch_max_wait_ms=20) as consumer:
        for place, end in (await consumer.end_offsets(list(consumer.assignment()))).items():
            latest = {}
            while await consumer.position(place) < end:
                records = (await consumer.getmany(place, timeout_ms=200)).get(place, [])
                latest.update({record.key: record for record in records if record.key in keys})
            for key, record in latest.items():
                if key not in found or record.timestamp > found[key].timestamp:
                    found[key] = record
    return {key: record for key, record in found.items() if record.value}
