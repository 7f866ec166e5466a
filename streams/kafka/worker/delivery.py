"""Empties an outbox into the store, the topics and the webhook, however long that takes."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import msgspec
from aiokafka.errors import KafkaError
from faust.exceptions import ProducerSendError
from faust.types.transports import ProducerT

from processors.site import Site
from streams.documents import document
from streams.errors import StoreBusyError
from streams.kafka.topics import Topics
from streams.kafka.worker.metrics import Metrics
from streams.kafka.worker.outbox import Outbox
from streams.stores import open_store
from streams.stores.store import Store
from streams.webhook import Webhook

KAFKA_TROUBLE = (KafkaError, ProducerSendError)

_Outcome = TypeVar("_Outcome")
_LONGEST_PAUSE_S = 5.0

log = logging.getLogger(__name__)


class Delivery:
    def __init__(self, topics: Topics, metrics: Metrics, webhook_url: str | None) -> None:
        self.problem: str | None = None
        self._topics = topics
        self._metrics = metrics
        self._webhook = Webhook(webhook_url) if webhook_url else None
        self._store: Store | None = None
        # One thread, so that writes keep their order and processing goes on meanwhile.
        self._thread = ThreadPoolExecutor(1, "store")

    async def open(self, location: str, site: Site) -> None:
        def open_and_register() -> None:
            self._store = self._store or open_store(location)
            self._store.register(site.values())

        await self._insist(partial(self._in_thread, open_and_register))

    async def deliver(self, outbox: Outbox, producer: ProducerT) -> None:
        assert self._store is not None
        results = outbox.results
        if results:
            await self._insist(partial(self._in_thread, partial(self._store.write, results)))
        if results.events or results.alerts or outbox.dead_letters or outbox.notes:
            await self._insist(partial(self._publish, outbox, producer))
        if self._webhook and results.alerts:
            await self._in_thread(partial(self._webhook.send, results.alerts))
        self._report(outbox)

    async def close(self) -> None:
        for resource in (self._webhook, self._store):
            if resource:
                await self._in_thread(resource.close)
        self._thread.shutdown()

    async def _publish(self, outbox: Outbox, producer: ProducerT) -> None:
        receipts = []

        async def send(topic: str, key: bytes | None, value: bytes, **headers: object) -> None:
            pairs = [(name, str(text).encode()) for name, text in headers.items()]
            receipts.append(await producer.send(topic, key, value, None, None, pairs))

        for kind, items in (("event", outbox.results.events), ("alert", outbox.results.alerts)):
            for item in items:
                body = msgspec.json.encode({"schema": 1, "type": kind, **document(item)})
                await send(self._topics.events, item.substation.encode(), body)
        for dead in outbox.dead_letters:
            origin = {"reason": dead.reason, "partition": dead.partition, "offset": dead.offset}
            await send(self._topics.dead_letters, dead.key, dead.value, **origin)
        for key, value in outbox.notes:
            await send(self._topics.measurements, key, value)
        await asyncio.gather(*receipts)

    async def _insist(self, attempt: Callable[[], Awaitable[None]]) -> None:
        pause_s = 0.25
        while True:
            try:
                await attempt()
                break
            except (StoreBusyError, *KAFKA_TROUBLE) as error:
                problem = str(error) if isinstance(error, StoreBusyError) else f"Kafka: {error}"
                if self.problem is None:
                    log.warning("%s; holding the results and trying again", problem)
                self.problem = problem
            self._metrics.retries.inc()
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
        if self.problem is not None:
            log.info("writing works again")
        self.problem = None

    async def _in_thread(self, work: Callable[[], _Outcome]) -> _Outcome:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    def _report(self, outbox: Outbox) -> None:
        self._metrics.events.inc(len(outbox.results.events))
        self._metrics.alerts.inc(len(outbox.results.alerts))
        self._metrics.dead_letters.inc(len(outbox.dead_letters))
        for alert in outbox.results.alerts:
            log.info("%s: %s %s: %s", alert.substation, alert.rule, alert.status, alert.message)
        if letters := outbox.dead_letters:
            topic = self._topics.dead_letters
            log.warning("%d set aside in %s; the last: %s", len(letters), topic, letters[-1].reason)
