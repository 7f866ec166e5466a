"""The channels that are set up, and how the attempts to reach each have gone."""

import logging
import os
import time
from dataclasses import dataclass

from streams.notifications.channel import (
    DeliveryError,
    Notification,
    NotificationChannel,
    UnfitMessageError,
)
from streams.notifications.settings import NotificationSettings
from streams.notifications.webhook import Webhook

RETRY_DELAYS_S = (1, 2, 4, 8, 15)
"""The last is repeated."""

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

    def post(self, message: Notification) -> bool:
        """Whether the message is done with. An outage is logged when it begins and when it ends."""
        name = self.channel.name
        try:
            self.channel.post(message)
        except UnfitMessageError as error:
            log.error("%s: %r is refused and given up: %s", name, message.title, error)
        except Exception as error:  # A bug in one service's plug-in must not end its thread.
            trouble = str(error) if isinstance(error, DeliveryError) else type(error).__name__
            if trouble != self.trouble:
                log.warning("%s: %s; holding its notifications and trying again", name, trouble)
            delay_s = RETRY_DELAYS_S[min(self.failures, len(RETRY_DELAYS_S) - 1)]
            self.trouble, self.retry_at = trouble, time.monotonic() + delay_s
            self.failures += 1
            return False
        if self.trouble:
            log.info("%s works again", name)
        self.trouble, self.failures = None, 0
        return True
