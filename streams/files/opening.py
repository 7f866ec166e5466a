"""Which files are recordings, and which reader each one needs."""

from pathlib import Path, PurePath

from streams.files import limits
from streams.files.comtrade.reader import read_comtrade
from streams.files.csv.reader import read_csv
from streams.files.foreign import foreign_format
from streams.files.phasors.columns import StatedPairs
from streams.files.sources import Source, archive_members
from streams.raw import RawRecording

_COMTRADE = (".cfg", ".cff")
_TABLES = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
CAPTURES = (".pcap", ".pcapng", ".cap")
IN_ARCHIVES = _COMTRADE + _TABLES
COMPANIONS = (".dat", ".hdr", ".inf")
SUFFIXES = (*_COMTRADE, *_TABLES, *CAPTURES, ".zip")


def open_file(path: str | Path, stated: StatedPairs = ()) -> list[RawRecording]:
    """The recordings in a file. `a.zip/b.cfg` names one inside an archive."""
    source = _locate(Path(path))
    name = source.path.lower()
    if name.endswith(COMPANIONS):
        source = source.companion(".cfg") or source.fail("its .cfg file is missing")
    if name.endswith(".zip") and not source.member:
        return [_read(member, stated) for member in recordings_in_archive(source.file)]
    if name.endswith(CAPTURES) and not source.member:
        # Imported here: the protocol decoders would slow the start of every other analysis.
        from streams.live.captures import read_capture

        return read_capture(source.file)
    return [_read(source, stated)]


def is_recording(name: str, suffixes: tuple[str, ...] = SUFFIXES) -> bool:
    """By its name alone. Hidden files are other programs' notes about a recording."""
    return name.lower().endswith(suffixes) and not PurePath(name).name.startswith((".", "~$"))


def recordings_in_archive(file: Path) -> list[Source]:
    members = [m for m in archive_members(file) if is_recording(m.member, IN_ARCHIVES)]
    return members or Source(file).fail("it holds no COMTRADE or CSV recording")


def _locate(path: Path) -> Source:
    for parent in path.parents:
        if parent.suffix.lower() == ".zip" and parent.is_file():
            members = (member for member in archive_members(parent) if Path(member.path) == path)
            return next(members, None) or Source(path).fail("no such file in the archive")
    source = Source(path)
    if source.size > limits.MAX_FILE_BYTES:
        source.fail(f"larger than the limit of {limits.MAX_FILE_BYTES >> 30} GB")
    if not path.is_file():
        source.fail("it is a folder with no recording" if path.is_dir() else "not an ordinary file")
    return source


def _read(source: Source, stated: StatedPairs) -> RawRecording:
    name = source.path.lower()
    if name.endswith(_COMTRADE):
        return read_comtrade(source, stated)
    if not name.endswith((*_TABLES, ".txt", ".gz")):
        known = foreign_format(name)
        advice = f". It looks like this: {known.name}. {known.advice}" if known else ""
        source.fail(f"not a kind of file that is read here ({', '.join(SUFFIXES)}){advice}")
    return read_csv(source, stated)
