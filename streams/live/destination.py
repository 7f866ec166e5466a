"""Where a source's data goes, and the site file by which it is told apart on the way."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from processors.site import Site, Substation
from streams.errors import SiteError
from streams.sink import Sink
from streams.site_names import ids_meant_by
from streams.site_watch import SiteWatch

if TYPE_CHECKING:
    from streams.service.service import Service

_LOOK_EVERY_S = 1.0


@dataclass
class Destination:
    sink: Sink
    site: Site | None = None
    substation_id: str | None = None
    keeps_state: bool = True
    """If not, a stream that is stopped must be ended, or what is still open would be lost."""
    watch: SiteWatch | None = None
    service: "Service | None" = None
    """The sink, if it analyses here."""
    _look_at: float = 0.0

    def check(self, substation: Substation) -> None:
        """Workers know only their site file, while a service takes any substation."""
        if self.site and not self.service and substation.id not in self.site:
            raise SiteError(
                f"the site file has no substation {substation.id!r}, so workers would set its"
                " data aside; add it, or name one with --substation"
            )

    def introduce(self, substation: Substation) -> None:
        """Before its data."""
        if self.service:
            self.service.add(substation)

    def tend(self, now: float) -> bool:
        """Whether the site file has changed. `now` is a steady clock, in seconds."""
        site = None
        if self.watch and now >= self._look_at:
            site, self._look_at = self.watch.poll(), now + _LOOK_EVERY_S
        if site:
            self.site, self.substation_id = site, present_id(self.substation_id, site)
        if self.service:
            if site:
                self.service.follow_site(site)
            self.service.tend()
        return site is not None

    def when_safe(self, call: Callable[[], None]) -> None:
        """`call` is made once all that was sent is safe. Only Kafka is waited for."""
        if self.service:
            self.service.when_safe(call)
        else:
            self.sink.flush()
            call()

    def save(self) -> None:
        self.when_safe(lambda: None)

    def report_missing(self, reason: str, *, only_own: bool = False) -> None:
        """Of the substations that this source might have carried. Workers see that themselves."""
        if self.service and (site := self.site):
            meant = ids_meant_by(self.substation_id, site)
            expected = [id for id in meant if not site[id].recordings_only]
            self.service.expect(expected, reason, only_own=only_own)


def present_id(substation_id: str | None, site: Site | None) -> str | None:
    heirs = (id for id, each in (site or {}).items() if each.formerly == (substation_id or ""))
    return next(heirs, substation_id)
