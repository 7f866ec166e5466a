"""Events, alerts and silences as the JSON that users' programs read."""

from typing import Any

import msgspec

from processors.alerts import Alert
from processors.events import Event
from streams.clock import iso_time
from streams.operator.silences import Silence


def document(item: Event | Alert | Silence, origin_us: int | None = None) -> dict[str, Any]:
    """With ISO times; and with `start_s` counted from `origin_us`, if that is given."""
    fields: dict[str, Any] = msgspec.to_builtins(item)
    for name in [name for name in fields if name.endswith("_us")]:
        time_us = fields.pop(name)
        fields[name.removesuffix("_us")] = None if time_us is None else iso_time(time_us)
    if origin_us is not None:
        fields["start_s"] = (item.start_us - origin_us) / 1e6
    return {"id": item.id, **fields}
