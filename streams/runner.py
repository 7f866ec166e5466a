"""The embedded runner: every busbar's processor in this one process, with no broker."""

import logging
import time
from collections.abc import Callable

from processors.blocks import Input, PhasorBlock, SampleBlock
from processors.busbar import BusbarProcessor
from processors.results import Results
from processors.site import Site, Substation
from streams.errors import StoreBusyError
from streams.renaming import renamed_block
from streams.stores.store import Store

_WRITE_EVERY_S = 1.0
_MOST_HELD_READINGS = 2000

log = logging.getLogger(__name__)


class EmbeddedRunner:
    """A sink that processes what it is sent, and writes the results to a store.

    With `wait_for_store`, a store that is down holds up `send` until it is back; otherwise it
    raises. A source that cannot wait, or must outlast a restart, needs `streams.service`.
    """

    def __init__(
        self,
        site: Site | None = None,
        store: Store | None = None,
        *,
        on_results: Callable[[Results], None] | None = None,
        wait_for_store: bool = False,
    ) -> None:
        self._site = dict(site or {})
        self._store = store
        self._on_results = on_results
        self._wait_for_store = wait_for_store
        self._processors: dict[str, BusbarProcessor] = {}
        self._unregistered = list(self._site.values())
        self._unwritten = Results()
        self._written_at = time.monotonic()

    def add(self, substation: Substation) -> None:
        """Describe a substation, or describe it anew. What its processor has learned is kept."""
        if self._site.get(substation.id) == substation:
            return
        self._site[substation.id] = substation
        self._unregistered.append(substation)
        if running := self._processors.get(substation.id):
            self._processors[substation.id] = BusbarProcessor(substation, running.save())

    def send(self, substation: str, item: Input) -> None:
        processor = self._processor(substation)
        if isinstance(item, SampleBlock | PhasorBlock):
            item = renamed_block(item, processor.substation.renamed_feeders)
        results = processor.process(item)
        if self._on_results:
            self._on_results(results)
        results.spectra = []
        self._unwritten.extend(results)
        if (
            results.alerts
            or time.monotonic() - self._written_at > _WRITE_EVERY_S
            or len(self._unwritten.readings) > _MOST_HELD_READINGS
        ):
            self.flush()

    def flush(self) -> None:
        while self._store:
            try:
                if self._unregistered:
                    self._store.register(self._unregistered)
                if self._unwritten:
                    self._store.write(self._unwritten)
                break
            except StoreBusyError as error:
                if not self._wait_for_store:
                    raise
                log.warning("%s; holding the results and trying again", error)
                time.sleep(_WRITE_EVERY_S)
        self._unregistered, self._unwritten = [], Results()
        self._written_at = time.monotonic()

    def close(self) -> None:
        """Flush. The store is the caller's to close."""
        self.flush()

    def _processor(self, substation: str) -> BusbarProcessor:
        if substation not in self._processors:
            if substation not in self._site:
                self.add(Substation(id=substation))
            self._processors[substation] = BusbarProcessor(self._site[substation])
        return self._processors[substation]
