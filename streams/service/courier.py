"""A service's dealings with its store, on a thread of their own: no outage holds up detection."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import TypeVar

from processors.alerts import Alert
from streams.errors import StoreBusyError
from streams.operator.acts import Act
from streams.operator.orders import Orders
from streams.service.errand import Errand
from streams.stores import open_store
from streams.stores.store import Store

_LOOK_EVERY_S = 2.0
_RETRY_S = 1.0
_PATIENCE_S = 2.0

Answer = TypeVar("Answer")
log = logging.getLogger(__name__)


@dataclass
class News:
    cleared: list[Alert] = field(default_factory=list)
    orders: list[Act] = field(default_factory=list)
    remade: bool = False
    """The store was dropped, and has been made anew."""


class Courier:
    """Runs one errand at a time, again and again until it succeeds. A refusal is raised."""

    def __init__(self, location: str, *, recorded: bool) -> None:
        self.problem: str | None = None
        self._recorded = recorded
        self._thread = ThreadPoolExecutor(1)
        self._store = self._thread.submit(open_store, location).result()
        self._orders = Orders(self._store)
        self._identity: str | None = None
        self._errand: Errand | None = None
        self._visit: Future[News] | None = None
        self._look_at = self._retry_at = 0.0

    @property
    def is_free(self) -> bool:
        return self._errand is None

    @property
    def should_look(self) -> bool:
        return time.monotonic() >= self._look_at

    def look_soon(self) -> None:
        self._look_at = 0.0

    def send(self, errand: Errand) -> None:
        self._errand, self._visit = errand, self._thread.submit(self._run, errand)

    def collect(self, wait_s: float = 0) -> News | None:
        """What the errand brought back, once it is done."""
        if (errand := self._errand) is None:
            return None
        if self._visit is None:
            time.sleep(max(min(wait_s, self._retry_at - time.monotonic()), 0))
            if time.monotonic() >= self._retry_at:
                self.send(errand)
            return None
        if not (self._visit.done() or (wait_s and wait([self._visit], wait_s).done)):
            return None
        try:
            news = self._visit.result()
        except StoreBusyError as error:
            if self.problem != str(error):
                log.warning("%s; holding the results and trying again", error)
            self.problem, self._visit = str(error), None
            self._retry_at, self._look_at = time.monotonic() + _RETRY_S, 0.0
            return None
        if self.problem:
            log.info("the store is back")
        self.problem = self._errand = self._visit = None
        for call in errand.when_done:
            call()
        return news

    def ask(self, question: Callable[[Store], Answer]) -> Answer | None:
        """None unless the store answers soon."""
        try:
            if self.problem is None:
                return self._thread.submit(question, self._store).result(_PATIENCE_S)
        except (StoreBusyError, TimeoutError):
            self.problem = "the store does not answer"
        return None

    def close(self) -> None:
        self._thread.submit(self._store.close).result()
        self._thread.shutdown()

    def _run(self, errand: Errand) -> News:
        """Orders come last, since they are handed out only once."""
        looks = self.should_look
        identity = self._store.identity(self._identity) if looks else self._identity
        cleared = errand.run(self._store, recorded=self._recorded)
        if not looks:
            return News(cleared)
        news = News(cleared, self._orders.poll(), self._identity not in (None, identity))
        self._identity, self._look_at = identity, time.monotonic() + _LOOK_EVERY_S
        return news
