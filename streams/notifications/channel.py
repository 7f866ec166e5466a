"""What every way of reaching people does."""

from dataclasses import dataclass
from typing import Literal, Protocol

Tone = Literal["info", "success", "warning", "failure"]


@dataclass(frozen=True, kw_only=True)
class Notification:
    key: str
    """The same whenever this message is sent again."""
    title: str
    body: str
    tone: Tone
    fields: dict[str, object]
    """For programs."""
    gist: str | None = None
    """In our own plain words alone, for a service that keeps refusing the rest."""


class DeliveryError(Exception):
    """Its text holds no secret."""


class UnfitMessageError(DeliveryError):
    """The receiver will never take this message, though it may take the next."""


class ReceiverError(DeliveryError):
    """The receiver broke down over this message. It may be down, or may take any other."""


class NotificationChannel(Protocol):
    @property
    def name(self) -> str:
        """Holds no secret, and outlasts a change of password or address."""

    @property
    def is_slow(self) -> bool:
        """Whether it takes about a message a second, so that an urgent one must not queue."""

    def post(self, message: Notification) -> None:
        """Returns once it is delivered, or raises `DeliveryError`."""
