"""Recordings in formats that are not read, and how to get COMTRADE or CSV out of them."""

from dataclasses import dataclass
from pathlib import PurePath


@dataclass(frozen=True)
class ForeignFormat:
    name: str
    advice: str


def _exported(name: str, program: str) -> ForeignFormat:
    return ForeignFormat(name, f"Export as COMTRADE from {program}.")


def _saved(name: str) -> ForeignFormat:
    return ForeignFormat(name, "Save as CSV, with a column of times and one for each channel.")


_FORMATS = {
    ".pqd .pqdif": _exported("PQDIF", "the meter's software, or from PQDiffractor"),
    ".cev .eve": _exported("SEL event report", "SEL SynchroWAVe Event, or fetch it as COMTRADE"),
    ".reh .rev": _exported("ABB REVAL", "the relay's disturbance tool"),
    ".pqz .pqzip .ddb .ddbx .fpqo .fqa .nhdr": _exported("power-quality meter", "its software"),
    ".dfr .osc .rcd .rec .zwav .aura .bb .brs .do": _exported("recorder's own", "its viewer"),
    ".pl4 .psout": _exported("simulator output", "the simulator or its plotting program"),
    ".dst .d .d2 .pdat": _saved("phasor archive"),
    ".xls .xlsx .xlsm .ods": _saved("spreadsheet"),
    ".mat .h5 .hdf5 .parquet .feather .npy .tdms .mf4 .wav": _saved("data file"),
    ".rar .7z .tar .tgz .bz2 .xz .gz .cab .zip": ForeignFormat("archive", "Unpack it."),
}
_BY_SUFFIX = {suffix: found for suffixes, found in _FORMATS.items() for suffix in suffixes.split()}

ORPHAN = ForeignFormat("data with no .cfg", "Put its .cfg file beside it, under the same name.")
TEXT_TABLE = ForeignFormat(
    "table in a text file", "Name it on the command line, or rename it .csv."
)
PACKED_CAPTURE = ForeignFormat("capture in an archive", "Unpack it.")
UNKNOWN = _exported("unknown kind", "the program that wrote it, if it is a recording")


def foreign_format(name: str) -> ForeignFormat | None:
    """By the name alone, of a file that `is_recording` has turned down."""
    path = PurePath(name)
    return None if path.name.startswith((".", "~$")) else _BY_SUFFIX.get(path.suffix.lower())
