"""A recording's channels, tied to the busbars that they measure."""

from dataclasses import dataclass, replace

import numpy as np

from processors.blocks import Block, Channel, Role
from processors.signal.framing import LOWEST_RATE_HZ
from processors.site import BUS, ChannelSource, Site, Substation
from streams.channels.completion import fill_in, is_complete
from streams.channels.mixing import Mixer, Output, busbar_outputs
from streams.channels.names import is_signal, unique_names
from streams.channels.probe import Probe, take_probe
from streams.channels.recognition import recognise
from streams.channels.site_match import Columns, listed_bay, own_name, site_entries, stated_busbar
from streams.channels.taps import LINE_VOLTAGES, Busbar, Taps
from streams.channels.wiring import check_wiring
from streams.files.phasors.columns import HOW_TO_PAIR
from streams.raw import RawChunk, RawPhasors, RawRecording
from streams.text import listed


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
    frequency_hz: float
    """As the signals or else the header give it; 50 if neither does."""
    is_one_device: bool
    """Whether all of the busbar is measured against one clock."""

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.mixer.channels

    def block(self, chunk: RawChunk) -> Block:
        if isinstance(chunk, RawPhasors) and chunk.unlocked is not None and not self.is_one_device:
            chunk = RawPhasors(chunk.times_us, np.where(chunk.unlocked, np.nan, chunk.values))
        return self.mixer.block(chunk)


def bind(
    raw: RawRecording,
    site: Site | None = None,
    substation_id: str | None = None,
    *,
    is_whole: bool = False,
    bay: str = "",
) -> list[Binding]:
    """One binding for each busbar. Reads the first seconds of `raw`, to judge its wiring.

    If it `is_whole`, and not the start of a stream, a channel with no values counts as absent.
    `bay` names a lone feeder that its channels do not name.
    """
    probe, columns = take_probe(raw, is_whole), Columns(raw, unique_names(raw.channels))
    entries, notes = site_entries(raw, columns, site, substation_id) if site else ([], [])
    entries = entries or [Substation(id=substation_id or own_name(raw))]
    busbars = [(entry, stated_busbar(entry, columns, raw.path)) for entry in entries]
    if not all(map(is_complete, entries)):
        bay = listed_bay(raw, entries) or bay
        sections = fill_in(busbars, recognise(raw.channels, columns.names, probe, bay))
        for number, section in enumerate(sections, len(busbars) + 1):
            name = f"{entries[0].id}-{number}"
            busbars.append(((site or {}).get(name, Substation(id=name)), section))
    if empty := [columns.names[column] for column in sorted(probe.empty)]:
        notes.append(f"These channels hold no values, and count as absent: {listed(empty)}.")
    for _, busbar in busbars:
        busbar.leave_out(probe.empty)
        busbar.warnings += check_wiring(busbar, probe)
    others = _other_outputs(raw, columns, [busbar for _, busbar in busbars], probe.empty)
    return [
        _binding(raw, probe, entry, busbar, others if index == 0 else [], notes)
        for index, (entry, busbar) in enumerate(busbars)
    ]


def _other_outputs(
    raw: RawRecording, columns: Columns, busbars: list[Busbar], empty: frozenset[int]
) -> list[Output]:
    """Voltages and currents with no role, line voltages among them, still have a THD."""
    used = {column for busbar in busbars for column in busbar.columns()}
    used -= {b.voltages[key].column for b in busbars for key in LINE_VOLTAGES if key in b.voltages}
    signals = [column for column, channel in enumerate(raw.channels) if is_signal(channel)]
    analogs = [column for column, channel in enumerate(raw.channels) if not channel.status]
    return [
        Output(Channel(Role.OTHER, name=columns.names[column]), ((column, 1.0),))
        for column in signals or analogs
        if column not in used and column not in empty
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
    if 0 < probe.rate_hz < LOWEST_RATE_HZ:
        warnings.append(
            f"{probe.rate_hz:g} samples a second are too few to show a waveform. If the times"
            f" are not in seconds, say so in their heading: time (ms). {HOW_TO_PAIR}"
        )
    if probe.samples is None and outputs:
        others = []  # phasors have no distortion
    substation = _described(entry, busbar)
    if entry.frequency_hz is None and probe.frequency_hz in (None, raw.frequency_hz):
        substation = replace(substation, frequency_hz=raw.frequency_hz)
    mixer = Mixer(outputs + others)
    is_one_device = _is_one_device(raw, entry, busbar, probe.is_whole)
    frequency_hz = probe.frequency_hz or substation.frequency_hz or 50.0
    return Binding(
        substation, tuple(warnings), probe.start_us, busbar, mixer, frequency_hz, is_one_device
    )


def _is_one_device(raw: RawRecording, entry: Substation, busbar: Busbar, is_whole: bool) -> bool:
    """Channels that the site file names, and a live stream lacks, come from another device."""
    devices = {raw.channels[column].circuit for column in busbar.columns()}
    elsewhere = any(f.channels and (f.id, None) not in busbar.currents for f in entry.feeders)
    return len(devices) == 1 and (is_whole or (bool(busbar.voltages) and not elsewhere))


def _summary(entry: Substation, busbar: Busbar) -> list[str]:
    if not busbar.voltages:
        return ["No busbar voltage was recognised, so earth faults cannot be detected."]
    stated = {feeder.id for feeder in entry.feeders if feeder.channels}
    feeders = [feeder for feeder, point in busbar.currents if not point and feeder not in stated]
    voltages = listed([tap.name for tap in busbar.voltages.values()])
    parts = [] if entry.channels else [f"busbar {voltages}"]
    parts += [f"feeder{'s' * (len(feeders) > 1)} {listed(feeders)}"] if feeders else []
    return [f"Channels recognised: {'; '.join(parts)}."] if parts else []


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
