"""What differs between installations, and the data source that follows from it."""

import json
import re
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import DataSourceRef

from processors.errors import ZeroseqError
from streams.stores.store import Retention

NAME = "zeroseq"
"""Of the data source, the folder, the rule group and the contact point."""
DATA_SOURCE = DataSourceRef("influxdb", NAME)
READ_TOKEN = "ZEROSEQ_GRAFANA_INFLUX_TOKEN"
"""Whoever may view a dashboard can send any query, so Grafana has a token of its own."""
ROW_AGE_MINUTES = 3
"""The oldest that a live busbar's newest row gets: one a minute, stamped with its start."""

Document = dict[str, Any]

# No credentials, no query, and no `$`, which Grafana would take for a variable.
_PLAIN_URL = re.compile(r"https?://[\w.:\[\]-]+(/[\w.~%/-]*)?")
_IN_A_MENU = ("placement", "inControlsMenu")


class GrafanaError(ZeroseqError):
    """Grafana cannot be set up as asked."""


@dataclass(frozen=True, kw_only=True)
class GrafanaSettings:
    influx_url: str
    """As Grafana's server reaches it."""
    database: str
    pages_url: str
    """Of `zeroseq serve`, as a browser reaches it."""
    recent_days: int = Retention.recent_days
    silent_minutes: int = 10
    """0 pauses the alert on a silent pipeline."""
    timezone: str = "UTC"


def plain_url(text: str, what: str) -> str:
    """Without its last slash. The error does not quote it, since it may hold a password."""
    try:
        address = urlsplit(text)
        if _PLAIN_URL.fullmatch(text) and address.hostname and address.port != 0:
            return text.rstrip("/")
    except ValueError:
        pass
    raise GrafanaError(f"{what} must be http(s)://HOST[:PORT][/PATH], with no password or query")


def data_source(settings: GrafanaSettings, token: str | None) -> Document:
    """The same in a file and over HTTP. InfluxDB 1 reads the token as `USER:PASSWORD`."""
    source: Document = {
        "uid": DATA_SOURCE.uid,
        "name": NAME,
        "type": DATA_SOURCE.type_val,
        "access": "proxy",
        "url": settings.influx_url,
        "jsonData": {"version": "InfluxQL", "dbName": settings.database, "httpMode": "GET"},
    }
    if token:
        source["jsonData"]["httpHeaderName1"] = "Authorization"
        source["secureJsonData"] = {"httpHeaderValue1": f"Token {token}"}
    return source


def document(builder: Builder[Any]) -> Document:
    """What was built, as plain JSON values."""
    return dict(json.loads(JSONEncoder().encode(builder.build()), object_hook=_in_plain_sight))


def _in_plain_sight(part: Document) -> Document:
    """The SDK puts every link and annotation away in a menu, and cannot be told not to."""
    return {key: value for key, value in part.items() if (key, value) != _IN_A_MENU}
