"""The busbars that share a partition of the measurements topic. No I/O happens here."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from processors.blocks import StreamTrouble
from processors.site import Site, Substation
from streams.errors import MessageError
from streams.kafka import wire
from streams.kafka.topics import home_of
from streams.kafka.worker.busbars.busbar import WorkerBusbar
from streams.kafka.worker.busbars.logbook import Logbook, logbook_key
from streams.kafka.worker.busbars.outbox import Outbox

_SETTLED_S = 1.0


class Record(Protocol):
    key: bytes | None
    value: bytes | None
    offset: int
    timestamp: int
    """In milliseconds."""


@dataclass(frozen=True)
class Skipped:
    """The messages from `first` to `offset`, which no worker will ever read."""

    first: int
    offset: int
    reason: str = "they outlived the topic's retention"
    batch: bytes | None = None
    """Their bytes, if Kafka still has them."""

    @property
    def count(self) -> int:
        return self.offset - self.first + 1


Entry = Record | Skipped


@dataclass(frozen=True)
class Snapshot:
    """Once these states are safe, the partition can be read on from `next_offset`."""

    states: dict[bytes, bytes]
    next_offset: int | None
    """None if nothing has been read yet."""


Homes = Mapping[bytes, tuple[int, Substation]]
"""Each substation and its partition, by its key."""


def homes_of(site: Site, partitions: int) -> Homes:
    keys = {substation.id.encode(): substation for substation in site.values()}
    return {key: (home_of(key, partitions), substation) for key, substation in keys.items()}


class Partition:
    def __init__(
        self, number: int, homes: Homes, states: Mapping[bytes, bytes], now_s: float
    ) -> None:
        self.number = number
        self.next_offset: int | None = None
        self.behind = 0
        """How many messages it has yet to read."""
        self.has_caught_up = False
        """With all that there was when it was taken over."""
        self._end_at_first: int | None = None
        self.logbook = Logbook.read(states.get(logbook_key(number)))
        self._homes = homes
        self.busbars = {
            key: WorkerBusbar(substation, states.get(key), now_s)
            for key, (home, substation) in homes.items()
            if home == number
        }
        self._changed: set[bytes] = set()
        self.left: dict[bytes, bytes] = {}
        """The unsaved states of busbars that are no longer in the site file."""
        self._unsaved_since_s: float | None = None
        self._last_read_s = now_s

    def substations(self) -> set[str]:
        """Those whose alerts go out from here."""
        keys = (*self.busbars, *self.left)
        return {key.decode() for key in keys} | self.logbook.notices.keys()

    def let_go(self, homes: Homes, outbox: Outbox) -> None:
        """Of the busbars that a new site file changes or leaves out."""
        for key in list(self.busbars):
            if key not in homes or not _is_same(homes[key][1], self._homes[key][1]):
                quality, self.left[key] = self.busbars.pop(key).save()
                outbox.add(quality)
                self._changed.discard(key)

    def follow_site(
        self, homes: Homes, states: Mapping[bytes, bytes], outbox: Outbox, now_s: float
    ) -> None:
        """Take the site as it now stands. `states` is for busbars that are new here."""
        self._homes = homes
        wanted = {key: one for key, (home, one) in homes.items() if home == self.number}
        for key, substation in wanted.items():
            if key not in self.busbars:
                saved = states.get(key) or states.get((substation.formerly or "").encode())
                self.busbars[key] = WorkerBusbar(substation, saved, now_s)
                self.left.pop(key, None)
            outbox.add(self.busbars[key].follow_site(now_s))
            self._changed.add(key)
        self._unsaved_since_s = self._unsaved_since_s or now_s

    def take(self, entry: Entry, outbox: Outbox, now_s: float) -> None:
        self.next_offset, self._last_read_s = entry.offset + 1, now_s
        self._unsaved_since_s = self._unsaved_since_s or now_s
        if isinstance(entry, Skipped):
            self._skip(entry, outbox, now_s)
            return
        try:
            self._apply(entry, outbox, now_s)
        except MessageError as error:
            outbox.reject(entry.key, entry.value or b"", str(error), self.number, entry.offset)

    def note_behind(self, behind: int) -> None:
        """A busy partition may never be behind by nothing."""
        self.behind, read = behind, self.next_offset or 0
        if self._end_at_first is None and self.next_offset is not None:
            self._end_at_first = read + behind
        self.has_caught_up |= not behind or read >= (self._end_at_first or read + 1)

    def post_notes(self, outbox: Outbox, now_s: float, deaf_s: float) -> None:
        for key, busbar in self.busbars.items():
            if note := busbar.note_due(now_s, deaf_s):
                outbox.post(key, wire.Message(note))

    def announce(self, loss: str, outbox: Outbox, now_s: float) -> None:
        """Raise an alert on every busbar, since nobody can tell which of them a loss has hit."""
        trouble = StreamTrouble(round(now_s * 1e6), loss, lasting=True)
        for key in self.busbars:
            outbox.post(key, wire.Message(trouble, secrets.randbits(63)))

    def is_due(self, now_s: float, interval_s: float) -> bool:
        """A checkpoint is due each interval, and soon after the last recording has ended."""
        if self._unsaved_since_s is None:
            return False
        return now_s - self._unsaved_since_s >= interval_s or (
            now_s - self._last_read_s >= _SETTLED_S
            and not any(self.busbars[key].expects_more for key in self._changed)
        )

    def snapshot(self, outbox: Outbox) -> Snapshot:
        states = dict(self.left)
        for key in self._changed:
            quality, states[key] = self.busbars[key].save()
            outbox.add(quality)
        self._changed, self._unsaved_since_s = set(), None
        return Snapshot(states, self.next_offset)

    def saved(self, snapshot: Snapshot) -> None:
        self.left = {k: v for k, v in self.left.items() if snapshot.states.get(k) is not v}

    def not_saved(self, snapshot: Snapshot, now_s: float) -> None:
        """The next snapshot has to cover this one too."""
        self._changed |= snapshot.states.keys() & self.busbars.keys()
        self._unsaved_since_s = self._unsaved_since_s or now_s

    def _skip(self, skipped: Skipped, outbox: Outbox, now_s: float) -> None:
        if skipped.batch:
            outbox.reject(None, skipped.batch, skipped.reason, self.number, skipped.first)
        cause = "they could not be decoded" if skipped.batch else skipped.reason
        loss = f"{skipped.count} messages of Kafka partition {self.number} were lost, as {cause}"
        outbox.losses.append((skipped.count, loss))
        self.announce(loss, outbox, now_s)

    def _apply(self, record: Record, outbox: Outbox, now_s: float) -> None:
        key, value = record.key or b"", record.value or b""
        if (busbar := self.busbars.get(key)) is None:
            wire.decode(value)  # Garbage is better named as garbage.
            raise MessageError(self._why_homeless(key))
        if not busbar.advance_to(record.offset, record.timestamp * 1000):
            return
        self._changed.add(key)
        try:
            message = wire.decode(value)
        except MessageError:
            busbar.note_unreadable()
            raise
        results, rejected = busbar.take(message, now_s)
        if results:
            outbox.add(results)
        for block, reason in rejected:
            original = wire.encode(wire.Message(block, recorded=message.recorded))
            outbox.reject(key, original, reason, self.number, record.offset)

    def _why_homeless(self, key: bytes) -> str:
        name = key[:256].decode(errors="replace")
        if key not in self._homes:
            return f"unknown substation: {name!r} is not in the site file"
        return f"wrong partition: the murmur2 partitioner puts {name!r} in {self._homes[key][0]}"


def _is_same(new: Substation, old: Substation) -> bool:
    """Equality leaves out a distance model, which is read again with the file."""
    return new is old or (new == old and not (old.distance_weights or new.distance_weights))
