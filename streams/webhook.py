"""Posts alerts to a URL, for those who have no Grafana to notify them."""

import hashlib
import http.client
import logging
import queue
import threading
from collections.abc import Iterable
from contextlib import closing
from urllib.parse import urlsplit, urlunsplit

import msgspec

from processors.alerts import Alert
from processors.errors import ZeroseqError
from streams.documents import document
from streams.environment import secret

RETRY_DELAYS_S = (1, 2, 4, 8, 15, 30, 60, 60, 60, 60)
TIMEOUT_S = 10
CLOSING_WAIT_S = 10
MAX_WAITING = 10_000

log = logging.getLogger(__name__)


class WebhookError(ZeroseqError):
    """A webhook's address or token cannot be used."""


class Webhook:
    """Delivers in order, from a thread of its own. The store has any alert that it gives up on.

    A URL's path often is the secret, so only the host is ever logged.
    """

    def __init__(self, url: str) -> None:
        self._secure, self._host, self._target = _split(url)
        self._headers = {"Content-Type": "application/json", **_authorization()}
        self._waiting: queue.SimpleQueue[Alert | None] = queue.SimpleQueue()
        self._abandoned = threading.Event()
        self._thread = threading.Thread(target=self._run, name="webhook", daemon=True)
        self._thread.start()

    def send(self, alerts: Iterable[Alert]) -> None:
        """Returns at once."""
        for alert in alerts:
            if self._waiting.qsize() < MAX_WAITING:
                self._waiting.put(alert)
            else:
                self._give_up(alert, "too many alerts are waiting")

    def close(self) -> None:
        """Waits a little for what is still to be delivered."""
        self._waiting.put(None)
        self._thread.join(CLOSING_WAIT_S)
        if self._thread.is_alive() and not self._abandoned.is_set():
            # Our None in the queue stands in for the alert that is under way.
            undelivered = self._waiting.qsize()
            log.warning("webhook %s: closing with %d alerts undelivered", self._host, undelivered)
        self._abandoned.set()

    def _run(self) -> None:
        while not self._abandoned.is_set() and (alert := self._waiting.get()):
            self._deliver(alert)

    def _deliver(self, alert: Alert) -> None:
        body = msgspec.json.encode(_payload(alert))
        for delay_s in (*RETRY_DELAYS_S, None):
            try:
                status = self._post(body)
            except (OSError, http.client.HTTPException) as error:
                trouble, may_pass = type(error).__name__, True
            else:
                if 200 <= status < 300:
                    return
                trouble, may_pass = f"HTTP {status}", status >= 500 or status in (408, 429)
            if delay_s is None or not may_pass:
                self._give_up(alert, trouble)
                return
            log.warning("webhook %s: %s; trying again in %g s", self._host, trouble, delay_s)
            if self._abandoned.wait(delay_s):
                return

    def _post(self, body: bytes) -> int:
        """Redirects are not followed: they would take the token to another host."""
        kind = http.client.HTTPSConnection if self._secure else http.client.HTTPConnection
        headers = self._headers | {"Idempotency-Key": hashlib.sha256(body).hexdigest()[:32]}
        with closing(kind(self._host, timeout=TIMEOUT_S)) as connection:
            connection.request("POST", self._target, body, headers)
            return connection.getresponse().status

    def _give_up(self, alert: Alert, reason: str) -> None:
        log.error(
            "webhook %s: %s at %r not delivered: %s",
            self._host,
            alert.rule,
            alert.substation,
            reason,
        )


def _payload(alert: Alert) -> dict[str, object]:
    place = " ".join(filter(None, (alert.substation, alert.feeder)))
    text = f"{place}: {alert.rule.replace('_', ' ')} {alert.status}. {alert.message}"
    return {"schema": 1, "text": text, **document(alert)}


def _split(url: str) -> tuple[bool, str, str]:
    """Whether to use TLS, the host with its port, and the path with its query."""
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.port != 0
        is_valid &= bool((parts.hostname or "").encode("idna"))
    except ValueError:
        is_valid = False
    if not is_valid or not (url.isascii() and url.isprintable()) or " " in url:
        raise WebhookError("a webhook is http(s)://HOST[:PORT]/PATH, in ASCII and without spaces")
    if "@" in parts.netloc:
        raise WebhookError("a webhook's credentials go in ZEROSEQ_WEBHOOK_TOKEN, not in its URL")
    target = urlunsplit(("", "", parts.path or "/", parts.query, ""))
    return parts.scheme == "https", parts.netloc, target


def _authorization() -> dict[str, str]:
    token = secret("ZEROSEQ_WEBHOOK_TOKEN", WebhookError)
    return {"Authorization": f"Bearer {token}"} if token else {}
