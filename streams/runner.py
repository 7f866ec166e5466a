"""The embedded runner: every busbar's processor in this one process, with no broker."""

import hashlib
import logging
import time
from collections.abc import Callable
from pathlib import Path

from processors.blocks import Input
from processors.busbar import BusbarProcessor
from processors.errors import StateError
from processors.results import Results
from processors.site import Site, Substation
from streams.atomic_file import replace_file
from streams.errors import StoreBusyError
from streams.stores.store import Store

_WRITE_EVERY_S = 1.0
_SAVE_EVERY_S = 60.0
_MOST_HELD_READINGS = 2000

log = logging.getLogger(__name__)


class EmbeddedRunner:
    """A sink that processes what it is sent, and writes the results to a store.

    With `state_dir`, each busbar carries on from where it was last saved. With `wait_for_store`,
    a store that is down holds up `send` until it is back; otherwise it raises.
    """

    def __init__(
        self,
        site: Site | None = None,
        store: Store | None = None,
        *,
        on_results: Callable[[Results], None] | None = None,
        state_dir: Path | None = None,
        wait_for_store: bool = False,
    ) -> None:
        self._site = dict(site or {})
        self._store = store
        self._on_results = on_results
        self._state_dir = state_dir
        self._wait_for_store = wait_for_store
        self._processors: dict[str, BusbarProcessor] = {}
        self._unregistered = list(self._site.values())
        self._unwritten = Results()
        self._unsaved: set[str] = set()
        self._written_at = self._saved_at = time.monotonic()
        if state_dir:
            state_dir.mkdir(parents=True, exist_ok=True)

    def add(self, substation: Substation) -> None:
        """Describe a substation, or describe it anew. What its processor has learned is kept."""
        if self._site.get(substation.id) == substation:
            return
        self._site[substation.id] = substation
        self._unregistered.append(substation)
        if running := self._processors.get(substation.id):
            self._processors[substation.id] = BusbarProcessor(substation, running.save())

    def send(self, substation: str, item: Input) -> None:
        results = self._processor(substation).process(item)
        self._unsaved.add(substation)
        if self._on_results:
            self._on_results(results)
        results.spectra = []
        self._unwritten.extend(results)
        now = time.monotonic()
        if now - self._saved_at > _SAVE_EVERY_S:
            self.flush()
        elif (
            results.alerts
            or now - self._written_at > _WRITE_EVERY_S
            or len(self._unwritten.readings) > _MOST_HELD_READINGS
        ):
            self._write()

    def flush(self) -> None:
        """Results first, then state: a crash between the two repeats work and loses none."""
        self._write()
        if self._state_dir:
            for substation in self._unsaved:
                path = _state_path(self._state_dir, substation)
                replace_file(path, self._processors[substation].save())
        self._unsaved.clear()
        self._saved_at = time.monotonic()

    def close(self) -> None:
        """Flush. The store is the caller's to close."""
        self.flush()

    def _processor(self, substation: str) -> BusbarProcessor:
        if substation not in self._processors:
            if substation not in self._site:
                self.add(Substation(id=substation))
            path = self._state_dir and _state_path(self._state_dir, substation)
            state = path.read_bytes() if path and path.exists() else None
            try:
                self._processors[substation] = BusbarProcessor(self._site[substation], state)
            except StateError as error:
                raise StateError(f"{path}: {error}") from error
        return self._processors[substation]

    def _write(self) -> None:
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


def _state_path(folder: Path, substation: str) -> Path:
    """An id may hold anything, so it is hashed into the name."""
    return folder / f"{hashlib.sha256(substation.encode()).hexdigest()[:16]}.state"
