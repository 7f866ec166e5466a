"""The site file: TOML in, validated substations out, and back."""

import json
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from processors.arrays import Reals
from processors.location.distance.networks import WeightsError, unpack
from processors.site import BUS, ChannelSource, Earthing, Feeder, MeasuringPoint, Site, Substation
from processors.thresholds import Thresholds
from streams.site_tables import Ranges, TomlTable, read_toml

VERSION = 1
MAX_MODEL_BYTES = 64 << 20

BUSBAR_CHANNELS = ("ua", "ub", "uc", "u0", "uab", "ubc", "uca")
POINT_CHANNELS = ("ia", "ib", "ic", "ir")
FEEDER_CHANNELS = (*POINT_CHANNELS, "breaker")

# The range of each number: wide enough for any network, narrow enough to catch a wrong unit.
_SUBSTATION_NUMBERS: Ranges = {
    "nominal_kv": (0.1, 1200),
    "frequency_hz": (45, 65),
    "neutral_inductive_a": (0, 1e5),
    "neutral_resistive_a": (0, 1e5),
    "injected_hz": (1, 5000),
    "latitude_deg": (-90, 90),
    "longitude_deg": (-180, 180),
    "alignment_wait_s": (0.1, 600),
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
    fleet = TomlTable(read_toml(Path(path)), str(path))
    version = fleet.entries.get("version", VERSION)
    if version != VERSION:
        fleet.fail(f"it has format version {version!r}; this release reads version {VERSION}")
    fleet.allow("version", "thresholds", "substation")
    thresholds = _thresholds(fleet, Thresholds())
    tables = fleet.children("substation")
    if not tables:
        fleet.fail("it has no [[substation]]")
    _check_former_ids(tables)
    return {table.id: _substation(table, thresholds, Path(path).parent) for table in tables}


def site_toml(substations: Iterable[Substation]) -> str:
    """Text that `load_site` reads back as the same substations, less any distance model."""
    return "\n".join(part for substation in substations for part in _sections(substation))


def _substation(table: TomlTable, fleet_thresholds: Thresholds, folder: Path) -> Substation:
    table.allow(
        *("id", "formerly", "earthing", *_SUBSTATION_NUMBERS, "recordings_only"),
        *("channels", "thresholds", "distance_model", "feeder"),
    )
    feeders = table.children("feeder")
    _check_former_ids(feeders)
    thresholds = _thresholds(table, fleet_thresholds)
    earthing = table.choice("earthing", [each.value for each in Earthing])
    model = table.text("distance_model")
    return Substation(
        id=table.id,
        formerly=table.text("formerly"),
        recordings_only=table.flag("recordings_only"),
        earthing=Earthing(earthing) if earthing else None,
        channels=_channels(table, BUSBAR_CHANNELS),
        feeders=tuple(_feeder(child, thresholds) for child in feeders),
        thresholds=thresholds,
        distance_weights=_weights(table, folder / model) if model else None,
        **table.numbers(_SUBSTATION_NUMBERS),
    )


def _feeder(table: TomlTable, inherited: Thresholds) -> Feeder:
    table.allow("id", "formerly", *_FEEDER_NUMBERS, "channels", "thresholds", "point")
    if BUS in (table.id, table.text("formerly")):
        table.fail(f"the id {BUS!r} stands for the busbar itself; choose another")
    return Feeder(
        id=table.id,
        formerly=table.text("formerly"),
        channels=_channels(table, FEEDER_CHANNELS),
        points=tuple(_point(child) for child in table.children("point")),
        thresholds=_thresholds(table, inherited) if "thresholds" in table.entries else None,
        **table.numbers(_FEEDER_NUMBERS),
    )


def _check_former_ids(tables: list[TomlTable]) -> None:
    """What was learned under an id must have one heir."""
    taken = {table.id for table in tables}
    for table in tables:
        if former := table.text("formerly"):
            if former in taken:
                table.fail(f"'formerly' is {former!r}, which is still in use")
            taken.add(former)


def _point(table: TomlTable) -> MeasuringPoint:
    table.allow("id", *_POINT_NUMBERS, "channels")
    if "distance_km" not in table.entries:
        table.fail("'distance_km' is missing")
    channels = _channels(table, POINT_CHANNELS)
    return MeasuringPoint(id=table.id, channels=channels, **table.numbers(_POINT_NUMBERS))


def _thresholds(owner: TomlTable, inherited: Thresholds) -> Thresholds:
    table = owner.child("thresholds")
    table.allow(*_THRESHOLD_NUMBERS)
    values = table.numbers(_THRESHOLD_NUMBERS)
    for key, value in values.items():
        is_count = isinstance(getattr(Thresholds(), key), int)
        if value == 0 or (is_count and not isinstance(value, int)):
            table.fail(f"{key!r} must be a {'whole ' * is_count}number above 0, not {value}")
    return replace(inherited, **values)


def _channels(owner: TomlTable, keys: tuple[str, ...]) -> dict[str, ChannelSource]:
    table = owner.child("channels")
    table.allow(*keys)
    sources = {key: _source(table, key) for key in table.entries}
    for name, count in Counter(source.name for source in sources.values()).items():
        if count > 1:
            table.fail(f"the channel {name!r} is given {count} roles")
    return sources


def _source(channels: TomlTable, key: str) -> ChannelSource:
    if not isinstance(channels.entries[key], dict):
        return ChannelSource(channels.text(key) or "")
    table = channels.child(key)
    table.allow("name", "scale", "polarity", "angle", "imaginary")
    scale = table.numbers({"scale": (-1e9, 1e9)}).get("scale", 1.0)
    if scale == 0:
        table.fail("'scale' cannot be 0; leave the channel out instead")
    sign = -1 if table.choice("polarity", ("normal", "reversed")) == "reversed" else 1
    name = table.text("name") or table.fail("'name' is missing")
    angle, imaginary = table.text("angle"), table.text("imaginary")
    if angle and imaginary:
        table.fail("give 'angle' or 'imaginary', not both")
    return ChannelSource(name, sign * scale, angle, imaginary)


def _weights(table: TomlTable, path: Path) -> dict[str, Reals]:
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
    extras = {
        "formerly": substation.formerly,
        "earthing": substation.earthing,
        "recordings_only": substation.recordings_only or None,
    }
    extras |= _overrides(substation.thresholds, Thresholds())
    yield _section("substation", substation, _SUBSTATION_NUMBERS, extras)
    for feeder in substation.feeders:
        own = _overrides(feeder.thresholds or substation.thresholds, substation.thresholds)
        yield _section(
            "substation.feeder", feeder, _FEEDER_NUMBERS, {"formerly": feeder.formerly} | own
        )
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
        names = {"name": value.name, "angle": value.angle, "imaginary": value.imaginary}
        entries: dict[str, object] = {key: name for key, name in names.items() if name}
        if abs(value.scale) != 1:
            entries["scale"] = abs(value.scale)
        if value.scale < 0:
            entries["polarity"] = "reversed"
        return _toml(entries if len(entries) > 1 else value.name)
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return repr(value if isinstance(value, int) else float(value))
