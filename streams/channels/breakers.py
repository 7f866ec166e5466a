"""Which status channel gives the position of which feeder's breaker."""

import re
import unicodedata
from collections.abc import Sequence

from streams.channels.taps import Tap
from streams.raw import RawChannel

_BREAKER = r"(?<![a-z])(?:cb|breaker|brk|bkr|cbxcbr|xcbr|q0)(?![a-z]).*"
_CLOSED = re.compile(
    rf"(?<!\d)52-?a|{_BREAKER}(?:closed|closepos|status|position)|(?:cb|breaker)$"
    r"|合位|合$|hwj|рпв|включен",
    re.I,
)
_OPEN = re.compile(rf"(?<!\d)52-?b|{_BREAKER}open|分位|跳位|分$|twj|рпо|отключен$", re.I)
_NO_POSITION = re.compile(r"cmd|command|fail|ready|alarm|block|trip|告警|命令|重合|手合", re.I)


def find_breakers(
    channels: Sequence[RawChannel], names: Sequence[str], feeders: Sequence[str]
) -> dict[str, Tap]:
    """By feeder id. A contact that is 1 while the breaker is open has the scale −1."""
    found: dict[str, Tap] = {}
    for column, channel in enumerate(channels):
        if not channel.status or _NO_POSITION.search(channel.name):
            continue
        is_open = _OPEN.search(channel.name)
        if not (is_open or _CLOSED.search(channel.name)):
            continue
        text = unicodedata.normalize("NFKC", f"{channel.name} {channel.circuit}")
        named = [feeder for feeder in feeders if mentions(text, feeder)]
        owner = max(named or (feeders if len(feeders) == 1 else ()), key=len, default=None)
        if owner and (owner not in found or (found[owner].scale < 0 and not is_open)):
            found[owner] = Tap(column, names[column], -1.0 if is_open else 1.0)
    return found


def mentions(text: str, name: str) -> bool:
    """`F1 CB` mentions F1; `F12 CB` does not."""
    return bool(re.search(rf"(?<![a-z\d]){re.escape(name)}(?![a-z\d])", text, re.I))
