"""The site file: TOML in, validated substations out, and back."""

import json
import re
import tomllib
import zipfile
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from processors.arrays import Reals
from processors.location.networks import WeightsError, unpack
from processors.site import BUS, ChannelSource, Earthing, Feeder, MeasuringPoint, Site, Substation
from processors.thresholds import Thresholds
from streams.errors import SiteError
from streams.text import decode, suggestion

VERSION = 1
MAX_SITE_BYTES = 64 << 20
MAX_MODEL_BYTES = 64 << 20

BUSBAR_CHANNELS = ("ua", "ub", "uc", "u0", "uab", "ubc", "uca")
POINT_CHANNELS = ("ia", "ib", "ic", "ir")
FEEDER_CHANNELS = (*POINT_CHANNELS, "breaker")

# The range of each number: wide enough for any network, narrow enough to catch a wrong unit.
Ranges = Mapping[str, tuple[float, float]]
_SUBSTATION_NUMBERS: Ranges = {
    "nominal_kv": (0.1, 1200),
    "frequency_hz": (45, 65),
    "neutral_inductive_a": (0, 1e5),
    "neutral_resistive_a": (0, 1e5),
    "injected_hz": (1, 5000),
    "latitude_deg": (-90, 90),
    "longitude_deg": (-180, 180),
}
_FEEDER_NUMBERS: Ranges = {
    "capacitive_a": (0, 1e4),
    "length_km": (0.001, 2000),
    "l1_mh_per_km": (0.01, 100),
    "l0_mh_per_km": (0.01, 100),
}
_POINT_NUMBERS: Ranges = {"distance_km": (0, 2000), "capacitive_a": (0, 1e4)}
_THRESHOLD_NUMBERS: Ranges = {field.name: (0, 1e15) for field in fields(Thresholds)}


def load_site(path: str | Path) -> Site:
    """Raises `SiteError`, naming the place and the key, for anything that is not right."""
    fleet = _Table(_read_toml(Path(path)), str(path))
    version = fleet.entries.get("version", VERSION)
    if version != VERSION:
        fleet.fail(f"it has format version {version!r}; this release reads version {VERSION}")
    fleet.allow("version", "thresholds", "substation")
    thresholds = _thresholds(fleet, Thresholds())
    tables = fleet.children("substation")
    if not tables:
        fleet.fail("it has no [[substation]]")
    return {table.id: _substation(table, thresholds, Path(path).parent) for table in tables}


def site_toml(substations: Iterable[Substation]) -> str:
    """Text that `load_site` reads back as the same substations, less any distance model."""
    return "\n".join(part for substation in substations for part in _sections(substation))


@dataclass(frozen=True)
class _Table:
    """A TOML table that knows where it is, for the sake of errors."""

    entries: dict[str, Any]
    place: str

    def fail(self, reason: str) -> NoReturn:
        raise SiteError(f"{self.place}: {reason}")

    def allow(self, *keys: str) -> None:
        for key in self.entries:
            if key not in keys:
                hint = suggestion(key, keys) or f"; the keys here are {', '.join(keys)}"
                self.fail(f"unknown key {key!r}{hint}")

    @property
    def id(self) -> str:
        return self.text("id") or self.fail("'id' is missing")

    def text(self, key: str) -> str | None:
        value = self.entries.get(key)
        if value is None:
            return None
        if not isinstance(value, str) or not value.strip() or re.search(r"[\x00-\x1f]", value):
            self.fail(f"{key!r} must be one line of text in quotes, not {value!r}")
        return value.strip()

    def choice(self, key: str, choices: Collection[str]) -> str | None:
        value = self.text(key)
        if value and value.lower() not in choices:
            hint = suggestion(value, choices)
            self.fail(f"{key!r} must be one of {', '.join(choices)}, not {value!r}{hint}")
        return value and value.lower()

    def numbers(self, ranges: Ranges) -> dict[str, Any]:
        found = {key: value for key, value in self.entries.items() if key in ranges}
        for key, value in found.items():
            low, high = ranges[key]
            if isinstance(value, bool) or not isinstance(value, int | float):
                self.fail(f"{key!r} must be a number without quotes or unit, not {value!r}")
            if not low <= value <= high:
                self.fail(f"{key!r} must be from {low:g} to {high:g}, not {value}")
        return found

    def child(self, key: str) -> "_Table":
        entries = self.entries.get(key, {})
        if not isinstance(entries, dict):
            self.fail(f"{key!r} must be a table, such as {key} = {{ key = value }}")
        return _Table(entries, f"{self.place}, {key}")

    def children(self, key: str) -> list["_Table"]:
        items = self.entries.get(key, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            self.fail(f"each {key} needs a heading in double brackets, [[...]]")
        tables = [
            _Table(item, f"{self.place}, {key} {item.get('id', number)!r}")
            for number, item in enumerate(items, 1)
        ]
        for table in tables:
            if "id" not in table.entries:
                misspelt = [word for word in table.entries if word.lower() in ("id", "name")]
                table.fail("'id' is missing" + "".join(f" (not {word!r})" for word in misspelt))
        for name, count in Counter(table.id for table in tables).items():
            if count > 1:
                self.fail(f"{count} {key}s have the id {name!r}")
        return tables


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SITE_BYTES + 1)
    except OSError as error:
        raise SiteError(f"{path}: {error.strerror}") from error
    if len(data) > MAX_SITE_BYTES:
        raise SiteError(f"{path}: larger than the limit of {MAX_SITE_BYTES >> 20} MB")
    try:
        return tomllib.loads(re.sub(r"\r+\n?", "\n", decode(data)).rstrip("\x1a"))
    except (ValueError, RecursionError) as error:
        raise SiteError(f"{path}: not valid TOML: {error}") from error


