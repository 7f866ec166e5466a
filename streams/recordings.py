"""Recordings on disk, as blocks for each busbar in them."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from processors.blocks import Block
from processors.site import ChannelSource, Site, Substation
from streams.channels import Binding, bind
from streams.errors import RecordingError
from streams.files.holes import Holes
from streams.files.opening import COMPANIONS, is_recording, open_file, recordings_in_archive
from streams.files.sources import Source
from streams.raw import ENDS_EARLY, RawRecording


@dataclass(frozen=True, eq=False)
class BusbarRecording:
    raw: RawRecording
    binding: Binding
    holes: Holes

    @property
    def path(self) -> str:
        return self.raw.path

    @property
    def substation(self) -> Substation:
        return self.binding.substation

    @property
    def start_us(self) -> int:
        return self.binding.start_us

    @property
    def warnings(self) -> tuple[str, ...]:
        """Complete only once the blocks have been read: damage is met on the way."""
        return (*self.binding.warnings, *self.raw.damage.values(), *self.holes.warnings)

    @property
    def ends_early(self) -> bool:
        """Whether reading found fewer samples than declared, as in a copy still in progress."""
        return ENDS_EARLY in self.raw.damage

    @property
    def samples(self) -> int | None:
        """How many instants, where a header says so; resampling may change it a little."""
        return self.raw.samples

    def blocks(self) -> Iterator[Block]:
        """From the start, each time. Damage further into a file raises `RecordingError` here."""
        blocks = self.holes.mended(map(self.binding.block, self.raw.chunks()))
        return (replace(block, recorded=True) for block in blocks)


def open_recordings(
    path: str | Path, site: Site | None = None, substation_id: str | None = None, bay: str = ""
) -> list[BusbarRecording]:
    """`bay` names a lone feeder that its channels do not name."""
    return [
        BusbarRecording(raw, binding, Holes(binding.start_us, binding.frequency_hz))
        for raw in open_file(path, list(_stated_pairs(site or {})))
        for binding in bind(raw, site, substation_id, is_whole=True, bay=bay)
    ]


def _stated_pairs(site: Site) -> Iterator[ChannelSource]:
    for entry in site.values():
        points = [point for feeder in entry.feeders for point in feeder.points]
        for channels in (
            entry.channels,
            *(f.channels for f in entry.feeders),
            *(p.channels for p in points),
        ):
            yield from (source for source in channels.values() if source.angle or source.imaginary)


def find_recordings(paths: Iterable[str | Path]) -> list[Path]:
    """Each recording once, with folders and zip archives listed out.

    A path that leads to nothing stays in the list, so that opening it gives the reason.
    """
    found = (recording for path in map(Path, paths) for recording in _recordings_at(path) or [path])
    return list(dict.fromkeys(found))


def _recordings_at(path: Path) -> list[Path]:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        files = sorted(file for file in path.rglob("*") if is_recording(file.name))
        return find_recordings(file for file in files if file.is_file())
    if path.suffix.lower() in COMPANIONS:
        config = Source(path).companion(".cfg")
        return [config.file] if config else []
    if path.suffix.lower() == ".zip":
        try:
            return [Path(member.path) for member in recordings_in_archive(path)]
        except RecordingError:
            return []
    return []
