"""The faust app: one agent that processes, and the tasks that attend to its share of the fleet."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterable, Coroutine
from typing import Any

from streams.errors import BrokerError, StoreBusyError, StoreError
from streams.kafka.topic_settings import review
from streams.kafka.topics import Topics
from streams.kafka.worker.broker.consumer import App
from streams.kafka.worker.broker.fetcher import Fetch
from streams.kafka.worker.broker.sending import KAFKA_TROUBLE
from streams.kafka.worker.busbars.partition import Skipped
from streams.kafka.worker.health import health_of
from streams.kafka.worker.metrics import Health
from streams.kafka.worker.share import TICK_S, Parts, Share
from streams.kafka.worker.takeover import Takeover
from streams.kafka.worker.upkeep import Upkeep
from streams.site_watch import SiteWatch

_HANDOVER_S = 20.0
_LOOK_S = 1.0
"""Between two looks at the site file."""
_ASK_STORE_S = 2.0
_REVIEW_S = 15.0
_IDLE_S = 3.0

log = logging.getLogger(__name__)


class Worker:
    def __init__(
        self,
        app: App,
        parts: Parts,
        topics: Topics,
        site_file: SiteWatch,
        checkpoint_interval_s: float,
    ) -> None:
        self._app = app
        self._parts = parts
        self._topics = topics
        self._site_file = site_file
        self._checkpoint_interval_s = checkpoint_interval_s
        self._takeover = Takeover(parts, app.connection, topics)
        self._share: Share | None = None
        self._savers: list[asyncio.Task[None]] = []
        self._watchers: list[asyncio.Task[None]] = []
        self._troubles: dict[str, str] = {}
        """By the job that met them."""
        self._stopping = False
        self._untold, self._last_read_s = 0, 0.0
        app.agent(app.fetches, name="busbars")(self._agent)
        app.on_partitions_revoked.connect(self._on_revoked)

    def health(self) -> Health:
        parts = self._parts
        found = [parts.store.problem, parts.dispatcher.problem, self._site_file.problem]
        found += [*self._troubles.values(), *parts.notifier.problems()]
        problems = [problem for problem in found if problem]
        return health_of(self._share, problems, self._checkpoint_interval_s)

    async def watch(self) -> None:
        """Takes over partitions as they are restored. Ends only by raising what went wrong."""
        while True:
            await asyncio.sleep(2 * TICK_S)
            await self._app.raise_if_crashed()
            for task in (*self._savers, *self._watchers):
                if task.done() and not task.cancelled():
                    task.result()
            if self._app.reader.is_restored and self._share is None and not self._stopping:
                await self._take_over()

    async def review_topics(self) -> None:
        with contextlib.suppress(BrokerError):
            self._note(
                "topics", "; ".join(await review(self._topics, self._app.connection)) or None
            )

    async def stop(self) -> None:
        self._stopping = True
        await self._hand_over()

    async def _agent(self, fetches: AsyncIterable[Fetch]) -> None:
        try:
            async for fetch in fetches:
                while self._share is None and fetch.epoch == self._app.reader.epoch:
                    await asyncio.sleep(TICK_S)
                if self._share and self._share.epoch == fetch.epoch:
                    await self._share.process(fetch)
                    self._count(fetch)
                fetch.records.clear()
                fetch.done.set()
        except Exception as error:
            # faust would restart the agent, and go on without the rest of that fetch.
            for task in self._savers:
                task.cancel()  # The offset is already past the message that failed.
            await self._app.crash(error)

    def _count(self, fetch: Fetch) -> None:
        sizes = [
            len(entry.value or b"")
            for entries in fetch.records.values()
            for entry in entries
            if not isinstance(entry, Skipped)
        ]
        if sizes:
            self._untold, self._last_read_s = self._untold + len(sizes), time.time()
            self._parts.metrics.messages.inc(len(sizes))
            self._parts.metrics.message_bytes.inc(sum(sizes))

    async def _take_over(self) -> None:
        try:
            share = await self._takeover.begin(self._site_file.site)
            self._note("takeover", None)
        except (BrokerError, *KAFKA_TROUBLE) as error:
            share = None
            self._note("takeover", f"cannot take over: {error}")
        if share is None or self._stopping:
            await asyncio.sleep(_LOOK_S)
            return
        self._share, upkeep = share, Upkeep(self._parts, share)
        self._savers = _started(
            share.keep_checkpoints(self._checkpoint_interval_s),
            share.keep_delivering(),
            share.keep_logbooks(),
        )
        self._watchers = _started(
            self._follow_site(share, upkeep), self._ask_store(upkeep), self._review_again()
        )

    async def _on_revoked(self, *_: Any, **__: Any) -> None:
        await self._hand_over()

    async def _hand_over(self) -> None:
        """Save what can be saved in time, and forget the rest: the next owner does it again."""
        if (share := self._share) is None:
            return
        share.is_open = False
        checkpoints, *others = self._savers
        for task in self._watchers:
            task.cancel()
        if self._parts.store.problem:
            checkpoints.cancel()
        await asyncio.wait([checkpoints, *others], timeout=_HANDOVER_S)
        if share.unsafe_since_s:
            log.warning("could not save the latest work in time; it will be done again")
        for task in (checkpoints, *others):
            task.cancel()
        if self._share is share:
            self._share = None
            self._parts.store.forget()
            for partition in share.partitions.values():
                for substation in partition.substations():
                    self._parts.notifier.release(substation)

    async def _follow_site(self, share: Share, upkeep: Upkeep) -> None:
        while True:
            await asyncio.sleep(_LOOK_S)
            await asyncio.to_thread(self._site_file.poll)
            if (site := self._site_file.site) is not share.site:
                try:
                    await self._takeover.follow(share, site)
                except KAFKA_TROUBLE as error:
                    self._note("site", f"cannot apply the new site file yet: {error}")
                    continue
                self._note("site", None)
                self._parts.store.register(site)
                upkeep.doubt(share.partitions)
            self._tell_if_caught_up(share)

    async def _ask_store(self, upkeep: Upkeep) -> None:
        while True:
            try:
                await upkeep.notice_a_new_store()
                await upkeep.pass_on_orders()
                await upkeep.reconcile()
                self._note("store", None)
            except StoreBusyError:
                pass  # The writer has said so.
            except StoreError as error:
                self._note("store", f"cannot read operators' orders: {error}")
            await asyncio.sleep(_ASK_STORE_S)

    async def _review_again(self) -> None:
        while True:
            await asyncio.sleep(_REVIEW_S)
            if "topics" in self._troubles:
                await self.review_topics()

    def _note(self, job: str, trouble: str | None) -> None:
        if trouble is None:
            self._troubles.pop(job, None)
        elif trouble != self._troubles.get(job):
            log.error("%s", trouble)
            self._troubles[job] = trouble

    def _tell_if_caught_up(self, share: Share) -> None:
        """Whoever replays recordings wants to know when the store has it all."""
        is_idle = time.time() - self._last_read_s > _IDLE_S and self._parts.store.is_idle
        is_behind = any(partition.behind for partition in share.partitions.values())
        if self._untold and is_idle and not is_behind and not share.failures:
            log.info("caught up: %d messages processed, and their results written", self._untold)
            self._untold = 0


def _started(*jobs: Coroutine[Any, Any, None]) -> list[asyncio.Task[None]]:
    return [asyncio.create_task(job) for job in jobs]
