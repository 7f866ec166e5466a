"""A simulated fleet as files: phasor CSV, COMTRADE, a site file, and the truth."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from processors.blocks import PHASE_VOLTAGES, PhasorBlock, Role
from processors.site import BUS, ChannelSource, Feeder, Substation
from streams.clock import iso_time
from streams.files.comtrade.writer import channel_name, write_comtrade
from streams.simulator.fleets.fleet import Fleet, Station
from streams.simulator.histories.changes import Change
from streams.simulator.meters import channel
from streams.simulator.network import ScenarioError
from streams.simulator.waveforms.recording import Recording
from streams.site_file import site_toml

MAX_RECORDING_SAMPLES = 2_000_000
_SITE_HEADING = "# A simulated fleet, written by `zeroseq simulate`.\n"


def write_site(path: Path, substations: Iterable[Substation]) -> None:
    """Replaces a file of its own making, and no other."""
    if path.exists() and not path.read_bytes().startswith(_SITE_HEADING.encode()):
        raise ScenarioError(f"{path}: it exists, and is not a simulated site file; left as it is")
    path.write_text(f"{_SITE_HEADING}\n{site_toml(substations)}", encoding="utf-8", newline="\n")


def write_files(folder: Path, fleets: Iterable[Fleet]) -> None:
    """Fleets follow one another in time. The folder must be new or empty."""
    if folder.exists() and any(folder.iterdir()):
        raise ScenarioError(f"{folder}: it is not empty; name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    site: dict[str, Substation] = {}
    truths: dict[str, dict[str, Any]] = {}
    for station in (station for fleet in fleets for station in fleet.stations):
        name = station.substation.id
        site[name] = _with_channels(station)
        truth = truths.setdefault(name, {"id": name, "phasors": None, "recordings": []})
        stem = re.sub(r'[/\\:*?"<>|%]', lambda match: f"%{ord(match[0]):02X}", name)
        if history := station.history:
            path = folder / f"{stem}.csv"
            _append_phasors(path, history.blocks(3600, since_s=station.since_s))
            start = iso_time(history.start_us)
            truth["phasors"] = truth["phasors"] or {
                "file": path.name,
                "start": start,
                "changes": [],
            }
            truth["phasors"]["changes"] += [
                _described(change)
                for change in history.changes
                if station.since_s <= change.start_s < history.duration_s
            ]
        for recording in sorted(station.recordings, key=lambda recording: recording.start_us):
            path = folder / f"{stem}-{len(truth['recordings']) + 1:03}.cfg"
            truth["recordings"].append(_write_recording(path, recording))
    write_site(folder / "site.toml", site.values())
    document = {"schema": 1, "substations": list(truths.values())}
    text = msgspec.json.encode(document, enc_hook=_plain)
    (folder / "truth.json").write_bytes(msgspec.json.format(text) + b"\n")


def _plain(number: Any) -> float | list[float]:
    """A complex size is written as its real and its imaginary part."""
    return [number.real, number.imag] if isinstance(number, complex) else float(number)


def _write_recording(path: Path, recording: Recording) -> dict[str, Any]:
    if recording.duration_s * recording.rate_hz > MAX_RECORDING_SAMPLES:
        most_s = MAX_RECORDING_SAMPLES / recording.rate_hz
        raise ScenarioError(f"{path}: a recording at this rate holds at most {most_s:.0f} s")
    write_comtrade(path, recording.block(), recording.network.id, recording.network.nominal_hz)
    return {"file": path.name, "start": iso_time(recording.start_us), "events": recording.truth}


def _described(change: Change) -> dict[str, Any]:
    kind = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", type(change).__name__).lower()
    return {"kind": kind, **vars(change)}


def _append_phasors(path: Path, blocks: Iterator[PhasorBlock]) -> None:
    with path.open("a", encoding="utf-8", newline="") as file:
        for block in blocks:
            if not file.tell():
                names = [channel_name(c).replace('"', '""') for c in block.channels]
                columns = [f'"{name} {part}"' for name in names for part in ("mag", "ang")]
                file.write(",".join(["time", *columns]) + "\n")
            polar = np.stack([abs(block.values), np.angle(block.values, deg=True)], axis=2)
            row = "%sZ" + ",%.6g,%.3f" * len(block.channels) + "\n"
            times = np.datetime_as_string(block.times_us.astype("datetime64[us]"))
            for moment, values in zip(times, polar.reshape(len(times), -1).tolist(), strict=True):
                file.write((row % (moment, *values)).replace("nan", ""))


def _with_channels(station: Station) -> Substation:
    """The nameplate, with the names that the files give the channels which all of them have."""

    def sources(feeder: str, *roles: Role) -> Mapping[str, ChannelSource]:
        return {role.value: ChannelSource(channel_name(channel(role, feeder))) for role in roles}

    def feeder(rated: Feeder) -> Feeder:
        points = tuple(replace(point, channels={}) for point in rated.points)
        return replace(rated, points=points, channels=sources(rated.id, Role.IR))

    substation = station.substation
    return replace(
        substation,
        channels=sources(BUS, *PHASE_VOLTAGES, Role.U0),
        feeders=tuple(map(feeder, substation.feeders)),
    )
