"""A site file that may be edited while a program runs."""

import logging
from pathlib import Path

from processors.site import Site
from streams.errors import SiteError
from streams.site_file import load_site

log = logging.getLogger(__name__)

_Stamp = tuple[int, int, int] | None


class SiteWatch:
    """`site` is always valid: a file that is not is logged, and the last good one stays."""

    def __init__(self, path: str | Path) -> None:
        self._path = Path(path)
        self._seen = self._read = self._stamp()
        self.site = load_site(path)
        self.problem: str | None = None
        """Why the file as it now stands is not in force."""

    def poll(self) -> Site | None:
        """The new site, if there is one. To be called about once a second.

        A change is read at the second look that finds it, since half a file can be a valid one.
        """
        before, self._seen = self._seen, self._stamp()
        if self._seen != before or self._seen == self._read:
            return None
        self._read = self._seen
        try:
            self.site, self.problem = load_site(self._path), None
        except SiteError as error:
            self.problem = f"{error}; the site file as it was before stays in force"
            log.error("%s", self.problem)
            return None
        log.info("%s: read again, with %d substations", self._path, len(self.site))
        return self.site

    def _stamp(self) -> _Stamp:
        try:
            stat = self._path.stat()
        except OSError:
            return None
        return stat.st_ino, stat.st_size, stat.st_mtime_ns
