"""Roles that a recording states outright, in its circuit field: `F1 [ir]`, `F1/P2 [ia]`.

Our own COMTRADE files carry them, so that no feeder's name can mislead recognition.
"""

import re
from urllib.parse import quote, unquote

from processors.blocks import Channel, Role

_DECLARATION = re.compile(rf"([^/]+)(?:/([^/]+))? \[({'|'.join(Role)})\]")


def declaration(channel: Channel) -> str:
    place = [channel.feeder] if channel.point is None else [channel.feeder, channel.point]
    return f"{'/'.join(map(_escaped, place))} [{channel.role}]"


def declared_channel(circuit: str) -> Channel | None:
    match = _DECLARATION.fullmatch(circuit)
    if not match:
        return None
    feeder, point, role = match.groups()
    return Channel(Role(role), unquote(feeder), point and unquote(point))


def _escaped(text: str) -> str:
    return re.sub(r'[,/%"\x00-\x1f]|^\s', lambda match: quote(match[0], safe=""), text)
