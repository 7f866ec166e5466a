"""Events and alerts as the JSON that users' programs read."""

from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec

from processors.alerts import Alert
from processors.events import Event

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_datetime(time_us: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time_us)


def to_microseconds(moment: datetime) -> int:
    """A moment with no zone is taken as UTC."""
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1)


def iso_time(time_us: int) -> str:
    return to_datetime(time_us).isoformat().replace("+00:00", "Z")


def document(item: Event | Alert, origin_us: int | None = None) -> dict[str, Any]:
    """With ISO times; and with `start_s` counted from `origin_us`, if that is given."""
    fields: dict[str, Any] = msgspec.to_builtins(item)
    for name in ("start", "changed"):
        if (time_us := fields.pop(f"{name}_us", None)) is not None:
            fields[name] = iso_time(time_us)
    if origin_us is not None:
        fields["start_s"] = (item.start_us - origin_us) / 1e6
    return {"id": item.id, **fields} if isinstance(item, Event) else fields
