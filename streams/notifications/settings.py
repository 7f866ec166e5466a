"""Whom to tell, and how often."""

import os
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from processors.errors import ZeroseqError

REMIND_S = 900.0


class NotificationError(ZeroseqError):
    """An address, token or setting for notifications cannot be used."""


@dataclass(frozen=True, kw_only=True)
class NotificationSettings:
    """The addresses of mail and chat hold passwords, and so come from the environment."""

    webhook: str | None = field(default=None, repr=False)
    pages_url: str | None = None
    """Where people reach `zeroseq serve`, for the link to an alert's evidence."""
    remind_s: float | None = REMIND_S
    heartbeat_s: float | None = None
    past: bool = False
    """Also tell of what stood in a recording long ago."""

    def __post_init__(self) -> None:
        if self.pages_url and not is_web_address(self.pages_url):
            raise NotificationError("the pages' address is http(s)://HOST[:PORT][/PATH]")


def is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        has_host = bool((parts.hostname or "").encode("idna")) and parts.port != 0
    except ValueError:
        return False
    is_plain = url.isascii() and url.isprintable() and " " not in url
    return parts.scheme in ("http", "https") and has_host and is_plain


def time_zone() -> tzinfo:
    """The one that people are shown times in."""
    name = os.environ.get("ZEROSEQ_TIMEZONE", "").strip()
    try:
        return ZoneInfo(name) if name else UTC
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise NotificationError(
            f"ZEROSEQ_TIMEZONE: {name!r} is not a time zone such as Europe/Helsinki"
        ) from None
