"""Operators' acts and silences as points: packed for us, and in the shapes that Grafana can ask."""

import zlib
from collections.abc import Iterator

from processors.alerts import Alert
from streams.operator.acts import Act
from streams.operator.silences import Silence
from streams.stores.codec import pack
from streams.stores.influx.schema import alert_series
from streams.stores.influx.syntax import Fields, line, series_key, to_parts


def act_line(act: Act) -> bytes:
    key = series_key("act", substation=act.substation)
    return line(key, to_parts("record", pack(act)), act.at_us, _nanoseconds(act.id + act.by))


def handling_line(alert: Alert) -> bytes:
    """One point for each alert that an operator has dealt with."""
    fields: Fields = {
        "id": alert.id,
        "acknowledged_by": alert.acknowledged_by,
        "acknowledge_s": alert.time_to_acknowledge_s,
        "outcome": alert.outcome,
        "closed_by": alert.closed_by,
    }
    return line(alert_series("handling", alert), fields, alert.start_us)


def silence_lines(silence: Silence) -> Iterator[bytes]:
    """InfluxQL has no join, and compares only a point's time with now. So each rule gets a mark
    among the alerts, −1 at the start and +1 at the end: those still ahead sum to 1 while it stands.
    """
    place = {"substation": silence.substation, "feeder": silence.feeder}
    extra_ns = _nanoseconds(silence.id)
    is_ended = silence.ended_us is not None
    fields: Fields = {
        "id": silence.id,
        "by": silence.by,
        "note": silence.note or "",
        "rules": ", ".join(silence.rules),
        "start_ms": silence.start_us / 1000,
        "ended": is_ended,
        **to_parts("record", pack(silence)),
    }
    yield line(series_key("silence", **place), fields, silence.until_us, extra_ns)
    for rule in silence.rules:
        key = series_key("alert", rule=rule, **place)
        for time_us, mark in ((silence.start_us, -1), (silence.until_us, 1)):
            yield line(key, {"silenced": 0 if is_ended else mark}, time_us, extra_ns)


def _nanoseconds(item_id: str) -> int:
    """Keeps apart two points of one instant, such as silences planned for the same hours."""
    return zlib.crc32(item_id.encode()) % 1_000_000
