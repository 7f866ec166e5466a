"""The SQLite file: its schema, its version, and transactions that threads and processes share."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from streams.errors import StoreBusyError, StoreError

VERSION = 2
APPLICATION_ID = int.from_bytes(b"0seq")
LOCK_WAIT_S = 30.0
_CLOSED = -1

_VERSION_1 = """
CREATE TABLE substations (id TEXT PRIMARY KEY, definition BLOB NOT NULL);

CREATE TABLE events (
    id TEXT PRIMARY KEY, substation TEXT NOT NULL, feeder TEXT, kind TEXT NOT NULL,
    start_us INTEGER NOT NULL, ongoing INTEGER NOT NULL, facts BLOB, report BLOB NOT NULL);
CREATE INDEX events_by_time ON events (start_us);
CREATE INDEX events_by_place ON events (substation, feeder, start_us, facts);

CREATE TABLE waveforms (event_id TEXT PRIMARY KEY, start_us INTEGER NOT NULL, data BLOB NOT NULL);

CREATE TABLE alerts (
    substation TEXT NOT NULL, feeder TEXT NOT NULL, start_us INTEGER NOT NULL, rule TEXT NOT NULL,
    phase TEXT NOT NULL, changed_us INTEGER NOT NULL, stage INTEGER NOT NULL, report BLOB NOT NULL,
    PRIMARY KEY (substation, feeder, start_us, rule, phase));

CREATE TABLE series (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, aggregated INTEGER NOT NULL,
    substation TEXT NOT NULL, feeders TEXT NOT NULL, columns TEXT NOT NULL,
    UNIQUE (name, aggregated, substation, feeders, columns));

CREATE TABLE chunks (
    id INTEGER PRIMARY KEY, series INTEGER NOT NULL REFERENCES series,
    last_us INTEGER NOT NULL, first_us INTEGER NOT NULL, times_crc INTEGER NOT NULL,
    times_us BLOB NOT NULL, cells BLOB NOT NULL,
    UNIQUE (series, last_us, first_us, times_crc))
"""
_VERSION_2 = """
CREATE TABLE acts (
    substation TEXT NOT NULL, at_us INTEGER NOT NULL, id TEXT NOT NULL, record BLOB NOT NULL,
    PRIMARY KEY (at_us, substation, id));

CREATE TABLE silences (id TEXT PRIMARY KEY, end_us INTEGER NOT NULL, record BLOB NOT NULL);

CREATE TABLE withdrawn (event_id TEXT PRIMARY KEY, start_us INTEGER NOT NULL);

CREATE TABLE retired (substation TEXT PRIMARY KEY);

CREATE TABLE identity AS SELECT lower(hex(randomblob(8))) AS value
"""
_STEPS = (_VERSION_1, _VERSION_2)
"""What each version adds to the one before."""
_PASSING_TROUBLES = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_FULL)


class SqliteDatabase:
    """One connection, lent to one thread at a time."""

    def __init__(self, location: str, *, create: bool) -> None:
        self._location = location
        self._lock = threading.Lock()
        self._may_create = create
        self._file: int | None = _CLOSED
        self._open()

    @contextmanager
    def transaction(self, *, writing: bool = False) -> Iterator[sqlite3.Connection]:
        """A writer takes its lock at once, since SQLite will not wait to upgrade a reader's."""
        with self._lock, self._own_errors(), self._connection as connection:
            connection.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            yield connection

    def follow_file(self) -> bool:
        """Open the file anew if it was deleted or replaced, which SQLite would never notice."""
        with self._lock:
            if self._file == self._file_now():
                return False
            self._connection.close()
            self._file = _CLOSED  # Should this fail, the next file may get the old one's inode.
            self._open()
            return True

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    def _open(self) -> None:
        with self._own_errors():
            version = 0 if self._location == ":memory:" else self._inspect(Path(self._location))
            self._connection = sqlite3.connect(
                self._location, timeout=LOCK_WAIT_S, isolation_level=None, check_same_thread=False
            )
            if version == 0:
                self._use_write_ahead_log()
            if version < VERSION:
                self._upgrade(version)
        self._file = self._file_now()

    def _file_now(self) -> int | None:
        path = Path(self._location)
        return path.stat().st_ino if path.exists() else None

    def _inspect(self, path: Path) -> int:
        """The version, or 0 if it has yet to be made. Read-only: the file may be someone else's."""
        if path.is_dir():
            raise StoreError(f"{path}: is a folder, not a store")
        if not path.exists():
            if not self._may_create:
                raise StoreError(f"{path}: no such store")
            path.parent.mkdir(parents=True, exist_ok=True)
            return 0
        address = f"{path.resolve().as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, uri=True, timeout=LOCK_WAIT_S)) as connection:
            version = self._version(connection)
        # SQLite takes a file of one byte for an empty database.
        if version == 0 and (not self._may_create or path.stat().st_size == 1):
            raise StoreError(f"{path}: not a zeroseq store")
        return version

    def _version(self, connection: sqlite3.Connection) -> int:
        application, version, tables = connection.execute(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)"
            " FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if (application, version, tables) == (0, 0, 0):
            return 0
        if application != APPLICATION_ID:
            raise StoreError(f"{self._location}: not a zeroseq store")
        if version > VERSION:
            raise StoreError(
                f"{self._location}: the store has format version {version} and this release"
                f" reads {VERSION}; upgrade zeroseq"
            )
        return int(version)

    def _upgrade(self, version: int) -> None:
        try:
            with self._connection as connection:
                connection.execute("BEGIN IMMEDIATE")
                # Another process may have been quicker.
                for statement in _statements_after(self._version(connection)):
                    connection.execute(statement)
                connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {VERSION}")
        except sqlite3.OperationalError as error:
            if version == 0 or _primary_code(error) != sqlite3.SQLITE_READONLY:
                raise
            # An archive that we may only read gets the tables that it lacks in memory, and empty.
            for statement in _statements_after(version):
                self._connection.execute(statement.replace("CREATE", "CREATE TEMP"))
            self._connection.execute("PRAGMA query_only = ON")

    def _use_write_ahead_log(self) -> None:
        """Lets readers and a writer work at once. SQLite does not wait for this switch's lock."""
        deadline = time.monotonic() + LOCK_WAIT_S
        while True:
            try:
                self._connection.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if _primary_code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)

    @contextmanager
    def _own_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            code = _primary_code(error)
            cause = "not a zeroseq store" if code == sqlite3.SQLITE_NOTADB else error
            kind = StoreBusyError if code in _PASSING_TROUBLES else StoreError
            raise kind(f"{self._location}: {cause}") from error


def _statements_after(version: int) -> list[str]:
    return [statement for step in _STEPS[version:] for statement in step.split(";")]


def _primary_code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
