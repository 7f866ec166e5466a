"""Someone else's producer and administrator: librdkafka, and messages made from the manual."""

import struct
import time

import msgspec
from confluent_kafka import Producer, TopicPartition
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewPartitions,
    NewTopic,
)

from streams.kafka.topics import Topics


def message_of(block):
    """As docs/wire-format.md has it, without our encoder."""
    body = {"channels": [[str(channel.role), channel.feeder] for channel in block.channels]}
    if hasattr(block, "rate_hz"):
        body |= {"kind": "samples", "start_us": block.start_us, "rate_hz": block.rate_hz}
        body["values"] = block.values.astype("<f4").tobytes()
    else:
        body["kind"], body["values"] = "phasors", block.values.astype("<c8").tobytes()
        body["times_us"] = struct.pack(f"<{len(block.times_us)}q", *block.times_us)
    return b"ZS\1" + msgspec.msgpack.encode(body)


class Outsider:
    def __init__(self, broker, prefix):
        self.topics = Topics(prefix)
        self._options = {"bootstrap.servers": broker, "log_level": 0}
        self._admin = AdminClient(self._options)

    def send(self, messages, topic=None, partition=-1, *, codec="none"):
        options = {"compression.type": codec, "partitioner": "murmur2_random", "linger.ms": 20}
        producer, failures = Producer(self._options | options), []
        for key, value in messages:
            producer.produce(
                topic or self.topics.measurements,
                value,
                key,
                partition,
                on_delivery=lambda error, _: error and failures.append(error),
            )
        assert (producer.flush(120), failures) == (0, [])

    def create(self, topic, partitions):
        """With the broker's defaults."""
        self._admin.create_topics([NewTopic(topic, partitions)])[topic].result()
        self._until_it_has(topic, partitions)

    def add_partitions(self, topic, total):
        self._admin.create_partitions([NewPartitions(topic, total)])[topic].result()
        self._until_it_has(topic, total)

    def expire(self, partition):
        """Everything in a partition of the measurements, as retention would in time."""
        place = TopicPartition(self.topics.measurements, partition, -1)
        for future in self._admin.delete_records([place]).values():
            future.result()

    def settings(self, topic):
        (future,) = self._admin.describe_configs([ConfigResource("topic", topic)]).values()
        return {name: entry.value for name, entry in future.result().items()}

    def configure(self, topic, name, value):
        entry = ConfigEntry(name, str(value), incremental_operation=AlterConfigOpType.SET)
        resource = ConfigResource("topic", topic, incremental_configs=[entry])
        self._admin.incremental_alter_configs([resource])[resource].result()
        while self.settings(topic)[name] != str(value):
            time.sleep(0.05)

    def _until_it_has(self, topic, partitions):
        while len(self._admin.list_topics(topic, 60).topics[topic].partitions) < partitions:
            time.sleep(0.05)
