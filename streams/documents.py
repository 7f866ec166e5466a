"""Events, alerts and silences as the JSON that users' programs read."""

from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec

from processors.alerts import Alert
from processors.events import Event
from streams.operator.silences import Silence

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_datetime(time_us: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time_us)


def to_microseconds(moment: datetime) -> int:
    """A moment with no zone is taken as UTC."""
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1)


def iso_time(time_us: int) -> str:
    return to_datetime(time_us).isoformat().replace("+00:00", "Z")


def document(item: Event | Alert | Silence, origin_us: int | None = None) -> dict[str, Any]:
    """With ISO times; and with `start_s` counted from `origin_us`, if that is given."""
    fields: dict[str, Any] = msgspec.to_builtins(item)
    for name in [name for name in fields if name.endswith("_us")]:
        time_us = fields.pop(name)
        fields[name.removesuffix("_us")] = None if time_us is None else iso_time(time_us)
    if origin_us is not None:
        fields["start_s"] = (item.start_us - origin_us) / 1e6
    return {"id": item.id, **fields}
