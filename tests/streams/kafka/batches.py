"""Kafka's record batches as bytes, some of them bad."""

import asyncio
import struct

from aiokafka import AIOKafkaClient
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.util import calc_crc32c


def batch_of(values, first_offset=0, codec=0, headers=()):
    builder = DefaultRecordBatchBuilder(2, codec, False, -1, -1, -1, 1 << 20)
    for offset, value in enumerate(values):
        builder.append(offset, None, b"north", value, list(headers))
    return struct.pack(">q", first_offset) + bytes(builder.build())[8:]


def with_checksum(batch):
    return batch[:17] + struct.pack(">I", calc_crc32c(batch[21:])) + batch[21:]


def undecodable_batch():
    """Kafka checks a batch's compression, but takes a header name that is not UTF-8."""
    batch = batch_of([b"one", b"two", b"three"], headers=[("name", b"")])
    return with_checksum(batch.replace(b"name", b"\xffame"))


def send_batch(broker, topic, partition, batch):
    async def send():
        client = AIOKafkaClient(bootstrap_servers=broker)
        try:
            await client.bootstrap()
            request = ProduceRequest(None, -1, 30_000, [(topic, [(partition, batch)])])
            answer = await client.send(client.get_random_node(), request)
            assert answer.topics[0][1][0][1] == 0, answer
        finally:
            await client.close()

    asyncio.run(send())
