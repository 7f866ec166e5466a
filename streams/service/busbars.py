"""A service's processors, their state files, and the site file that they are held to."""

import hashlib
from pathlib import Path

from processors.busbar import BusbarProcessor
from processors.errors import StateError
from processors.results import Results
from processors.site import Site, Substation
from streams.clock import now_us


class Busbars:
    """A processor is opened when it is first asked for. What that leads to waits in `results`."""

    def __init__(self, site: Site, state_dir: Path | None) -> None:
        self.site = site
        self.running: dict[str, BusbarProcessor] = {}
        self.results = Results()
        self._state_dir = state_dir
        self._unsaved: set[str] = set()
        self._superseded: set[str] = set()
        if state_dir:
            state_dir.mkdir(parents=True, exist_ok=True)

    def get(self, id: str) -> BusbarProcessor:
        if id not in self.running:
            self.describe(self.site.get(id) or Substation(id=id))
        self._unsaved.add(id)
        return self.running[id]

    def describe(self, substation: Substation) -> None:
        """With what a stream or a file adds to its entry. What has been learned is kept."""
        id, configured = substation.id, self.site.get(substation.id)
        former = configured and configured.formerly
        source = former if former and former not in self._superseded and self.knows(former) else id
        running, path = self.running.pop(source, None), self._path(source)
        state = running.save() if running else path.read_bytes() if path and path.exists() else None
        try:
            self.running[id] = BusbarProcessor(substation, state)
        except StateError as error:
            raise StateError(f"{path}: {error}") from error
        self._unsaved.add(id)
        if source != id:
            self._superseded.add(source)
            self._unsaved.discard(source)
        if configured:
            self.results.extend(self.running[id].follow_site(configured, now_us()))

    def knows(self, id: str) -> bool:
        path = self._path(id)
        return id in self.running or (path is not None and path.exists())

    def take_states(self) -> dict[Path, bytes | None]:
        """The files to write and then, where None, those to delete."""
        states: dict[str, bytes | None] = {id: self.running[id].save() for id in self._unsaved}
        states |= dict.fromkeys(self._superseded - self.running.keys())
        self._unsaved.clear()
        return {path: state for id, state in states.items() if (path := self._path(id))}

    def _path(self, id: str) -> Path | None:
        """An id may hold anything, so it is hashed into the name."""
        name = f"{hashlib.sha256(id.encode()).hexdigest()[:16]}.state"
        return self._state_dir and self._state_dir / name
