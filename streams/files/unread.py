"""The files of a folder or archive that are passed over, though they may be recordings."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path, PurePath

from streams.errors import RecordingError
from streams.files import foreign
from streams.files.csv.layout import find_layout
from streams.files.opening import CAPTURES, IN_ARCHIVES, is_recording
from streams.files.sources import Source, archive_members
from streams.text import listed

# What lies beside recordings and is none: their side files, documents, settings and our own output.
_NO_RECORDING = re.compile(
    r"\.(?:hdr|inf|dmf|x?rio|des|mid|dg4|md|rst|pdf|docx?|rtf|html?|png|jpe?g|gif|svg|bmp|toml|json"
    r"|ya?ml|xml|ini|log|py|sh|bat|lnk|bak|tmp|db|db-wal|db-shm|sqlite|state|npz)"
)


@dataclass(frozen=True)
class UnreadFile:
    path: str
    format: str
    advice: str


def find_unread(paths: Iterable[str | Path]) -> list[UnreadFile]:
    """In the folders and zip archives among `paths`. A file named outright gets an error."""
    sources = {source.path: source for path in map(Path, paths) for source in _within(path)}
    named = set(map(str, paths))
    return [
        UnreadFile(path, found.name, found.advice)
        for path, source in sources.items()
        if path not in named and (found := _format_of(source))
    ]


def unread_notes(files: Iterable[UnreadFile]) -> Iterator[str]:
    """A line for each format."""
    names: dict[tuple[str, str], list[str]] = defaultdict(list)
    for file in files:
        names[file.format, file.advice].append(PurePath(file.path).name)
    for (kind, advice), own in names.items():
        count = f"{len(own)} file{'s' * (len(own) > 1)}"
        yield f"Not read, {count} ({kind}): {listed(own, 20)}. {advice}"


def _within(path: Path) -> Iterator[Source]:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        for file in sorted(path.rglob("*")):
            is_hidden = any(part.startswith(".") for part in file.relative_to(path).parts)
            if not is_hidden and file.is_file():
                yield from _within(file) if file.suffix.lower() == ".zip" else [Source(file)]
    elif path.suffix.lower() == ".zip":
        with suppress(RecordingError):  # opening it says why
            yield from archive_members(path)


def _format_of(source: Source) -> foreign.ForeignFormat | None:
    name = PurePath(source.path)
    suffix = name.suffix.lower()
    is_read = is_recording(name.name, IN_ARCHIVES) if source.member else is_recording(name.name)
    is_hidden = name.name.startswith((".", "~$"))
    if is_read or is_hidden or not suffix or _NO_RECORDING.fullmatch(suffix):
        return None
    if suffix == ".dat":
        return None if source.companion(".cfg") or source.companion(".cff") else foreign.ORPHAN
    if suffix == ".txt":
        return _text_format(source)
    if suffix in CAPTURES:
        return foreign.PACKED_CAPTURE
    return foreign.foreign_format(name.name) or foreign.UNKNOWN


def _text_format(source: Source) -> foreign.ForeignFormat | None:
    with suppress(RecordingError), closing(source.lines()) as batches:
        top = next(batches, [])
        if any("FID" in line for line in top[:10]) and len(top) > 20:
            return foreign.foreign_format("report.cev")
        if len(find_layout(top, source).columns) >= 3:
            return foreign.TEXT_TABLE
    return None
