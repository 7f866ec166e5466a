"""Sends a fleet's measurements into Kafka, from ordinary blocking code."""

import asyncio
import hashlib
import logging
import secrets
import threading
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from processors.blocks import Block, ClockSetBack, EndOfRecording, Input, PhasorBlock, SampleBlock
from streams.errors import BrokerError, MessageError
from streams.kafka import wire
from streams.kafka.connection import KafkaConnection, setting
from streams.kafka.topics import Topics

_VALUE_BYTES = wire.MAX_MESSAGE_BYTES - wire.MAX_CHANNEL_LIST_BYTES - 1024
_PATIENCE_S = 120
_QUEUED_MESSAGES = 32

# Failures reach the caller as one `BrokerError`; unasked, aiokafka would also print each retry.
logging.getLogger("aiokafka").addHandler(logging.NullHandler())


class Producer:
    """A `Sink` into Kafka.

        with Producer("127.0.0.1:9092") as producer:
            producer.send("north", block)

    With `recorded`, the data is history: its dates are taken on trust, be they 1970 or next year.
    `wire_version` 2 packs samples, which only workers that know that version can read. Unless
    given, it is ZEROSEQ_KAFKA_WIRE_VERSION, or 1.
    A broker that is away for less than two minutes is waited for; after that comes `BrokerError`.
    """

    def __init__(
        self,
        broker: str,
        prefix: str = "zeroseq",
        *,
        recorded: bool = False,
        wire_version: int | None = None,
    ) -> None:
        self._wire_version = _checked_version(wire_version)
        self._connection = KafkaConnection.to(broker)
        self._topics = Topics(prefix)
        self._recorded = recorded
        self._ids: dict[tuple[str, bool], int] = {}
        """Of each substation's live stream and of its recording, while they are open."""
        self._failure: BaseException | None = None
        self._client: AIOKafkaProducer | None = None
        self._queue: asyncio.Queue[tuple[bytes, bytes]] = asyncio.Queue()
        self._room = threading.Semaphore(_QUEUED_MESSAGES)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        try:
            self._call(self._connect)
        except BaseException:
            self._release()
            raise

    def send(self, substation: str, item: Input) -> None:
        """Take the next input of a substation. A long block goes as several messages."""
        if isinstance(item, SampleBlock | PhasorBlock):
            recorded = self._recorded or item.recorded
            for part in split(item):
                if (substation, recorded) not in self._ids:
                    self._ids[substation, recorded] = _fingerprint(part)
                self._send(
                    substation, wire.Message(part, self._ids[substation, recorded], recorded)
                )
        elif isinstance(item, EndOfRecording):
            recorded = self._recorded or (substation, True) in self._ids
            ended = self._ids.pop((substation, recorded), 0)
            self._send(substation, wire.Message(item, ended, recorded))
        elif not isinstance(item, ClockSetBack):  # Workers find a clock's steps themselves.
            self._send(substation, wire.Message(item, secrets.randbits(63), self._recorded))

    def flush(self) -> None:
        """Return once Kafka has everything sent so far."""
        self._call(self._flush)

    def close(self) -> None:
        if self._loop.is_closed():
            return
        try:
            self.flush()
        finally:
            self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _send(self, substation: str, message: wire.Message) -> None:
        data = wire.encode(message, self._wire_version)
        wire.decode(data)  # Better refused here than in the dead letters.
        self._check()
        self._room.acquire()
        self._loop.call_soon_threadsafe(self._queue.put_nowait, (substation.encode(), data))

    def _call(self, work: Callable[[], Awaitable[None]]) -> None:
        self._check()
        try:
            patient = asyncio.wait_for(work(), _PATIENCE_S)
            asyncio.run_coroutine_threadsafe(patient, self._loop).result()
        except (KafkaError, TimeoutError) as error:
            self._failure = error
        self._check()

    def _check(self) -> None:
        if self._failure:
            reason = str(self._failure) or "timed out"
            raise BrokerError(f"{self._connection} did not take the data: {reason}")
        if self._loop.is_closed():
            raise BrokerError("the producer is closed")

    async def _connect(self) -> None:
        await self._topics.create(self._connection, for_worker=False)
        self._client = AIOKafkaProducer(
            **self._connection.client_options(),
            enable_idempotence=True,
            max_batch_size=1_000_000,
            max_request_size=2 * wire.MAX_MESSAGE_BYTES,
            request_timeout_ms=_PATIENCE_S * 1000,
        )
        await self._client.start()
        self._forwarding = asyncio.create_task(self._forward(self._client))

    async def _forward(self, client: AIOKafkaProducer) -> None:
        """Nothing is sent after a failure, which would leave a hole in what did arrive."""
        while True:
            key, value = await self._queue.get()
            try:
                if not self._failure:
                    receipt = await client.send(self._topics.measurements, value, key)
                    receipt.add_done_callback(self._note_failure)
            except Exception as error:
                self._failure = error
            self._queue.task_done()
            self._room.release()

    def _note_failure(self, receipt: asyncio.Future[object]) -> None:
        if not receipt.cancelled() and (error := receipt.exception()):
            self._failure = self._failure or error

    async def _flush(self) -> None:
        assert self._client is not None
        await self._queue.join()
        await self._client.flush()
        await asyncio.sleep(0)  # The last receipts' callbacks are still to run.

    def _release(self) -> None:
        asyncio.run_coroutine_threadsafe(self._disconnect(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _disconnect(self) -> None:
        if self._client is not None:
            # Stopping flushes, which never ends while the broker is away.
            await asyncio.wait([asyncio.create_task(self._client.stop())], timeout=2)
            await self._client.client.close()
        leftovers = asyncio.all_tasks() - {asyncio.current_task()}
        for task in leftovers:
            task.cancel()
        if leftovers:
            await asyncio.wait(leftovers, timeout=2)


def split(block: Block) -> Iterator[Block]:
    """The block in parts that each fit a message."""
    width = len(block.channels)
    if np.ndim(block.values) != 2 or block.values.shape[1] != width or not width:
        raise MessageError(f"values of shape {np.shape(block.values)} do not fit {width} channels")
    if isinstance(block, SampleBlock) and not block.rate_hz > 0:
        raise MessageError(f"the rate must be above zero, not {block.rate_hz}")
    rows = max(1, _VALUE_BYTES // (4 * width if isinstance(block, SampleBlock) else 8 * width + 8))
    for first in range(0, len(block.values), rows):
        part = slice(first, first + rows)
        if isinstance(block, SampleBlock):
            start_us = block.start_us + round(first * 1e6 / block.rate_hz)
            yield replace(block, start_us=start_us, values=block.values[part])
        else:
            yield replace(block, times_us=block.times_us[part], values=block.values[part])


def _checked_version(given: int | None) -> int:
    text = (setting("WIRE_VERSION") or "1") if given is None else str(given)
    if text not in map(str, wire.VERSIONS):
        name = "ZEROSEQ_KAFKA_WIRE_VERSION" if given is None else "wire_version"
        raise BrokerError(f"{name} must be 1 or 2, not {text!r}")
    return int(text)


def _fingerprint(first: Block) -> int:
    """A recording sent again gets the same id, by which workers know it."""
    digest = hashlib.sha256(wire.encode(wire.Message(first))).digest()
    return int.from_bytes(digest[:8]) >> 1
