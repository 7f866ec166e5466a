"""The busbars that share a partition of the measurements topic. No I/O happens here."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from aiokafka.partitioner import murmur2

from processors.site import Site, Substation
from streams.errors import MessageError
from streams.kafka import wire
from streams.kafka.worker.busbar import Busbar
from streams.kafka.worker.outbox import Outbox

_SETTLED_S = 1.0


class Record(Protocol):
    key: bytes | None
    value: bytes | None
    offset: int
    timestamp: int
    """In milliseconds."""


@dataclass(frozen=True)
class Snapshot:
    """Once these states are safe, the partition can be read on from `next_offset`."""

    states: dict[bytes, bytes]
    next_offset: int


Homes = Mapping[bytes, tuple[int, Substation]]
"""Each substation and its partition, by its key."""


def homes_of(site: Site, partitions: int) -> Homes:
    """As Kafka's own default partitioner has it."""
    keys = {substation.id.encode(): substation for substation in site.values()}
    return {key: ((murmur2(key) & 0x7FFFFFFF) % partitions, one) for key, one in keys.items()}


class Partition:
    def __init__(
        self, number: int, homes: Homes, states: Mapping[bytes, bytes], now_s: float
    ) -> None:
        self.number = number
        self.next_offset: int | None = None
        self._homes = homes
        self.busbars = {
            key: Busbar(substation, states[key], now_s)
            for key, (home, substation) in homes.items()
            if home == number and key in states
        }
        self._changed: set[bytes] = set()
        self._unsaved_since_s: float | None = None
        self._last_read_s = now_s

    def take(self, record: Record, outbox: Outbox, now_s: float) -> None:
        if self.next_offset is not None and record.offset < self.next_offset:
            return
        self.next_offset, self._last_read_s = record.offset + 1, now_s
        self._unsaved_since_s = self._unsaved_since_s or now_s
        try:
            self._apply(record, outbox, now_s)
        except MessageError as error:
            outbox.reject(record.key, record.value or b"", str(error), self.number, record.offset)

    def post_notes(self, outbox: Outbox, now_s: float, listening_since_s: float) -> None:
        for key, busbar in self.busbars.items():
            if note := busbar.note_due(now_s, listening_since_s):
                outbox.notes.append((key, wire.encode(wire.Message(note))))

    def is_due(self, now_s: float, interval_s: float) -> bool:
        """A checkpoint is due each interval, and soon after the last recording has ended."""
        if self._unsaved_since_s is None:
            return False
        return now_s - self._unsaved_since_s >= interval_s or (
            now_s - self._last_read_s >= _SETTLED_S
            and not any(self.busbars[key].expects_more for key in self._changed)
        )

    def snapshot(self, outbox: Outbox) -> Snapshot:
        assert self.next_offset is not None
        states = {}
        for key in self._changed:
            quality, states[key] = self.busbars[key].save()
            outbox.add(quality)
        self._changed, self._unsaved_since_s = set(), None
        return Snapshot(states, self.next_offset)

    def not_saved(self, snapshot: Snapshot, now_s: float) -> None:
        """The next snapshot has to cover this one too."""
        self._changed |= snapshot.states.keys()
        self._unsaved_since_s = self._unsaved_since_s or now_s

    def _apply(self, record: Record, outbox: Outbox, now_s: float) -> None:
        key, value = record.key or b"", record.value or b""
        if key not in self._homes or self._homes[key][0] != self.number:
            wire.decode(value)  # Garbage is better named as garbage.
            raise MessageError(self._why_homeless(key))
        if key not in self.busbars:
            self.busbars[key] = Busbar(self._homes[key][1], None, now_s)
        busbar = self.busbars[key]
        if not busbar.advance_to(record.offset, record.timestamp * 1000):
            return
        self._changed.add(key)
        try:
            message = wire.decode(value)
        except MessageError:
            busbar.note_unreadable()
            raise
        results, rejected = busbar.take(message, now_s)
        outbox.add(results)
        for block, reason in rejected:
            original = wire.encode(wire.Message(block, recorded=message.recorded))
            outbox.reject(key, original, reason, self.number, record.offset)

    def _why_homeless(self, key: bytes) -> str:
        name = key[:256].decode(errors="replace")
        if key not in self._homes:
            return f"unknown substation: {name!r} is not in the site file"
        return f"wrong partition: the murmur2 partitioner puts {name!r} in {self._homes[key][0]}"
