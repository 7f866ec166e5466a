"""Which recordings of a watched folder have been taken. It outlives the program."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from streams.errors import SourceError

VERSION = 1

_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS taken (
    path BLOB NOT NULL, stamp TEXT NOT NULL, sha256 TEXT NOT NULL, PRIMARY KEY (path, stamp)
);
CREATE INDEX IF NOT EXISTS taken_by_content ON taken (sha256);
PRAGMA user_version = {VERSION};
"""


class FolderLedger:
    """A recording is known by its content. Its path and stamp only spare reading it again."""

    def __init__(self, file: Path) -> None:
        self._file = file
        with self._errors():
            self._db = sqlite3.connect(file, timeout=0, isolation_level=None)
            # Held until closed, so that two programs cannot each take the same file.
            self._db.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            if version > VERSION:
                self.close()
                raise SourceError(f"{file}: format {version} is from a later release of zeroseq")
            self._db.executescript(_SCHEMA)

    def has_file(self, path: str, stamp: str) -> bool:
        query = "SELECT 1 FROM taken WHERE path = ? AND stamp = ?"
        with self._errors():
            return self._db.execute(query, (os.fsencode(path), stamp)).fetchone() is not None

    def path_with_content(self, sha256: str) -> str | None:
        with self._errors():
            row = self._db.execute("SELECT path FROM taken WHERE sha256 = ?", (sha256,)).fetchone()
        return os.fsdecode(row[0]) if row else None

    def add(self, path: str, stamp: str, sha256: str) -> None:
        with self._errors():
            self._db.execute(
                "REPLACE INTO taken VALUES (?, ?, ?)", (os.fsencode(path), stamp, sha256)
            )

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise SourceError(f"{self._file}: another ingest is using it") from None
            raise SourceError(
                f"{self._file}: {error}; --state-dir chooses where this list is kept"
            ) from None
