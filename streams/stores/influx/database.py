"""The InfluxDB database: its version, its making, and making it anew when it has been lost."""

import logging
import secrets
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar

from streams.errors import StoreError
from streams.stores.influx import schema
from streams.stores.influx.connection import InfluxConnection, InfluxSeries, RefusedError
from streams.stores.influx.policies import create_policies
from streams.stores.influx.schema import Policy

_REQUEST_BYTES = 1_000_000

_Answer = TypeVar("_Answer")

log = logging.getLogger(__name__)


class InfluxDatabase:
    def __init__(self, location: str, *, create: bool) -> None:
        self.connection = InfluxConnection(location)
        self._may_create = create
        version = self._version()
        if version is not None and version > schema.VERSION:
            raise StoreError(
                f"{location}: the store has format version {version} and this release"
                f" reads {schema.VERSION}; upgrade zeroseq"
            )
        if create and version is None:
            self._create()
        elif create and version != schema.VERSION:
            # Version 2 only adds measurements and fields.
            self.connection.write(Policy.REGISTRY, schema.marker_line())

    def identity(self, known: str | None) -> str:
        """A database of the first release has none."""
        if self._may_create and self._version() is None:
            self._create()
        found = [row["value"] for row in self.rows(f'SELECT "value" FROM {schema.IDENTITIES}')]
        return known if known and known in found else next(iter(found), "")

    def send(self, lines: Iterable[tuple[Policy, bytes]]) -> None:
        for policy, request in _requests(lines):
            self._making_anew_if_lost(partial(self.connection.write, policy, request))

    def query(self, statement: str) -> list[InfluxSeries]:
        try:
            return self._making_anew_if_lost(partial(self.connection.query, statement))
        except RefusedError as error:
            if error.is_missing and "database" not in error.reason:
                return []  # a database that nothing has been written to yet
            raise

    def rows(self, statement: str) -> list[dict[str, Any]]:
        return [row for series in self.query(statement) for row in series.rows()]

    def _making_anew_if_lost(self, request: Callable[[], _Answer]) -> _Answer:
        try:
            return request()
        except RefusedError as error:
            if not (error.is_missing and self._may_create):
                raise
        log.warning("%s: the database is gone; making it anew", self.connection.location)
        self._create()
        return request()

    def _version(self) -> int | None:
        """None where no store has been made."""
        try:
            found = self.connection.query(f'SELECT "version" FROM {schema.MARKER}')
        except RefusedError as error:
            if not error.is_missing:
                raise
            if not self._may_create and "database" in error.reason:
                raise StoreError(f"{self.connection.location}: no such database") from error
            return None
        return int(found[0].values[-1][1]) if found else None

    def _create(self) -> None:
        create_policies(self.connection)
        lines = schema.identity_line(secrets.randbits(64)) + schema.marker_line()
        self.connection.write(Policy.REGISTRY, lines)


def _requests(lines: Iterable[tuple[Policy, bytes]]) -> Iterator[tuple[Policy, bytes]]:
    """Lines joined into bodies of moderate size, each for one policy."""
    bodies = {policy: bytearray() for policy in Policy}
    for policy, line in lines:
        bodies[policy] += line
        if len(bodies[policy]) >= _REQUEST_BYTES:
            yield policy, bytes(bodies[policy])
            bodies[policy].clear()
    yield from ((policy, bytes(body)) for policy, body in bodies.items() if body)
