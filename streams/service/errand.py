"""One visit to the store: what is to be written, in the order that loses nothing."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from processors.alerts import Alert
from processors.monitoring.orphans import orphans, retired
from processors.results import Results
from processors.site import Substation
from streams.atomic_file import replace_file
from streams.clock import now_us
from streams.stores.joining import join_with_stored
from streams.stores.store import Selection, Store


@dataclass
class Errand:
    substations: list[Substation] = field(default_factory=list)
    listed: set[str] = field(default_factory=set)
    """Those of them that are in the site file."""
    results: Results = field(default_factory=Results)
    retiring: set[str] = field(default_factory=set)
    audits: dict[str, list[Alert]] = field(default_factory=dict)
    """Substations to clear of orphans, each with what stands once `results` are written."""
    states: dict[Path, bytes | None] = field(default_factory=dict)
    when_done: list[Callable[[], None]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def run(self, store: Store, *, recorded: bool) -> list[Alert]:
        """Results first, then state: a crash between the two repeats work and loses none.

        Gives the alerts that it cleared. A live source and a folder may share a store, so each
        audits only alerts of its own kind. It is safe to run again after a failure.
        """
        if self.substations:
            store.register(self.substations, self.listed)
        if self.results:
            store.write(self.results)
        if recorded:
            join_with_stored(store, self.results.events, followed=True)
        cleared = []
        for id, standing in self.audits.items():
            own = [alert for alert in _active(store, id) if alert.recorded == recorded]
            cleared += orphans(own, standing, now_us())
        for id in self.retiring:
            cleared += retired(_active(store, id), now_us())
            store.retire(id)
        if cleared:
            store.write(Results(alerts=cleared))
        for path, state in self.states.items():
            if state is None:
                path.unlink(missing_ok=True)
            else:
                replace_file(path, state)
        return cleared


def _active(store: Store, substation: str) -> list[Alert]:
    return store.alerts(Selection(substation=substation), active_only=True)
