"""Reads the measurements in order, and accounts for every offset that it cannot hand over."""

import asyncio
import struct
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from aiokafka import AIOKafkaClient, AIOKafkaConsumer, TopicPartition, errors
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record import MemoryRecords

from streams.errors import BrokerError
from streams.kafka.connection import KafkaConnection
from streams.kafka.worker.busbars.partition import Entry, Skipped

FETCH_BYTES = 2 << 20

_WAIT_MS = 200
_GATHER_S = 0.03
"""A fetch costs as much as many messages, so when there is no backlog we let a few gather."""
_BATCH_HEAD = struct.Struct(">qi11xi")
"""A batch's first offset, its length after these 12 bytes, and how far on its last offset is."""
_BAD_BATCH = (errors.CorruptRecordException, errors.UnsupportedCodecError)

_Found = dict[TopicPartition, list[Entry]]


@dataclass
class Fetch:
    epoch: int
    records: dict[int, list[Entry]]
    behind: dict[int, int]
    """How many more messages each partition had, if the broker has said."""
    answered_s: float
    """When a broker last answered, with data or without."""
    done: asyncio.Event = field(default_factory=asyncio.Event)


class Fetcher:
    """One epoch's. It runs in the client's thread, and may be tried again after a `KafkaError`."""

    def __init__(
        self,
        client: AIOKafkaConsumer,
        connection: KafkaConnection,
        places: Collection[TopicPartition],
        epoch: int,
    ) -> None:
        self.epoch = epoch
        self._client = client
        self._connection = connection
        self._places = places
        self._next: dict[TopicPartition, int] = {}
        self._in_doubt = True
        """Whether the client may stand elsewhere than at `_next`."""
        self._met_bad_batch = self._is_behind = False

    async def fetch(self) -> Fetch:
        if self._in_doubt:
            found = await self._start_again()
        else:
            self._in_doubt = True
            found = await self._read_on()
        self._in_doubt = self._met_bad_batch
        behind = {
            place.partition: max(0, end - await self._position(place, end))
            for place in self._places
            if (end := self._client.highwater(place)) is not None
        }
        self._is_behind = any(behind.values())
        answers_ms = [self._client.last_poll_timestamp(place) or 0 for place in self._places]
        records = {place.partition: items for place, items in found.items() if items}
        return Fetch(self.epoch, records, behind, max(answers_ms) / 1000)

    async def _position(self, place: TopicPartition, end: int) -> int:
        """The client also steps over the marker that ends a transaction."""
        offset = self._next[place]
        return offset if offset >= end else await self._client.position(place)

    async def _read_on(self) -> _Found:
        if not self._is_behind:
            await asyncio.sleep(_GATHER_S)
        try:
            found: _Found = await self._client.getmany(*self._places, timeout_ms=_WAIT_MS)
        except Exception as error:
            # Each codec has errors of its own. With any, the client drops all that it had read.
            if isinstance(error, errors.KafkaError) and not isinstance(error, _BAD_BATCH):
                raise BrokerError(f"{self._connection}: {error}") from error
            self._met_bad_batch = True
            return {}
        # Offsets also jump over the markers of transactions, and then nothing has expired.
        jumped = [
            place for place, records in found.items() if records[0].offset > self._next[place]
        ]
        for place, gap in (await self._expired(jumped)).items():
            found[place].insert(0, Skipped(gap.first, min(gap.offset, found[place][0].offset - 1)))
        for place, records in found.items():
            self._next[place] = records[-1].offset + 1
        return found

    async def _start_again(self) -> _Found:
        for place in self._places:
            if place not in self._next:
                self._next[place] = await self._client.committed(place) or 0
        expired = await self._expired(self._places)
        found: _Found = {place: [gap] for place, gap in expired.items()}
        if self._met_bad_batch and not found:
            found, self._met_bad_batch = await self._batch_by_batch(), False
        for place in self._places:
            if found.get(place):
                self._next[place] = found[place][-1].offset + 1
            self._client.seek(place, self._next[place])
        return found

    async def _expired(self, places: Collection[TopicPartition]) -> dict[TopicPartition, Skipped]:
        oldest = await self._client.beginning_offsets(list(places)) if places else {}
        return {
            place: Skipped(self._next[place], offset - 1)
            for place, offset in oldest.items()
            if offset > self._next[place]
        }

    async def _batch_by_batch(self) -> _Found:
        """The consumer can neither say which batch is bad nor get past it: we fetch the bytes."""
        client, found = AIOKafkaClient(**self._connection.client_options()), {}
        try:
            await client.bootstrap()
            cluster = await client.fetch_all_metadata()
            for place in self._places:
                leader, offset = cluster.leader_for_partition(place), self._next[place]
                if leader in (None, -1):
                    raise errors.LeaderNotAvailableError(place)
                wanted = [(place.topic, [(place.partition, offset, FETCH_BYTES)])]
                answer = await client.send(leader, FetchRequest(0, 0, FETCH_BYTES, 0, wanted))
                *_, data = answer.topics[0][1][0]
                found[place] = list(salvage(data or b"", offset))
        finally:
            await client.close()
        return found


def salvage(data: bytes, offset: int) -> Iterator[Entry]:
    """The records from `offset` on in the bytes of a fetch, or why they cannot be read."""
    start = 0
    while start + _BATCH_HEAD.size <= len(data):
        first, length, span = _BATCH_HEAD.unpack_from(data, start)
        stop = start + 12 + max(length, _BATCH_HEAD.size)
        if stop > len(data):
            return  # A fetch may end in the middle of a batch.
        raw, start = data[start:stop], stop
        try:
            batch = MemoryRecords(raw).next_batch()
            if not batch.validate_crc():
                raise errors.CorruptRecordException("its checksum is wrong")
            for record in () if batch.is_control_batch else batch:
                if record.offset >= offset:
                    offset = record.offset + 1
                    yield record
        except Exception as error:
            skipped = max(first, offset), max(first + span, offset)
            yield Skipped(*skipped, f"unreadable batch: {error}", raw)
            offset = skipped[1] + 1
