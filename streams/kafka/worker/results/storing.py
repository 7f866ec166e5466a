"""Writes results to the store in order, and lets processing go on while the store is away."""

import asyncio
import contextlib
import logging
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

from processors.results import Results
from processors.site import Site
from streams.errors import StoreBusyError, StoreError
from streams.kafka.worker.busbars.outbox import MAX_CELLS
from streams.kafka.worker.metrics import Metrics
from streams.kafka.worker.results.spool import Spool, Spooled
from streams.stores import open_store
from streams.stores.store import Store

_Answer = TypeVar("_Answer")
_LONGEST_PAUSE_S = 5.0
_HUNG_S = 10.0
"""A store that takes this long over one request is treated as away."""

log = logging.getLogger(__name__)


class StoreWriter:
    def __init__(self, location: str, spool: Spool, metrics: Metrics) -> None:
        self.location = location
        self._spool = spool
        self._metrics = metrics
        metrics.spooled.set_function(lambda: spool.size_bytes)
        self._store: Store | None = None
        self._site: Site = {}
        self._registered: Site | None = None
        # One thread, so that writes keep their order and processing goes on meanwhile.
        self._thread = ThreadPoolExecutor(1, "store")
        self._busy_since_s: float | None = None
        self._refusal: str | None = None
        self._queue: deque[tuple[Results | Spooled, int]] = deque()
        self._cells = self._taken = 0
        self._is_shedding = False
        self._changed = asyncio.Condition()
        self._has_work = asyncio.Event()

    @property
    def problem(self) -> str | None:
        is_hung = self._busy_since_s and time.monotonic() - self._busy_since_s > _HUNG_S
        return self._refusal or ("the store does not answer" if is_hung else None)

    @property
    def is_full(self) -> bool:
        """A store that is slow holds up processing. One that is away must not hold up alerts."""
        return self._cells > MAX_CELLS and not self.problem

    @property
    def is_idle(self) -> bool:
        return not self._queue

    def register(self, site: Site) -> None:
        """It is done before whatever is next asked of the store."""
        self._site = dict(site)

    async def open(self, site: Site) -> None:
        """A store that refuses is an error now. One that is away can wait."""
        self.register(site)
        with contextlib.suppress(StoreBusyError):
            await self.ask(lambda _: None)

    def put(self, results: Results, cells: int = 0) -> None:
        if not results:
            return
        entry: Results | Spooled = results
        if self._spool.size_bytes or (self.problem and self._cells + cells > MAX_CELLS // 2):
            if spooled := self._spool.add(results):
                entry, cells = spooled, 0
            elif self.problem:
                entry, cells = self._shed(results), 0
        self._queue.append((entry, cells))
        self._cells, self._taken = self._cells + cells, self._taken + 1
        self._has_work.set()

    async def written(self) -> None:
        """Returns once the store has all that was put before the call."""
        taken = self._taken
        async with self._changed:
            await self._changed.wait_for(lambda: self._taken - len(self._queue) >= taken)

    def forget(self) -> None:
        """Whoever reads these partitions next will make the same results again."""
        self._queue.clear()
        self._spool.clear()
        self._cells = 0

    async def run(self) -> None:
        """Ends only by raising the `StoreError` of a store that refuses."""
        pause_s = 0.25
        while True:
            while not self._queue:
                self._has_work.clear()
                await self._has_work.wait()
            try:
                await self._write_first()
                pause_s = 0.25
            except StoreBusyError:
                self._metrics.retries.inc()
                await asyncio.sleep(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
            except StoreError as error:
                self._refusal = str(error)  # So that no checkpoint waits for it on the way out.
                raise

    async def ask(self, question: Callable[[Store], _Answer]) -> _Answer:
        """Once, in the store's thread. It may raise `StoreBusyError`."""
        loop = asyncio.get_running_loop()
        try:
            answer = await loop.run_in_executor(self._thread, self._in_thread, question)
        except StoreBusyError as error:
            if self._refusal is None:
                log.warning("%s; results wait for it, and alerts still go out", error)
            self._refusal = str(error)
            raise
        if not self._queue:  # A store with a full disk still answers questions.
            self._note_success()
        return answer

    async def close(self) -> None:
        if self._store and not self.problem:
            await asyncio.get_running_loop().run_in_executor(self._thread, self._store.close)
        self._thread.shutdown(wait=False, cancel_futures=True)
        self._spool.close()

    async def _write_first(self) -> None:
        entry, cells = first = self._queue[0]
        results = self._spool.read(entry) if isinstance(entry, Spooled) else entry
        await self.ask(lambda store: store.write(results))
        if self._queue and self._queue[0] is first:
            self._queue.popleft()
            self._cells -= cells
            if isinstance(entry, Spooled):
                self._spool.release(entry)
        self._note_success()
        async with self._changed:
            self._changed.notify_all()

    def _note_success(self) -> None:
        if self._refusal:
            log.info("the store works again")
        self._refusal, self._is_shedding = None, False

    def _in_thread(self, question: Callable[[Store], _Answer]) -> _Answer:
        self._busy_since_s = time.monotonic()
        try:
            self._store = self._store or open_store(self.location)
            if (site := self._site) is not self._registered:
                self._store.register(site.values(), listed=site)
                self._registered = site
            return question(self._store)
        finally:
            self._busy_since_s = None

    def _shed(self, results: Results) -> Results:
        """Events, alerts and ten-minute rows are small enough to wait in memory."""
        if not self._is_shedding:
            log.error("no room on disk: waveforms and recent rows are lost until the store is back")
        self._is_shedding = True
        kept = [rows for rows in results.readings if rows.aggregated]
        self._metrics.shed_results.inc(len(results.readings) - len(kept) + len(results.waveforms))
        return replace(results, readings=kept, waveforms=[])
