"""A sink that keeps detecting and telling, whatever its store and its site file are doing."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

from processors.alerts import Alert
from processors.blocks import (
    ClockSetBack,
    CloseAlert,
    EndOfRecording,
    Input,
    PhasorBlock,
    ResetBaseline,
    SampleBlock,
    StreamTrouble,
)
from processors.results import Results
from processors.site import Site, Substation
from streams.clock import now_us
from streams.renaming import renamed_block
from streams.service import neighbours
from streams.service.busbars import Busbars
from streams.service.courier import Courier, News
from streams.service.errand import Errand

MOST_HELD_READINGS = 50_000
"""About seven hours of one live busbar's rows."""
_MOST_QUEUED_READINGS = 2000
_WRITE_EVERY_S = 1.0
_SAVE_EVERY_S = 60.0

log = logging.getLogger(__name__)


class Service:
    """`tell` hears of each alert before the store does. `recorded`: the source is a folder."""

    def __init__(
        self,
        site: Site | None,
        store: str,
        tell: Callable[[list[Alert]], None],
        *,
        state_dir: Path | None = None,
        recorded: bool = False,
    ) -> None:
        self._busbars = Busbars(site or {}, state_dir)
        self._courier = Courier(store, recorded=recorded)
        self._tell = tell
        self._described = dict(self._busbars.site)
        self._errand = Errand(list(self._described.values()))
        self._orders: dict[str, list[CloseAlert | ResetBaseline]] = defaultdict(list)
        self._heard: set[str] = set()
        self._audited: set[str] = set()
        self._auditing: set[str] = set()
        self._reading: set[str] = set()
        self._written_at = self._saved_at = time.monotonic()
        self._must_save = False
        for id in filter(self._busbars.knows, self._busbars.site):
            self._busbars.get(id)
        stored = self._courier.ask(lambda store: store.substations()) or []
        self._leave([each.id for each in stored if site and self._was_listed(each.id)])
        self.flush()

    @property
    def problem(self) -> str | None:
        return self._courier.problem

    def add(self, substation: Substation) -> None:
        """Describe a substation, or describe it anew."""
        id = substation.id
        if self._described.get(id) != substation or id not in self._busbars.running:
            self._register(substation)
            self._busbars.describe(substation)

    def send(self, substation: str, item: Input) -> None:
        processor = self._busbars.get(substation)
        if isinstance(item, SampleBlock | PhasorBlock):
            if substation not in self._heard:
                self._heard.add(substation)
                self._obey(substation)
                # A source does not repeat what it sent before a restart, whatever its clock says.
                processor.process(ClockSetBack())
            if item.recorded and substation not in self._reading:
                self._reading.add(substation)
                question = partial(
                    neighbours.live_stream, substation=substation, start_us=item.start_us
                )
                processor.read_beside(self._courier.ask(question))
            item = renamed_block(item, processor.substation.renamed_feeders)
        elif isinstance(item, EndOfRecording):
            self._reading.discard(substation)
        self._take(processor.process(item, now_us()))
        self._pump()
        self._make_room(substation)

    def tend(self) -> None:
        """To be called every second or so, between recordings."""
        self._auditing |= self._heard - self._audited
        self._audited |= self._auditing
        self._pump()

    def follow_site(self, site: Site) -> None:
        busbars = self._busbars
        before, busbars.site = busbars.site, site
        for substation in site.values():
            if substation != before.get(substation.id):
                self._register(substation)
                if busbars.knows(substation.id):
                    busbars.describe(substation)
        self._leave([id for id in before if id not in site])
        self._must_save = True
        self._pump()

    def expect(self, substations: list[str], reason: str, *, only_own: bool = False) -> None:
        """Raise an alert on those that have not been heard, unless another program sees to them."""
        missing = [id for id in substations if id not in self._heard]
        own = [id for id in missing if self._busbars.knows(id) and self._busbars.get(id).is_live]
        if missing and not only_own:
            own += self._courier.ask(partial(neighbours.unwatched, substations=missing)) or []
        for id in dict.fromkeys(own):
            self.send(id, StreamTrouble(now_us(), reason))

    def when_safe(self, call: Callable[[], None]) -> None:
        """`call` is made once all that was sent so far is in the store and the state files."""
        self._errand.when_done.append(call)
        self._must_save = True
        self._pump()

    def flush(self) -> None:
        """Also hears the latest orders, and sees their results safe."""
        while not self._courier.is_free:
            if news := self._courier.collect(_WRITE_EVERY_S):
                self._hear(news)
        self._courier.look_soon()
        self._must_save = True
        while self._errand or self._must_save or not self._courier.is_free:
            self._pump(wait_s=_WRITE_EVERY_S)

    def close(self) -> None:
        self.flush()
        self._courier.close()

    def _register(self, substation: Substation) -> None:
        self._described[substation.id] = substation
        self._errand.substations.append(substation)
        self._errand.retiring.discard(substation.id)

    def _was_listed(self, id: str) -> bool:
        busbars = self._busbars
        return (
            id not in busbars.site
            and busbars.knows(id)
            and (id in self._heirs or busbars.get(id).is_listed)
        )

    @property
    def _heirs(self) -> dict[str, Substation]:
        return {each.formerly: each for each in self._busbars.site.values() if each.formerly}

    def _leave(self, ids: list[str]) -> None:
        """Baselines are kept: a slip in the site file must not make a leak look healthy."""
        for id in ids:
            if (heir := self._heirs.get(id)) and self._busbars.knows(id):
                self._busbars.describe(heir)
            elif self._busbars.knows(id):
                self._take(self._busbars.get(id).leave_site(now_us()))
            self._described.pop(id, None)
            self._heard.discard(id)
            self._errand.retiring.add(id)

    def _obey(self, id: str) -> None:
        if self._busbars.knows(id):
            for order in self._orders.pop(id, ()):
                self._take(self._busbars.get(id).process(order))
                self._must_save = True

    def _take(self, results: Results) -> None:
        results.spectra = []
        self._errand.results.extend(results)
        if results.alerts:
            self._tell(results.alerts)

    def _pump(self, wait_s: float = 0) -> None:
        if news := self._courier.collect(wait_s):
            self._hear(news)
        if self._busbars.results:
            results, self._busbars.results = self._busbars.results, Results()
            self._take(results)
        errand, now = self._errand, time.monotonic()
        saves = self._must_save or now - self._saved_at > _SAVE_EVERY_S
        urgent = saves or wait_s or errand.results.alerts or self._auditing
        due = errand and now - self._written_at > _WRITE_EVERY_S
        if not self._courier.is_free or not (urgent or due or self._courier.should_look):
            return
        if saves:
            errand.states, self._saved_at, self._must_save = self._busbars.take_states(), now, False
        running = self._busbars.running
        errand.audits = {id: running[id].standing_alerts() for id in self._auditing & {*running}}
        self._auditing.clear()
        errand.listed = {each.id for each in errand.substations if each.id in self._busbars.site}
        if errand or self._courier.should_look:
            self._errand, self._written_at = Errand(), now
            self._courier.send(errand)

    def _hear(self, news: News) -> None:
        if news.cleared:
            self._tell(news.cleared)
        for act in news.orders:
            self._orders[act.substation].append(act.order)
        for id in {act.substation for act in news.orders}:
            self._obey(id)
        if news.remade:
            reason = "the store was lost and has been made anew, without its history"
            log.error("%s", reason)
            self._errand.substations += self._described.values()
            for id in self._described.keys() & self._busbars.running.keys():
                processor = self._busbars.get(id)
                self._errand.results.alerts += processor.standing_alerts()
                self._take(processor.process(StreamTrouble(now_us(), reason, lasting=True)))

    def _make_room(self, substation: str) -> None:
        """A file can wait for the store. A live source cannot, so its oldest rows make way."""
        while self._reading and len(self._errand.results.readings) > _MOST_QUEUED_READINGS:
            self._pump(wait_s=_WRITE_EVERY_S)
        if len(readings := self._errand.results.readings) > MOST_HELD_READINGS:
            half = len(readings) // 2
            readings[:half] = [rows for rows in readings[:half] if rows.aggregated][-half // 2 :]
            log.error("%s: the store is still down; the oldest rows are dropped", substation)
