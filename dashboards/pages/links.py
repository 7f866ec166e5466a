"""Where each page is: at a route of the server, or at a fragment of the report."""

from collections.abc import Hashable, Mapping
from typing import Protocol
from urllib.parse import quote, urlencode

from processors.site import BUS


class Links(Protocol):
    """Each gives None where there is nothing to link to."""

    def page(self, name: str, **query: str | int | None) -> str | None: ...

    def alert(self, alert_id: str) -> str | None: ...

    def event(self, event_id: str) -> str | None: ...

    def comtrade(self, event_id: str) -> str | None: ...


def place(links: Links, substation: str, feeder: str | None = None) -> str | None:
    """The page of a feeder; for the busbar or an unknown feeder, that of the substation."""
    if feeder in (None, BUS):
        return links.page("substation", substation=substation)
    return links.page("feeder", substation=substation, feeder=feeder)


class Routes:
    """Names travel in the query, where a slash or a dot in them means nothing."""

    def page(self, name: str, **query: str | int | None) -> str:
        path = "/" if name == "fleet" else f"/{name}"
        given = {key: value for key, value in query.items() if value is not None}
        return f"{path}?{urlencode(given)}" if given else path

    def alert(self, alert_id: str) -> str:
        return f"/alerts/{quote(alert_id, safe='')}"

    def event(self, event_id: str) -> str:
        return f"/events/{quote(event_id, safe='')}"

    def comtrade(self, event_id: str) -> str:
        return f"{self.event(event_id)}/comtrade.zip"


class Fragments:
    """A report links only to the pages and downloads that it holds."""

    def __init__(self, downloads: Mapping[str, str]) -> None:
        self._downloads = downloads
        self._anchors: dict[Hashable, str] = {}

    def add(self, name: str, *names: str) -> str:
        """Make room for a page, and return its element's id. Users' names stay out of ids."""
        anchor = f"{name}-{len(self._anchors)}" if names else name
        self._anchors[name, *names] = anchor
        return anchor

    def page(self, name: str, **query: str | int | None) -> str | None:
        anchor = self._anchors.get((name, *(v for v in query.values() if v is not None)))
        return anchor and f"#{anchor}"

    def alert(self, alert_id: str) -> str | None:
        return self.page("alert", id=alert_id)

    def event(self, event_id: str) -> str | None:
        return self.page("event", id=event_id)

    def comtrade(self, event_id: str) -> str | None:
        return self._downloads.get(event_id)
