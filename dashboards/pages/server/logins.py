"""Operators' passwords, from the environment, and their sessions, which are kept in memory."""

import hmac
import secrets
from collections.abc import Mapping
from time import monotonic

from aiohttp import web

from dashboards.pages.server.addresses import ServeError
from processors.units import HOUR_S

USERS = "ZEROSEQ_PAGES_USERS"
SESSION_S = 12 * HOUR_S
"""The longest usual shift."""
_SHORTEST_PASSWORD = 12
_MOST_FAILURES = 10
_FAILURES_COUNT_S = 300


def parse_users(text: str) -> dict[str, str]:
    """Passwords by name. An error quotes no part of the text, since any part may be a password."""
    passwords: dict[str, str] = {}
    for number, entry in enumerate(text.split(",") if text.strip() else (), 1):
        name, _, password = (part.strip() for part in entry.partition(":"))
        if not name or len(password) < _SHORTEST_PASSWORD or name in passwords:
            raise ServeError(
                f"{USERS}, entry {number}: write NAME:PASSWORD with commas between users, each"
                f" name once, and passwords of at least {_SHORTEST_PASSWORD} characters"
            )
        passwords[name] = password
    return passwords


class Logins:
    def __init__(self, passwords: Mapping[str, str]) -> None:
        self._passwords = passwords
        self._sessions: dict[str, tuple[str, float]] = {}
        self._failures: list[tuple[str, float]] = []

    def log_in(self, name: str, password: str, client: str) -> str:
        """A new session's token. Guesses are limited for each `client` address."""
        now_s = monotonic()
        self._failures = [f for f in self._failures if now_s - f[1] < _FAILURES_COUNT_S]
        if sum(who == client for who, _ in self._failures) >= _MOST_FAILURES:
            raise web.HTTPTooManyRequests(text="Too many wrong passwords. Wait five minutes.")
        expected = self._passwords.get(name) or secrets.token_hex()
        if not hmac.compare_digest(*(p.encode(errors="replace") for p in (password, expected))):
            self._failures.append((client, now_s))
            raise web.HTTPForbidden(text="That name and password do not match.")
        self._sessions = {t: s for t, s in self._sessions.items() if self.user(t)}
        token = secrets.token_urlsafe()
        self._sessions[token] = name, now_s + SESSION_S
        return token

    def log_out(self, token: str) -> None:
        self._sessions.pop(token, None)

    def user(self, token: str) -> str | None:
        name, until_s = self._sessions.get(token, (None, 0.0))
        return name if monotonic() < until_s else None
