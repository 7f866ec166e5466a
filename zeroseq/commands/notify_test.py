"""`zeroseq notify-test`: send a test to every channel that is set up."""

import sys
from argparse import ArgumentParser, Namespace

from streams.clock import now_us
from streams.notifications.attempts import open_channels
from streams.notifications.channel import DeliveryError
from streams.notifications.settings import NotificationError, NotificationSettings
from streams.notifications.wording import Wording
from zeroseq.commands import options


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "Mail and chat are set up in ZEROSEQ_NOTIFY_URLS, as Apprise addresses."
    options.add_webhook(parser)
    options.add_pages_url(parser)


def run(args: Namespace) -> int:
    settings = NotificationSettings(webhook=args.webhook, pages_url=args.pages_url)
    if not (channels := open_channels(settings)):
        raise NotificationError(
            "there is nobody to tell: set ZEROSEQ_NOTIFY_URLS or give --webhook"
        )
    message, has_failed = Wording(settings).test(now_us()), False
    for channel in channels:
        try:
            channel.post(message)
            print(f"{channel.name}: sent")
        except DeliveryError as error:
            print(f"zeroseq: {channel.name}: {error}", file=sys.stderr)
            has_failed = True
    return int(has_failed)
