"""What a worker learns by asking the store: operators' orders, and where it is out of step."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from processors.alerts import Alert, Status
from processors.monitoring.orphans import orphans, retired
from processors.results import Results
from streams.clock import now_us
from streams.errors import StoreError
from streams.kafka.wire import Message
from streams.kafka.worker.busbars.logbook import is_logbook
from streams.kafka.worker.busbars.partition import Partition
from streams.kafka.worker.share import Parts, Share
from streams.operator.acts import Act
from streams.operator.orders import Orders
from streams.stores.store import Selection, Store

log = logging.getLogger(__name__)


class Upkeep:
    """Of one share. Each method may raise `StoreError`, and may then be called again."""

    def __init__(self, parts: Parts, share: Share) -> None:
        self._parts = parts
        self._share = share
        self._orders: Orders | None = None
        self._closures: dict[bytes, dict[str | None, Act]] = defaultdict(dict)
        self._resets: dict[bytes, list[Act]] = defaultdict(list)
        self._doubted = set(share.partitions)

    def doubt(self, numbers: Collection[int]) -> None:
        """The store's alerts of these partitions are to be checked again."""
        self._doubted.update(numbers)

    async def pass_on_orders(self) -> None:
        """Through the topic, so that after a crash each is obeyed again at the very same place."""
        for act in await self._parts.store.ask(self._new_orders):
            if act.closure:
                self._closures[act.substation.encode()][act.alert_id] = act
            else:
                self._resets[act.substation.encode()].append(act)
        posted = []
        for partition in self._share.partitions.values():
            for key in partition.busbars.keys() & self._closures.keys():
                for alert in partition.busbars[key].standing_alerts():
                    if closure := self._closures[key].pop(alert.id, None):
                        self._post(closure)
            for key in partition.busbars.keys() & self._resets.keys():
                logbook = partition.logbook
                for act in self._resets.pop(key):
                    if act.at_us >= logbook.begun_us and act.number not in logbook.resets:
                        self._post(act)
                        posted.append((logbook, act.number))
        if posted:
            await self._deliver()
        for logbook, number in posted:
            logbook.resets.append(number)

    async def notice_a_new_store(self) -> None:
        store, partitions = self._parts.store, self._share.partitions.values()
        known = {partition.logbook.stores.get(store.location) for partition in partitions}
        now = await store.ask(lambda opened: {one: opened.identity(one) for one in known})
        lost = []
        for partition in partitions:
            before = partition.logbook.stores.get(store.location)
            partition.logbook.stores = {store.location: now[before]}
            if before not in (None, now[before]):
                lost.append(partition)
        if lost:
            loss = "the database was dropped or replaced, and its history with it"
            log.error("%s: %s; writing the fleet and its alerts again", store.location, loss)
            self._parts.metrics.stores_lost.inc()
            for partition in lost:
                partition.announce(loss, self._share.outbox, time.time())
                self._doubted.add(partition.number)
            store.register(self._share.site)

    async def reconcile(self) -> None:
        """Make the store's active alerts those that stand. Before catching up, we cannot know."""
        numbers = {n for n in self._doubted if self._share.partitions[n].has_caught_up}
        if not numbers:
            return
        self._doubted -= numbers
        try:
            await self._reconcile([self._share.partitions[number] for number in numbers])
        except StoreError:
            self.doubt(numbers)
            raise

    async def _reconcile(self, partitions: list[Partition]) -> None:
        share, store = self._share, self._parts.store
        # Processing goes on meanwhile. An alert that is active both before and after all that we
        # know of is written, and did not stand in between, is nobody's.
        before = {alert.key for alert in await store.ask(_active)}
        standing = _standing(partitions)
        ours = {key.decode(): busbar for one in partitions for key, busbar in one.busbars.items()}
        await self._deliver()
        await store.written()
        after = await store.ask(_active)
        stale = [alert for alert in after if alert.key in before and alert.substation in ours]
        stale = [alert for alert in stale if ours[alert.substation].may_have_raised(alert)]
        share.outbox.add(Results(alerts=orphans(stale, standing, now_us())))
        active = {alert.key for alert in after}
        await self._restate([alert for alert in standing if alert.key not in active], partitions)
        await self._retire(self._gone(partitions), after)

    async def _deliver(self) -> None:
        """A handover cancels us, and must not lose an outbox that is half sent."""
        await asyncio.shield(self._share.deliver())

    def _new_orders(self, store: Store) -> list[Act]:
        self._orders = self._orders or Orders(store)
        return self._orders.poll()

    def _post(self, act: Act) -> None:
        self._share.outbox.post(act.substation.encode(), Message(act.order))

    async def _restate(self, missing: list[Alert], partitions: list[Partition]) -> None:
        """The store has lost these, or cleared them while their substation was out of the file."""

        def latest(store: Store) -> list[Alert]:
            names = {alert.substation for alert in missing}
            return [one for name in names for one in store.alerts(Selection(substation=name))]

        stored = {alert.key: alert for alert in await self._parts.store.ask(latest)}
        keys, again = {alert.key for alert in missing}, []
        for alert in (alert for alert in _standing(partitions) if alert.key in keys):
            if (last := stored.get(alert.key)) is None:
                again.append(alert)
            elif last.status is Status.CLEARED and last.outcome is None:
                again.append(replace(alert, changed_us=last.changed_us + 1))
        self._parts.store.put(Results(alerts=again))

    def _gone(self, partitions: list[Partition]) -> set[str]:
        """Only those with state here: others may share the store, with other site files."""
        table = self._parts.table
        keys = {key for one in partitions for key in (*table.of(one.number), *one.left)}
        names = {key.decode(errors="replace") for key in keys if not is_logbook(key)}
        return names - self._share.site.keys()

    async def _retire(self, gone: set[str], active: list[Alert]) -> None:
        def retire(store: Store) -> None:
            for name in sorted(gone & {substation.id for substation in store.substations()}):
                store.retire(name)
                log.info("%s has left the site file, and is retired", name)

        if gone:
            await self._parts.store.ask(retire)
            alerts = retired([alert for alert in active if alert.substation in gone], now_us())
            self._share.outbox.add(Results(alerts=alerts))


def _active(store: Store) -> list[Alert]:
    return store.alerts(active_only=True)


def _standing(partitions: list[Partition]) -> list[Alert]:
    busbars = (busbar for partition in partitions for busbar in partition.busbars.values())
    return [alert for busbar in busbars for alert in busbar.standing_alerts()]
