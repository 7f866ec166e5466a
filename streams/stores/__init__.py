"""Where results are kept: SQLite or InfluxDB, behind one interface."""

import re

from streams.errors import StoreError
from streams.stores.store import Store

_HOST_AND_PORT = re.compile(r"[\w.-]{2,}:\d+(/|$)")


def open_store(location: str, *, create: bool = True) -> Store:
    """Open a SQLite file, `:memory:`, or `http(s)://HOST:PORT/DATABASE` on InfluxDB."""
    scheme, is_url, _ = location.partition("://")
    if _HOST_AND_PORT.match(location):
        raise StoreError(f"{location}: for InfluxDB, write http://{location}")
    if not is_url:
        from streams.stores.sqlite.store import SqliteStore

        return SqliteStore(location, create=create)
    if scheme.lower() not in ("http", "https"):
        raise StoreError(f"a store is a file or http(s)://HOST:PORT/DATABASE, not {scheme}://")
    # Importing InfluxDB's client takes longer than analysing a recording.
    from streams.stores.influx.store import InfluxStore

    return InfluxStore(location, create=create)
