"""Where each thing is kept in InfluxDB, and its points. Dashboards rely on these names."""

import math
import re
from enum import StrEnum

from processors.alerts import Alert, Status
from processors.events import Event
from processors.readings import Table
from processors.results import Waveform
from processors.site import Substation
from streams.stores.codec import STAGES, pack, pack_waveform
from streams.stores.facts import pack_facts, quantities
from streams.stores.influx.syntax import Fields, line, readable, series_key, to_parts

VERSION = 1
LEVELS = {Status.CLEARED: 0, Status.RAISED: 1, Status.ESCALATED: 2}

_EVENT_ID = re.compile(r"(-?[0-9]{1,19})-([0-9a-f]{10})")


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
SUBSTATIONS = source(Policy.REGISTRY, "substation")
EVENTS = source(Policy.HISTORY, "event")
ALERTS = source(Policy.HISTORY, "alert")
WAVEFORMS = source(Policy.HISTORY, "waveform")


def marker_line() -> bytes:
    return line("zeroseq", {"version": VERSION}, 0)


def substation_line(substation: Substation) -> bytes:
    fields: Fields = {
        "earthing": substation.earthing or "unknown",
        "nominal_kv": substation.nominal_kv,
        "latitude_deg": substation.latitude_deg,
        "longitude_deg": substation.longitude_deg,
        "feeders": len(substation.feeders),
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
        **to_parts(f"{prefix}facts", pack_facts(event) or b""),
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
    fields: Fields = {
        "level": LEVELS[alert.status],
        "status": alert.status,
        "message": readable(alert.message),
        "start_ms": alert.start_us / 1000,
        "event_id": alert.event_id or "",
        "resistance_ohm": _finite(alert.resistance_ohm),
        "time_left_s": _finite(alert.time_left_s),
        **to_parts("report", pack(alert)),
    }
    tags = {"substation": alert.substation, "feeder": alert.feeder, "phase": alert.phase}
    order = STAGES.index(alert.status) + len(STAGES) * int(alert.changed_us == alert.start_us)
    return line(series_key("alert", rule=alert.rule, **tags), fields, alert.changed_us, order)


def waveform_line(waveform: Waveform) -> bytes:
    """An id as a tag would make a series of every event. Its hash goes into the time instead,
    which parts the waveforms of events that start together.
    """
    start_us, digest = split_event_id(waveform.event_id) or (waveform.block.start_us, 0)
    fields = {"id": waveform.event_id, **to_parts("data", pack_waveform(waveform))}
    key = series_key("waveform", substation=waveform.substation)
    return line(key, fields, start_us, digest % 10**9)


def split_event_id(event_id: str) -> tuple[int, int] | None:
    """The event's start, and the hash of its place and kind. None if that is no event's id."""
    found = _EVENT_ID.fullmatch(event_id)
    return (int(found[1]), int(found[2], 16)) if found else None


def _title(event: Event) -> str:
    parts = (event.kind.replace("_", " "), event.feeder, event.phase and f"phase {event.phase}")
    return ", ".join(part for part in parts if part)


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
