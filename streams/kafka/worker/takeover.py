"""Gives partitions their busbars, with the state that is theirs wherever it was saved."""

import logging
import time
from collections.abc import Collection

from processors.site import Site
from streams.kafka.connection import KafkaConnection
from streams.kafka.topics import Topics
from streams.kafka.worker.broker.table import search
from streams.kafka.worker.busbars.logbook import Logbook, logbook_key
from streams.kafka.worker.busbars.partition import Homes, Partition, homes_of
from streams.kafka.worker.share import Parts, Share

log = logging.getLogger(__name__)


class Takeover:
    def __init__(self, parts: Parts, connection: KafkaConnection, topics: Topics) -> None:
        self._parts = parts
        self._connection = connection
        self._topics = topics

    async def begin(self, site: Site) -> Share | None:
        """None if there has been a rebalance meanwhile, or is about to be."""
        reader, table = self._parts.reader, self._parts.table
        epoch, numbers = reader.epoch, reader.numbers(self._topics.measurements)
        count = await self._topics.create(self._connection, for_worker=True)
        if epoch != reader.epoch or numbers != reader.numbers(self._topics.state):
            return None  # Partitions were added, and the state topic has only now followed.
        share, homes = Share(self._parts, epoch, count, site), homes_of(site, count)
        table.keep_only(numbers)
        await reader.take_charge(numbers)
        counts = {n: Logbook.read(table.get((n, logbook_key(n)))).partitions for n in numbers}
        moved = await self._gather(homes, [n for n in numbers if counts[n] != count])
        former = await self._former_states(homes, numbers)
        if epoch != reader.epoch:
            return None
        for number in numbers:
            states, now_s = table.of(number), time.time()
            partition = share.partitions[number] = Partition(number, {}, states, now_s)
            partition.follow_site(homes, former | states, share.outbox, now_s)
            partition.logbook.partitions = count
            if not states:
                partition.logbook.begun_us = round(now_s * 1e6)
            for substation, notice in partition.logbook.notices.items():
                self._parts.notifier.resume(substation, notice)
        self._announce_growth(share, moved | {n for n in numbers if 0 < counts[n] != count})
        restored = sum((home, key) in table for key, (home, _) in homes.items())
        log.info("reading partitions %s, with %d busbars restored", numbers, restored)
        return share

    async def follow(self, share: Share, site: Site) -> None:
        homes = homes_of(site, share.count)
        former = await self._former_states(homes, share.partitions)
        for partition in share.partitions.values():
            partition.let_go(homes, share.outbox)
            former |= partition.left
        for number, partition in share.partitions.items():
            states = self._parts.table.of(number) | former
            partition.follow_site(homes, states, share.outbox, time.time())
        share.site = site

    async def _gather(self, homes: Homes, numbers: Collection[int]) -> set[int]:
        """Bring states here from where they were before partitions were added. Returns where to."""
        keys = {key for key, (home, _) in homes.items() if home in numbers}
        arrivals: dict[int, dict[bytes, bytes]] = {}
        for key, record in (await search(self._connection, self._topics.state, keys)).items():
            if record.partition != (home := homes[key][0]):
                arrivals.setdefault(home, {})[key] = record.value
        for number, states in arrivals.items():
            await self._parts.reader.prove_ownership(number)
            await self._parts.table.save(number, states)
        return set(arrivals)

    async def _former_states(self, homes: Homes, numbers: Collection[int]) -> dict[bytes, bytes]:
        """By their old keys, those of renamed substations that have none under the new."""
        keys = {
            substation.formerly.encode()
            for key, (home, substation) in homes.items()
            if substation.formerly and home in numbers and (home, key) not in self._parts.table
        }
        found = await search(self._connection, self._topics.state, keys)
        return {key: record.value for key, record in found.items()}

    def _announce_growth(self, share: Share, numbers: Collection[int]) -> None:
        if not numbers:
            return
        loss = (
            f"{self._topics.measurements} has grown to {share.count} partitions, and data is set"
            " aside until its producer has noticed"
        )
        log.warning("%s; the busbars' state has followed", loss)
        self._parts.metrics.repartitions.inc()
        for number in numbers:
            share.partitions[number].announce(loss, share.outbox, time.time())
