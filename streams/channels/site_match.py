"""Which entries of the site file a recording is from, and which of its channels they name."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from processors.site import ChannelSource, Site, Substation
from streams.channels.breakers import mentions
from streams.channels.taps import Busbar, Place, Tap, Taps
from streams.errors import SiteError
from streams.raw import RawRecording
from streams.site_names import is_section_of
from streams.text import listed, suggestion


class Columns:
    """Finds a channel by name; letter case and spacing may differ."""

    def __init__(self, raw: RawRecording, names: Sequence[str]) -> None:
        self.names = names
        qualified = [f"{channel.circuit} {channel.name}" for channel in raw.channels]
        self._exact = {name: column for column, name in enumerate(names)}
        self._loose = {
            _folded(name): n for each in (qualified, names) for n, name in enumerate(each)
        }

    def find(self, name: str) -> int | None:
        return self._exact.get(name, self._loose.get(_folded(name)))


def own_name(raw: RawRecording) -> str:
    """What to call the substation if no one else does."""
    return raw.station or _stem(Path(raw.path).name) or "recording"


def site_entries(
    raw: RawRecording, columns: Columns, site: Site, substation_id: str | None
) -> tuple[list[Substation], list[str]]:
    """The entry named, with those of its other bus sections; else the only ones that fit."""
    path = Path(raw.path).absolute()
    names = [raw.station, _stem(path.name), path.parent.name, _stem(path.parent.name)]
    for name in filter(None, [substation_id] if substation_id else names):
        if named := _named(name, columns, site):
            return named, []
    if substation_id:
        hint = suggestion(substation_id, site)
        raise SiteError(f"the site file has no substation {substation_id!r}{hint}")
    circuits = {channel.circuit for channel in raw.channels}
    if by_circuit := _apart([site[name] for name in site if name in circuits], columns):
        # A concentrator's other devices may be known only by their channels.
        others = [entry for entry in site.values() if entry.channels and entry.id not in circuits]
        return _apart(by_circuit + others, columns) or by_circuit, []
    fitting = [entry for entry in site.values() if len(site) == 1 or entry.channels]
    if fitting := _apart(fitting, columns):
        ids = listed([entry.id for entry in fitting])
        return fitting, [
            f"No substation is named {own_name(raw)!r}; the channels fit only {ids}."
            " If it is another substation, add it to the site file: these results would be wrong."
        ]
    return [], [f"The site file has no substation {own_name(raw)!r}; name one with --substation."]


def listed_bay(raw: RawRecording, entries: list[Substation]) -> str:
    """The feeder of the site file that the recorder, or else the file, is named after."""
    ids = [feeder.id for entry in entries for feeder in entry.feeders if not feeder.channels]
    for text in (raw.device, _stem(Path(raw.path).name)):
        if named := [each for each in ids if mentions(text, each)]:
            return max(named, key=len)
    return ""


def stated_busbar(entry: Substation, columns: Columns, path: str) -> Busbar:
    """The channels that a site entry names. A recording may hold only some of them."""
    places: dict[Place, Mapping[str, ChannelSource]] = {}
    for feeder in entry.feeders:
        places[feeder.id, None] = feeder.channels
        places |= {(feeder.id, point.id): point.channels for point in feeder.points}
    found = {place: _taps(sources, columns) for place, sources in places.items()}
    busbar = Busbar(_taps(entry.channels, columns), {p: taps for p, taps in found.items() if taps})
    wanted = itertools.chain(entry.channels.values(), *(each.values() for each in places.values()))
    missing = [source.name for source in wanted if columns.find(source.name) is None]
    if missing:
        used = set(busbar.columns())
        hint = suggestion(missing[0], [n for c, n in enumerate(columns.names) if c not in used])
        if not used:
            reason = f"it has no channel {missing[0]!r}, nor any other of substation {entry.id!r}"
            raise SiteError(f"{path}: {reason}{hint}")
        busbar.warnings.append(f"The recording has no channel {listed(missing)}{hint or '.'}")
    return busbar


def _taps(sources: Mapping[str, ChannelSource], columns: Columns) -> Taps:
    return {
        key: Tap(column, columns.names[column], source.scale, stated=source.scale != 1)
        for key, source in sources.items()
        if (column := columns.find(source.name)) is not None
    }


def _named(name: str, columns: Columns, site: Site) -> list[Substation]:
    """`north` also means `north-2` or `north B`, if the recording has their voltages too."""
    wanted = name.casefold()
    exact = [site[name]] if name in site else [site[i] for i in site if i.casefold() == wanted][:1]
    exact = exact or [e for e in site.values() if (e.formerly or "").casefold() == wanted][:1]
    taken = {columns.find(source.name) for entry in exact for source in entry.channels.values()}
    siblings = [
        entry
        for entry in site.values()
        if is_section_of(entry.id, name)
        and entry.channels
        and taken.isdisjoint(columns.find(source.name) for source in entry.channels.values())
    ]
    return exact + _apart(siblings, columns)


def _apart(entries: list[Substation], columns: Columns) -> list[Substation]:
    """Those whose voltages are all in the recording, unless two of them claim the same."""
    claims = {e.id: [columns.find(source.name) for source in e.channels.values()] for e in entries}
    fitting = [entry for entry in entries if None not in claims[entry.id]]
    counts = Counter(column for entry in fitting for column in claims[entry.id])
    return fitting if max(counts.values(), default=1) == 1 else []


def _stem(file_name: str) -> str:
    return re.sub(r"(\.[A-Za-z]+)?(\.gz)?$", "", file_name, count=1)


def _folded(name: str) -> str:
    """Also without a unit, which a CSV file's heading has and its channel's name has not."""
    folded = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return re.sub(r" ?[(\[][km]?[va][)\]]$", "", folded)