def _substation(table: _Table, fleet_thresholds: Thresholds, folder: Path) -> Substation:
    table.allow(
        "id", "earthing", *_SUBSTATION_NUMBERS, "channels", "thresholds", "distance_model", "feeder"
    )
    thresholds = _thresholds(table, fleet_thresholds)
    earthing = table.choice("earthing", [each.value for each in Earthing])
    model = table.text("distance_model")
    return Substation(
        id=table.id,
        earthing=Earthing(earthing) if earthing else None,
        channels=_channels(table, BUSBAR_CHANNELS),
        feeders=tuple(_feeder(child, thresholds) for child in table.children("feeder")),
        thresholds=thresholds,
        distance_weights=_weights(table, folder / model) if model else None,
        **table.numbers(_SUBSTATION_NUMBERS),
    )


def _feeder(table: _Table, inherited: Thresholds) -> Feeder:
    table.allow("id", *_FEEDER_NUMBERS, "channels", "thresholds", "point")
    if table.id == BUS:
        table.fail(f"the id {BUS!r} stands for the busbar itself; choose another")
    return Feeder(
        id=table.id,
        channels=_channels(table, FEEDER_CHANNELS),
        points=tuple(_point(child) for child in table.children("point")),
        thresholds=_thresholds(table, inherited) if "thresholds" in table.entries else None,
        **table.numbers(_FEEDER_NUMBERS),
    )


def _point(table: _Table) -> MeasuringPoint:
    table.allow("id", *_POINT_NUMBERS, "channels")
    if "distance_km" not in table.entries:
        table.fail("'distance_km' is missing")
    channels = _channels(table, POINT_CHANNELS)
    return MeasuringPoint(id=table.id, channels=channels, **table.numbers(_POINT_NUMBERS))


def _thresholds(owner: _Table, inherited: Thresholds) -> Thresholds:
    table = owner.child("thresholds")
    table.allow(*_THRESHOLD_NUMBERS)
    values = table.numbers(_THRESHOLD_NUMBERS)
    for key, value in values.items():
        is_count = isinstance(getattr(Thresholds(), key), int)
        if value == 0 or (is_count and not isinstance(value, int)):
            table.fail(f"{key!r} must be a {'whole ' * is_count}number above 0, not {value}")
    return replace(inherited, **values)


def _channels(owner: _Table, keys: tuple[str, ...]) -> dict[str, ChannelSource]:
    table = owner.child("channels")
    table.allow(*keys)
    sources = {key: _source(table, key) for key in table.entries}
    for name, count in Counter(source.name for source in sources.values()).items():
        if count > 1:
            table.fail(f"the channel {name!r} is given {count} roles")
    return sources


def _source(channels: _Table, key: str) -> ChannelSource:
    if not isinstance(channels.entries[key], dict):
        return ChannelSource(channels.text(key) or "")
    table = channels.child(key)
    table.allow("name", "scale", "polarity")
    scale = table.numbers({"scale": (-1e9, 1e9)}).get("scale", 1.0)
    if scale == 0:
        table.fail("'scale' cannot be 0; leave the channel out instead")
    sign = -1 if table.choice("polarity", ("normal", "reversed")) == "reversed" else 1
    return ChannelSource(table.text("name") or table.fail("'name' is missing"), sign * scale)


def _weights(table: _Table, path: Path) -> dict[str, Reals]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_MODEL_BYTES:
                raise ValueError(f"it expands past the limit of {MAX_MODEL_BYTES >> 20} MB")
        with np.load(path, allow_pickle=False) as arrays:
            weights = dict(arrays)
        unpack(weights)
    except (
        WeightsError,
        OSError,
        ValueError,
        MemoryError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        reason = getattr(error, "strerror", None) or error
        table.fail(f"'distance_model' {path} cannot be read: {reason}")
    return weights


def _sections(substation: Substation) -> Iterator[str]:
    extras = {"earthing": substation.earthing}
    extras |= _overrides(substation.thresholds, Thresholds())
    yield _section("substation", substation, _SUBSTATION_NUMBERS, extras)
    for feeder in substation.feeders:
        own = _overrides(feeder.thresholds or substation.thresholds, substation.thresholds)
        yield _section("substation.feeder", feeder, _FEEDER_NUMBERS, own)
        for point in feeder.points:
            yield _section("substation.feeder.point", point, _POINT_NUMBERS, {})


def _overrides(thresholds: Thresholds, inherited: Thresholds) -> dict[str, Any]:
    own = {
        key: getattr(thresholds, key)
        for key in _THRESHOLD_NUMBERS
        if getattr(thresholds, key) != getattr(inherited, key)
    }
    return {"thresholds": own or None}


def _section(
    heading: str,
    item: Substation | Feeder | MeasuringPoint,
    numbers: Ranges,
    extras: dict[str, Any],
) -> str:
    entries = {"id": item.id, **{key: getattr(item, key) for key in numbers}, **extras}
    entries["channels"] = dict(item.channels) or None
    lines = [f"{key} = {_toml(value)}\n" for key, value in entries.items() if value is not None]
    return f"[[{heading}]]\n" + "".join(lines)


def _toml(value: Any) -> str:
    if isinstance(value, ChannelSource):
        entries: dict[str, object] = {"name": value.name}
        if abs(value.scale) != 1:
            entries["scale"] = abs(value.scale)
        if value.scale < 0:
            entries["polarity"] = "reversed"
        return _toml(entries if len(entries) > 1 else value.name)
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return repr(value if isinstance(value, int) else float(value))
