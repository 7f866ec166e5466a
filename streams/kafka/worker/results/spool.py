"""Results on disk while the store is away. Kafka still has their source, so a crash may lose it."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from processors.results import Results
from processors.state import decode_state, encode_state

_VERSION = 1


@dataclass(frozen=True)
class Spooled:
    start: int
    size: int


class Spool:
    def __init__(self, folder: Path) -> None:
        self.size_bytes = 0
        self._folder = folder
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115

    def add(self, results: Results) -> Spooled | None:
        """None if there is no room: it takes at most half of what the disk had free."""
        data = encode_state(results, _VERSION)
        try:
            if self.size_bytes + 2 * len(data) > shutil.disk_usage(self._folder).free:
                return None
            self._file.seek(self.size_bytes)
            if self._file.write(data) != len(data):
                return None
        except OSError:
            return None
        self.size_bytes += len(data)
        return Spooled(self.size_bytes - len(data), len(data))

    def read(self, place: Spooled) -> Results:
        self._file.seek(place.start)
        return decode_state(self._file.read(place.size), Results, _VERSION)

    def release(self, place: Spooled) -> None:
        """It is written, and so is all before it."""
        if place.start + place.size == self.size_bytes:
            self.clear()

    def clear(self) -> None:
        self._file.truncate(0)
        self.size_bytes = 0

    def close(self) -> None:
        self._file.close()
