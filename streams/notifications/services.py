"""Mail, chat and the other services that Apprise reaches."""

import logging
import re
from collections import Counter
from collections.abc import Iterable
from urllib.parse import unquote

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType, OverflowMode

from streams.notifications.channel import DeliveryError, Notification, Tone
from streams.notifications.settings import NotificationError

_MARKUP = re.compile(r"(?<!\w)@(?=\w)|<(?=[!@#]|\w+:)|\](?=\()")
"""What begins a mention or a disguised link in chat services, even in plain text."""
_WORD_JOINER = "\u2060"
_TRIES_IN_FULL = 3

log = logging.getLogger(__name__)

# Apprise's own log may quote an address, password and all.
logging.getLogger("apprise").addHandler(logging.NullHandler())
logging.getLogger("apprise").propagate = False


class AppriseService:
    is_slow = True

    def __init__(self, name: str, url: str) -> None:
        self.name = name
        self._is_mail = url.lower().startswith("mailto")
        asset = AppriseAsset(app_id="zeroseq", app_desc="zeroseq", async_mode=False)
        self._apprise = Apprise(asset=asset)
        if not self._apprise.add([url]):
            raise NotificationError(
                f"ZEROSEQ_NOTIFY_URLS: the address for {name} is not one that Apprise takes"
            )
        service = self._apprise[0]
        if service.overflow_mode is OverflowMode.UPSTREAM:
            # A message refused as too long would lose all its text.
            service.overflow_mode = OverflowMode.TRUNCATE
        self._secrets = set(re.split(r"[:/@?&=]", url)[1:]) - {""}
        self._failures: Counter[str] = Counter()
        """By message, since the service last took one."""

    def post(self, message: Notification) -> None:
        """Apprise cannot tell a service that is down from one that will never take this text.

        The second kind takes its gist, so that the text holds up no other.
        """
        try:
            self._notify(message.title, message.body, message.tone)
        except DeliveryError as error:
            if message.gist is None:
                raise
            self._failures[message.key] += 1
            if self._failures[message.key] < _TRIES_IN_FULL:
                raise
            body = f"{message.gist} Its full text was refused; the list of alerts has it."
            self._notify("zeroseq alert", body, message.tone)
            log.error("%s: %r went out without its text: %s", self.name, message.title, error)
        self._failures.clear()

    def _notify(self, title: str, body: str, tone: Tone) -> None:
        complaints: list[str] = []
        if not self._apprise.notify(
            self._as_text(body),
            self._as_text(title),
            NotifyType(tone),
            body_format=NotifyFormat.TEXT,
            log_callback=lambda entry, _: complaints.append(entry.message),
            log_level=logging.WARNING,
        ):
            raise DeliveryError(self._without_secrets(complaints[0] if complaints else "it failed"))

    def _as_text(self, text: str) -> str:
        return text if self._is_mail else _MARKUP.sub(rf"\g<0>{_WORD_JOINER}", text)

    def _without_secrets(self, complaint: str) -> str:
        for part in sorted({*self._secrets, *map(unquote, self._secrets)}, key=len, reverse=True):
            complaint = re.sub(rf"(?<!\w){re.escape(part)}(?!\w)", "…", complaint)
        return " ".join(complaint.split()).rstrip(".")[:200]


def services(urls: Iterable[str]) -> list[AppriseService]:
    """Named by their scheme, and numbered from the second of one."""
    found = []
    seen: Counter[str] = Counter()
    for url in urls:
        scheme = match[1].lower() if (match := re.match(r"(\w{1,20})://", url)) else "a service"
        seen[scheme] += 1
        found.append(
            AppriseService(scheme if seen[scheme] == 1 else f"{scheme} {seen[scheme]}", url)
        )
    return found
