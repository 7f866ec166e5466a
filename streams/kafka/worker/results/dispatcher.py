"""Empties an outbox: to people first, then to the store's queue and the topics."""

import asyncio
import logging
from collections.abc import Iterator
from typing import Any

import msgspec
from aiokafka.errors import MessageSizeTooLargeError
from faust.types.transports import ProducerT

from processors.results import Results
from streams.documents import document
from streams.kafka.topics import Topics, home_of
from streams.kafka.wire import MAX_MESSAGE_BYTES
from streams.kafka.worker.broker.sending import KAFKA_TROUBLE, known_partition
from streams.kafka.worker.busbars.outbox import Outbox
from streams.kafka.worker.metrics import Metrics
from streams.kafka.worker.results.storing import StoreWriter
from streams.notifications.notifier import Notifier

_LONGEST_PAUSE_S = 5.0

log = logging.getLogger(__name__)


class Dispatcher:
    def __init__(
        self,
        topics: Topics,
        producer: ProducerT,
        store: StoreWriter,
        notifier: Notifier,
        metrics: Metrics,
    ) -> None:
        self.problem: str | None = None
        self._topics = topics
        self._producer = producer
        self._store = store
        self._notifier = notifier
        self._metrics = metrics
        self._letter_bytes = MAX_MESSAGE_BYTES

    async def deliver(self, outbox: Outbox, partitions: int) -> None:
        """Returns once Kafka has its part, however long that takes. The store's may still wait."""
        self._notifier.send(outbox.results.alerts)
        self._store.put(outbox.results, outbox.cells)
        self._report(outbox)
        pause_s = 0.25
        while problem := await self._try_to_publish(outbox, partitions):
            if self.problem is None:
                log.warning("%s; holding the results and trying again", problem)
            self.problem = problem
            self._metrics.retries.inc()
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
        if self.problem is not None:
            log.info("writing to Kafka works again")
        self.problem = None

    async def _try_to_publish(self, outbox: Outbox, partitions: int) -> str | None:
        topics, receipts = self._topics, []

        async def send(
            topic: str, key: bytes | None, value: bytes, to: int | None = None, **headers: object
        ) -> None:
            pairs = [(name, str(text).encode()) for name, text in headers.items()]
            with known_partition():
                receipts.append(await self._producer.send(topic, key, value, to, None, pairs))

        try:
            for report in _reports(outbox.results):
                body = msgspec.json.encode({"schema": 1, **report})
                await send(topics.events, report["substation"].encode(), body)
            for dead in outbox.dead_letters:
                origin = {"reason": dead.reason, "partition": dead.partition, "offset": dead.offset}
                value = dead.value[: self._letter_bytes]
                await send(topics.dead_letters, dead.key, value, None, **origin)
            for key, value in outbox.notes:
                await send(topics.measurements, key, value, home_of(key, partitions))
            await asyncio.gather(*receipts)
        except KAFKA_TROUBLE as error:
            if isinstance(error, MessageSizeTooLargeError):
                self._letter_bytes //= 2  # The topic was made with a lower limit than ours.
            return f"Kafka: {error}"
        return None

    def _report(self, outbox: Outbox) -> None:
        self._metrics.events.inc(len(outbox.results.events))
        self._metrics.alerts.inc(len(outbox.results.alerts))
        self._metrics.dead_letters.inc(len(outbox.dead_letters))
        for alert in outbox.results.alerts:
            log.info("%s: %s %s: %s", alert.substation, alert.rule, alert.status, alert.message)
        for count, loss in outbox.losses:
            self._metrics.lost_messages.inc(count)
            log.error("%s", loss)
        if letters := outbox.dead_letters:
            topic = self._topics.dead_letters
            log.warning("%d set aside in %s; the last: %s", len(letters), topic, letters[-1].reason)


def _reports(results: Results) -> Iterator[dict[str, Any]]:
    for event in results.events:
        yield {"type": "event", **document(event)}
    for event in results.withdrawn:
        yield {"type": "event", **document(event), "ongoing": False, "withdrawn": True}
    for alert in results.alerts:
        yield {"type": "alert", **document(alert)}
