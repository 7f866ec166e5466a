"""The channels that are set up, and how the attempts to reach each have gone."""

import logging
import os
import time
from collections.abc import Hashable
from dataclasses import dataclass, field

from streams.notifications.channel import (
    DeliveryError,
    Notification,
    NotificationChannel,
    ReceiverError,
    UnfitMessageError,
)
from streams.notifications.settings import NotificationSettings
from streams.notifications.webhook import Webhook

RETRY_DELAYS_S = (1, 2, 4, 8, 15)
"""The last is repeated."""
_TRIES_IN_ORDER = 3
"""A short outage is over by then."""

log = logging.getLogger(__name__)


def open_channels(settings: NotificationSettings) -> list[NotificationChannel]:
    channels: list[NotificationChannel] = [Webhook(settings.webhook)] if settings.webhook else []
    if urls := os.environ.get("ZEROSEQ_NOTIFY_URLS", "").split():
        from streams.notifications.services import services  # Apprise is slow to import.

        channels += services(urls)
    return channels


@dataclass
class Attempts:
    """Times are those of `time.monotonic`."""

    channel: NotificationChannel
    trouble: str | None = None
    failures: int = 0
    retry_at: float = 0.0
    heartbeat_at: float = 0.0
    passed_over: set[Hashable] = field(default_factory=set)
    """The stories whose next message the receiver has broken down over, in this round of tries."""

    def may_post(self) -> bool:
        """Each round starts with the oldest message, so that an outage disturbs no order.

        If that keeps failing, others may go ahead until the next round. Each round may meet one
        failure more than the last, which spares a receiver that is simply down.
        """
        if time.monotonic() >= self.retry_at:
            self.passed_over.clear()
            return True
        return 0 < len(self.passed_over) <= self.failures - _TRIES_IN_ORDER + 1

    def post(self, message: Notification, story: Hashable) -> bool:
        """Whether the message is done with. An outage is logged when it begins and when it ends."""
        name = self.channel.name
        try:
            self.channel.post(message)
        except UnfitMessageError as error:
            log.error("%s: %r is refused and given up: %s", name, message.title, error)
        except Exception as error:  # A bug in one service's plug-in must not end its thread.
            self._note_failure(error, story)
            return False
        if self.trouble and not self.passed_over:
            log.info("%s works again", name)
            self.forget_trouble()
        return True

    def forget_trouble(self) -> None:
        self.trouble, self.failures = None, 0

    def _note_failure(self, error: Exception, story: Hashable) -> None:
        trouble = str(error) if isinstance(error, DeliveryError) else type(error).__name__
        if trouble != self.trouble:
            log.warning(
                "%s: %s; holding its notifications and trying again", self.channel.name, trouble
            )
        self.trouble = trouble
        if not self.passed_over:
            delay_s = RETRY_DELAYS_S[min(self.failures, len(RETRY_DELAYS_S) - 1)]
            self.failures, self.retry_at = self.failures + 1, time.monotonic() + delay_s
        self.passed_over = self.passed_over | {story} if isinstance(error, ReceiverError) else set()
