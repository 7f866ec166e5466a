"""Posts messages to a URL, as JSON."""

import hashlib
import http.client
from contextlib import closing
from urllib.parse import urlsplit, urlunsplit

import msgspec

from streams.environment import secret
from streams.notifications.channel import (
    DeliveryError,
    Notification,
    ReceiverError,
    UnfitMessageError,
)
from streams.notifications.settings import NotificationError, is_web_address

TIMEOUT_S = 10
_UNFIT = (400, 409, 413, 422)
"""Any other refusal, such as of a wrong token or path, can be mended without losing an alert."""


class Webhook:
    """A URL's path often is the secret, so only the host is ever named."""

    name = "webhook"
    is_slow = False

    def __init__(self, url: str) -> None:
        if not is_web_address(url):
            raise NotificationError(
                "a webhook is http(s)://HOST[:PORT]/PATH, in ASCII and without spaces"
            )
        self._address = urlsplit(url)
        if "@" in self._address.netloc:
            raise NotificationError(
                "a webhook's credentials go in ZEROSEQ_WEBHOOK_TOKEN, not in its URL"
            )
        self._headers = {"Content-Type": "application/json"}
        if token := secret("ZEROSEQ_WEBHOOK_TOKEN", NotificationError):
            self._headers["Authorization"] = f"Bearer {token}"

    def post(self, message: Notification) -> None:
        host = self._address.netloc
        try:
            status = self._request(message)
        except (OSError, http.client.HTTPException) as error:
            raise DeliveryError(f"{type(error).__name__} from {host}") from None
        if not 200 <= status < 300:
            kind = ReceiverError if status >= 500 else DeliveryError
            raise (UnfitMessageError if status in _UNFIT else kind)(f"HTTP {status} from {host}")

    def _request(self, message: Notification) -> int:
        """Redirects are not followed: they would take the token to another host."""
        scheme, host, path, query, _ = self._address
        kind = http.client.HTTPSConnection if scheme == "https" else http.client.HTTPConnection
        target = urlunsplit(("", "", path or "/", query, ""))
        key = hashlib.sha256(message.key.encode()).hexdigest()[:32]
        body = msgspec.json.encode({"schema": 1, **message.fields})
        with closing(kind(host, timeout=TIMEOUT_S)) as connection:
            connection.request("POST", target, body, self._headers | {"Idempotency-Key": key})
            return connection.getresponse().status
