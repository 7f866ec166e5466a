"""Names, text and times in line protocol and InfluxQL, where users' text must stay text."""

import base64
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from urllib.parse import quote, unquote

from streams.errors import StoreError
from streams.stores.store import Selection

TIME_LIMIT_US = 9_223_372_000_000_000
"""InfluxDB counts nanoseconds in 64 bits: from 1677 to 2262."""

_TEXT_CHARACTERS = 4000
_PART_BYTES = 45_000  # in base64, under InfluxDB's 64 kB for a string
# Line protocol cannot escape a line break, or a backslash at the end or before a separator.
_UNWRITABLE = re.compile(r"[\\\x00-\x1f\x7f]|%(?=[0-9A-Fa-f]{2})")
_SEPARATORS = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ "})
_IN_TEXT = str.maketrans({"\\": r"\\", '"': r"\""} | dict.fromkeys(map(chr, range(32)), " "))

Fields = Mapping[str, str | float | None]


def to_tag(name: str) -> str:
    """An ordinary name is its own tag; only what InfluxDB would mangle is percent-encoded."""
    return _UNWRITABLE.sub(lambda found: quote(found[0], safe=""), name)


def from_tag(tag: str) -> str:
    return unquote(tag)


@lru_cache(maxsize=65_536)
def series_key(measurement: str, **tags: str | None) -> str:
    """InfluxDB wants the tags sorted, and has no empty ones."""
    pairs = (f",{k}={to_tag(v).translate(_SEPARATORS)}" for k, v in sorted(tags.items()) if v)
    return measurement + "".join(pairs)


def line(key: str, fields: Fields, time_us: int, extra_ns: int = 0) -> bytes:
    """Numbers must be finite. All are written as floats, so that no field changes its type."""
    check_time(time_us)
    pairs = (f"{name}={_field(value)}" for name, value in fields.items() if value is not None)
    return f"{key} {','.join(pairs)} {int(time_us) * 1000 + extra_ns}\n".encode()


def check_time(time_us: int) -> None:
    if abs(time_us) > TIME_LIMIT_US:
        raise StoreError(
            "InfluxDB holds only the years 1678 to 2261: correct the recording's date,"
            " or use a SQLite store"
        )


def readable(text: str) -> str:
    """Text for Grafana to show. The report beside it holds the whole."""
    return text[:_TEXT_CHARACTERS]


def to_parts(name: str, data: bytes) -> dict[str, str]:
    """Bytes of any length, as the fields `name_000`, `name_001` and so on."""
    pieces = (data[at : at + _PART_BYTES] for at in range(0, len(data), _PART_BYTES))
    return {f"{name}_{n:03}": base64.b64encode(piece).decode() for n, piece in enumerate(pieces)}


def from_parts(name: str, row: Mapping[str, str | None]) -> bytes:
    """May end in parts left by a longer, earlier value, which decompression ignores."""
    parts = (row[column] for column in sorted(row) if column.startswith(f"{name}_"))
    return b"".join(base64.b64decode(part) for part in parts if part)


def where(selection: Selection, *others: str) -> str:
    """The WHERE clause of a selection and other conditions; empty if there are none."""
    conditions = list(others)
    for tag, name in (("substation", selection.substation), ("feeder", selection.feeder)):
        if name is not None:
            conditions.append(is_any_of(tag, [name]))
    for comparison, time_us in ((">=", selection.since_us), ("<", selection.until_us)):
        if time_us is not None:
            time_ns = max(-TIME_LIMIT_US, min(int(time_us), TIME_LIMIT_US)) * 1000
            conditions.append(f"time {comparison} {time_ns}")
    return f"WHERE {' AND '.join(conditions)}" if conditions else ""


def is_any_of(tag: str, names: Iterable[str]) -> str:
    literals = (to_tag(name).replace("'", r"\'") for name in names)
    return "(" + " OR ".join(f"\"{tag}\" = '{literal}'" for literal in literals) + ")"


def _field(value: str | float) -> str:
    return f'"{value.translate(_IN_TEXT)}"' if isinstance(value, str) else repr(float(value))
