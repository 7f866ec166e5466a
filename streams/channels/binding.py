"""A recording's channels, tied to the busbars that they measure."""

from dataclasses import dataclass, replace

from processors.blocks import Block, Channel, Role
from processors.site import BUS, ChannelSource, Site, Substation
from streams.channels.breakers import mentions
from streams.channels.mixing import Mixer, Output, busbar_outputs
from streams.channels.names import is_signal, unique_names
from streams.channels.probe import Probe, take_probe
from streams.channels.recognition import recognise
from streams.channels.site_match import Columns, own_name, site_entries, stated_busbar
from streams.channels.taps import LINE_VOLTAGES, Busbar, Taps, listed
from streams.channels.wiring import check_wiring
from streams.files.spacing import SLOWEST_WAVEFORM_HZ
from streams.raw import RawChunk, RawRecording


@dataclass(frozen=True, eq=False)
class Binding:
    """One busbar in a recording."""

    substation: Substation
    """As in the site file, with the feeders and channels that were recognised filled in."""
    warnings: tuple[str, ...]
    """Each thing that was assumed, corrected or found wrong, as a sentence."""
    start_us: int
    busbar: Busbar
    mixer: Mixer

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.mixer.channels

    def block(self, chunk: RawChunk) -> Block:
        return self.mixer.block(chunk)


def bind(
    raw: RawRecording, site: Site | None = None, substation_id: str | None = None
) -> list[Binding]:
    """One binding for each busbar. Reads the first seconds of `raw`, to judge its wiring."""
    probe, columns = take_probe(raw), Columns(raw, unique_names(raw.channels))
    entries, notes = site_entries(raw, columns, site, substation_id) if site else ([], [])
    entries = entries or [Substation(id=substation_id or own_name(raw))]
    busbars = [(entry, stated_busbar(entry, columns, raw.path)) for entry in entries]
    if not all(map(_is_complete, entries)):
        sections = _fill_in(busbars, recognise(raw.channels, columns.names, probe))
        for number, section in enumerate(sections, len(busbars) + 1):
            name = f"{entries[0].id}-{number}"
            busbars.append(((site or {}).get(name, Substation(id=name)), section))
    for _, busbar in busbars:
        busbar.warnings += check_wiring(busbar, probe)
    others = _other_outputs(raw, columns, [busbar for _, busbar in busbars])
    return [
        _binding(raw, probe, entry, busbar, others if index == 0 else [], notes)
        for index, (entry, busbar) in enumerate(busbars)
    ]


def _is_complete(entry: Substation) -> bool:
    measured = [feeder.channels.keys() - {"breaker"} for feeder in entry.feeders]
    return bool(entry.channels and measured and all(measured))


def _fill_in(stated: list[tuple[Substation, Busbar]], sections: list[Busbar]) -> list[Busbar]:
    """Give each entry what it does not name itself. Returns the sections that none took."""
    claimed = {column for _, busbar in stated for column in busbar.columns()}
    for section in sections:
        for place, taps in list(section.currents.items()):
            if any(tap.column in claimed for key, tap in taps.items() if key != "breaker"):
                del section.currents[place]
            elif owner := _listed_feeder(place[0], taps, stated, len(section.currents)):
                _adopt(owner[0], (owner[1], place[1]), section.currents.pop(place))
    for entry, busbar in stated:
        own = {tap.column for tap in busbar.voltages.values()}
        unclaimed = (s for s in sections if claimed.isdisjoint(s.columns()) and not own)
        home = next((s for s in sections if not own.isdisjoint(s.columns())), next(unclaimed, None))
        if home is not None:
            sections = [section for section in sections if section is not home]
            if not _is_complete(entry):
                _merge(busbar, home)
        unmeasured = [
            f.id for f in entry.feeders if not f.channels and (f.id, None) not in busbar.currents
        ]
        if unmeasured:
            busbar.warnings.append(f"No channel was recognised for {listed(unmeasured)}.")
    return [] if any(entry.channels for entry, _ in stated) else sections


