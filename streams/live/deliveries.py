"""The recordings lying in a watched folder, each with the files that belong to it."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from streams.files.opening import COMPANIONS, is_recording

REJECTED = "rejected"


@dataclass(frozen=True)
class Delivery:
    name: str
    """The recording's path within the folder."""
    files: tuple[Path, ...]
    """The recording, then its companions."""
    stamp: str
    """Changes whenever one of its files does."""
    changed_s: float
    """When a file of it was last written or moved here, in seconds since 1970."""

    @property
    def path(self) -> Path:
        return self.files[0]

    @property
    def lacks_data(self) -> bool:
        return self.path.suffix.lower() == ".cfg" and len(self._measured) == 1

    @property
    def _measured(self) -> list[Path]:
        return [self.path, *(file for file in self.files[1:] if file.suffix.lower() == ".dat")]

    def sha256(self) -> str:
        """Leaves out the .hdr and .inf, which may come later or be edited."""
        digest = hashlib.sha256()
        for path in self._measured:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()

    def set_aside(self, folder: Path, reason: str) -> Path | None:
        """Moves it, and returns where. None if it is there already: a mirror has sent it again."""
        stamp = hashlib.sha256(os.fsencode(self.name + self.stamp)).hexdigest()[:8]
        place = folder / REJECTED / f"{self.path.name[:60]}-{stamp}"
        if any((place / file.name).exists() for file in self.files):
            return None
        place.mkdir(parents=True, exist_ok=True)
        (place / "reason.txt").write_text(f"{reason}\n", "utf-8", "replace")
        for file in reversed(self.files):
            file.rename(place / file.name)
        return place


def find_deliveries(folder: Path) -> Iterator[Delivery]:
    """In subfolders too, but not in hidden ones, where programs keep unfinished copies."""
    for parent, subfolders, names in os.walk(folder):
        here = Path(parent)
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not name.startswith(".") and (here, name) != (folder, REJECTED)
        )
        companions = defaultdict(list)
        for name in sorted(names):
            if name.lower().endswith(COMPANIONS):
                companions[name[:-4]].append(name)
        for name in sorted(filter(is_recording, names)):
            others = companions[name[:-4]] if name.lower().endswith(".cfg") else []
            files = tuple(here / each for each in [name, *others])
            try:
                stats = [file.stat() for file in files]
            except OSError:
                continue  # Renamed or removed since it was listed.
            stamp = " ".join(f"{stat.st_size}@{stat.st_mtime_ns}" for stat in stats)
            changed_s = max(stat.st_ctime for stat in stats)
            yield Delivery(files[0].relative_to(folder).as_posix(), files, stamp, changed_s)
