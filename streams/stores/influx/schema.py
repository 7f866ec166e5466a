"""Where each thing is kept in InfluxDB, and its points. Dashboards rely on these names."""

import base64
import math
from enum import StrEnum

from processors.alerts import Alert, Status
from processors.events import Event
from processors.readings import Table
from processors.results import Waveform
from processors.site import Substation
from processors.units import SECOND_US
from streams.stores.codec import STAGES, pack, pack_waveform
from streams.stores.facts import pack_facts, quantities
from streams.stores.influx.syntax import Fields, line, readable, series_key, to_parts, to_tag
from streams.stores.store import split_id

VERSION = 2
LEVELS = {Status.CLEARED: 0, Status.RAISED: 1, Status.ESCALATED: 2}

SCATTER_US = SECOND_US
"""Facts and waveforms are stamped up to this long after their event's start."""

_RESTATED_NS = 2 * len(STAGES)
"""Later than any report of the same instant."""


class Policy(StrEnum):
    """A retention policy of InfluxDB 1; in InfluxDB 2, the bucket `DATABASE/POLICY`."""

    REGISTRY = "registry"
    HISTORY = "history"
    RECENT = "recent"


def source(policy: Policy, measurement: str) -> str:
    """What to select FROM."""
    return f'"{policy}"."{measurement}"'


def home_of(table: Table, aggregated: bool) -> tuple[Policy, str]:
    return (Policy.HISTORY, f"{table}_10m") if aggregated else (Policy.RECENT, str(table))


MARKER = source(Policy.REGISTRY, "zeroseq")
IDENTITIES = source(Policy.REGISTRY, "identity")
SUBSTATIONS = source(Policy.REGISTRY, "substation")
EVENTS = source(Policy.HISTORY, "event")
FACTS = source(Policy.HISTORY, "facts")
ALERTS = source(Policy.HISTORY, "alert")
WAVEFORMS = source(Policy.HISTORY, "waveform")
WITHDRAWN = source(Policy.HISTORY, "withdrawn")
ACTS = source(Policy.HISTORY, "act")
HANDLING = source(Policy.HISTORY, "handling")
SILENCES = source(Policy.HISTORY, "silence")


def marker_line() -> bytes:
    return line("zeroseq", {"version": VERSION}, 0)


def identity_line(number: int) -> bytes:
    """Two workers that make the database together each leave a point of their own."""
    return line("identity", {"value": f"{number:016x}"}, number % SECOND_US)


def retirement_line(substation: str) -> bytes:
    return line(series_key("substation", substation=substation), {"retired": True}, 0)


def substation_line(substation: Substation) -> bytes:
    fields: Fields = {
        "earthing": substation.earthing or "unknown",
        "nominal_kv": substation.nominal_kv,
        "latitude_deg": substation.latitude_deg,
        "longitude_deg": substation.longitude_deg,
        "feeders": len(substation.feeders),
        "retired": False,
        **to_parts("definition", pack(substation)),
    }
    return line(series_key("substation", substation=substation.id), fields, 0)


def event_line(event: Event) -> bytes:
    """A point's fields can be overwritten but not removed. So an ongoing report has fields of its
    own, which readers ignore once the final report is there, whichever was written last.
    """
    prefix = "ongoing_" if event.ongoing else ""
    fields: dict[str, str | float | None] = {
        "id": event.id,
        "title": readable(_title(event)),
        "phase": event.phase or "",
        **to_parts(f"{prefix}report", pack(event)),
    }
    if not event.ongoing:
        fields |= quantities(event)
        fields["distance_km"] = _finite(event.distance_km)
        fields["verdict"] = event.verdict
        fields["summary"] = readable(event.summary)
    key = series_key("event", substation=event.substation, feeder=event.feeder, kind=event.kind)
    return line(key, fields, event.start_us)


def alert_line(alert: Alert) -> bytes:
    """A point for each change, so the last of a series is the state now, in any order of writing.

    Nanoseconds order the changes of one instant: by stage, and an old alert's before a new one's.
    """
    order = STAGES.index(alert.status) + len(STAGES) * int(alert.changed_us == alert.start_us)
    fields = {**_alert_fields(alert), **to_parts("report", pack(alert))}
    return line(alert_series("alert", alert), fields, alert.changed_us, order)


def restated_line(alert: Alert, after_us: int) -> bytes:
    """The alert that Grafana should see, as the last point of its series."""
    fields = {**_alert_fields(alert), "restated": True}
    return line(alert_series("alert", alert), fields, after_us, _RESTATED_NS)


def alert_series(measurement: str, alert: Alert) -> str:
    tags = {"substation": alert.substation, "feeder": alert.feeder, "phase": alert.phase}
    return series_key(measurement, rule=alert.rule, **tags)


def _alert_fields(alert: Alert) -> Fields:
    return {
        "id": alert.id,
        "level": LEVELS[alert.status],
        "status": alert.status,
        "message": readable(alert.message),
        "start_ms": alert.start_us / 1000,
        "event_id": alert.event_id or "",
        "resistance_ohm": _finite(alert.resistance_ohm),
        "time_left_s": _finite(alert.time_left_s),
    }


def facts_line(event: Event) -> bytes:
    """The record in base64, then the feeder. Empty for an event that statistics do not count.

    With a series for each substation, years of these read three times faster than `event`.
    """
    if (record := pack_facts(event)) is None:
        return b""
    text = base64.b64encode(record).decode() + to_tag(event.feeder or "")
    fields = {"ongoing" if event.ongoing else "final": text}
    return _scattered_line("facts", event.substation, event.id, fields)


def waveform_line(waveform: Waveform) -> bytes:
    fields = {"id": waveform.event_id, **to_parts("data", pack_waveform(waveform))}
    return _scattered_line("waveform", waveform.substation, waveform.event_id, fields)


def withdrawal_line(event: Event) -> bytes:
    return _scattered_line("withdrawn", event.substation, event.id, {"id": event.id})


def scattered_ns(event_id: str) -> int:
    """An id as a tag would make a series of every event. Its hash goes into the time instead,
    which keeps apart the events that start together.
    """
    if (parts := split_id(event_id)) is None:
        raise ValueError(f"{event_id!r} is not the id of an event")
    start_us, digest = parts
    return start_us * 1000 + digest % (SCATTER_US * 1000)


def _scattered_line(measurement: str, substation: str, event_id: str, fields: Fields) -> bytes:
    key = series_key(measurement, substation=substation)
    return line(key, fields, *divmod(scattered_ns(event_id), 1000))


def _title(event: Event) -> str:
    parts = (event.kind.replace("_", " "), event.feeder, event.phase and f"phase {event.phase}")
    return ", ".join(part for part in parts if part)


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