def _listed_feeder(
    name: str, taps: Taps, stated: list[tuple[Substation, Busbar]], recognised: int
) -> tuple[Busbar, str] | None:
    """The site file's feeder without currents that a recognised one evidently is."""
    open_ids = [
        (busbar, feeder.id)
        for entry, busbar in stated
        for feeder in entry.feeders
        if not feeder.channels.keys() - {"breaker"}
    ]
    text = " ".join([name, *(tap.name for tap in taps.values())])
    named = [pair for pair in open_ids if pair[1] == name]
    named = named or [pair for pair in open_ids if mentions(text, pair[1])]
    free = [pair for pair in open_ids if (pair[1], None) not in pair[0].currents]
    only = free if len(open_ids) == recognised == 1 else []
    return max(named or only, key=lambda pair: len(pair[1]), default=None)


def _adopt(busbar: Busbar, place: tuple[str, str | None], taps: Taps) -> None:
    busbar.currents[place] = taps | busbar.currents.get(place, {})


def _merge(busbar: Busbar, section: Busbar) -> None:
    busbar.voltages = busbar.voltages or section.voltages
    for place, taps in section.currents.items():
        busbar.currents.setdefault(place, taps)
    busbar.warnings += section.warnings


def _other_outputs(raw: RawRecording, columns: Columns, busbars: list[Busbar]) -> list[Output]:
    """Voltages and currents with no role, line voltages among them, still have a THD."""
    used = {column for busbar in busbars for column in busbar.columns()}
    used -= {b.voltages[key].column for b in busbars for key in LINE_VOLTAGES if key in b.voltages}
    signals = [column for column, channel in enumerate(raw.channels) if is_signal(channel)]
    analogs = [column for column, channel in enumerate(raw.channels) if not channel.status]
    return [
        Output(Channel(Role.OTHER, name=columns.names[column]), ((column, 1.0),))
        for column in signals or analogs
        if column not in used
    ]


def _binding(
    raw: RawRecording,
    probe: Probe,
    entry: Substation,
    busbar: Busbar,
    others: list[Output],
    notes: list[str],
) -> Binding:
    outputs, built = busbar_outputs(busbar)
    warnings = [*raw.warnings, *notes, *_summary(entry, busbar), *busbar.warnings, *built]
    if 0 < probe.rate_hz < SLOWEST_WAVEFORM_HZ:
        warnings.append(f"{probe.rate_hz:g} samples a second are too few to show a waveform.")
    if probe.samples is None and outputs:
        others = []  # phasors have no distortion
    substation = _described(entry, busbar)
    if entry.frequency_hz is None and probe.frequency_hz in (None, raw.frequency_hz):
        substation = replace(substation, frequency_hz=raw.frequency_hz)
    return Binding(substation, tuple(warnings), probe.start_us, busbar, Mixer(outputs + others))


def _summary(entry: Substation, busbar: Busbar) -> list[str]:
    if not busbar.voltages:
        return ["No busbar voltage was recognised, so earth faults cannot be detected."]
    stated = {feeder.id for feeder in entry.feeders if feeder.channels}
    feeders = [feeder for feeder, point in busbar.currents if not point and feeder not in stated]
    parts = (
        [] if entry.channels else [f"busbar {listed([t.name for t in busbar.voltages.values()])}"]
    )
    parts += [f"feeder{'s' * (len(feeders) > 1)} {listed(feeders)}"] if feeders else []
    return [f"Recognised without a site file: {'; '.join(parts)}."] if parts else []


def _described(entry: Substation, busbar: Busbar) -> Substation:
    """The entry that would bind this recording in the same way."""
    feeders = {feeder.id: feeder for feeder in entry.feeders}
    for (name, point), taps in busbar.currents.items():
        if point is None and name != BUS and not entry.feeder(name).channels:
            feeders[name] = replace(entry.feeder(name), channels=_sources(taps))
    channels = entry.channels or _sources(busbar.voltages)
    return replace(entry, channels=channels, feeders=tuple(feeders.values()))


def _sources(taps: Taps) -> dict[str, ChannelSource]:
    return {key: ChannelSource(tap.name, tap.scale) for key, tap in taps.items()}
