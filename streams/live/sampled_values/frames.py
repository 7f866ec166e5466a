"""The frames of IEC 61850-9-2LE: four currents and four voltages, each with its quality.

A merging unit's frames differ only in their counters and values. So the BER structure of one is
parsed, and every frame that shares it is read in a single pass.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streams.errors import SourceError
from streams.live.batches import Problems

ETHERTYPE = 0x88BA
CHANNELS = ("IA", "IB", "IC", "IN", "UA", "UB", "UC", "UN")

READING = np.dtype(
    [("arrival_s", "f8"), ("counter", "i8"), ("clock", "u1"), ("values", "f4", len(CHANNELS))]
)
"""One ASDU. `clock` is smpSynch: 0 for none, 2 for global, any other for a local clock."""
UnitSamples = NDArray[np.void]
Frame = tuple[float, bytes]
"""When it arrived, and its bytes after the EtherType."""

_UNITS_PER_COUNT = np.array([0.001] * 4 + [0.01] * 4)
_UNUSABLE_QUALITY = 0x0803  # Validity other than good, or the test bit.
_HEAD_BYTES = 8
_PDU, _ASDUS, _ASDU = 0x60, 0xA2, 0x30
_SV_ID, _COUNTER, _REVISION, _REFRESH_TIME, _CLOCK, _DATA = 0x80, 0x82, 0x83, 0x84, 0x85, 0x87
_FIELD_BYTES = {_COUNTER: 2, _CLOCK: 1, _DATA: 8 * len(CHANNELS)}

_Fields = dict[int, slice]


@dataclass(frozen=True)
class Unit:
    """A merging unit's stream, in one revision of its configuration."""

    sv_id: str
    revision: int


def decode_frames(frames: Sequence[Frame], problems: Problems) -> dict[Unit, UnitSamples]:
    """Each unit's readings in amperes and volts, in the order they arrived."""
    by_length: dict[int, list[Frame]] = defaultdict(list)
    for arrival_s, data in frames:
        length = int.from_bytes(data[2:4])
        if not _HEAD_BYTES < length <= len(data):
            problems["frames skipped: cut short"] += 1
        elif data[4] & 0x80:
            problems["frames skipped: marked as simulated by a test set"] += 1
        else:
            by_length[length].append((arrival_s, data[:length]))
    parts: dict[Unit, list[UnitSamples]] = defaultdict(list)
    for alike in by_length.values():
        for unit, readings in _decode_same_length(alike, problems):
            parts[unit].append(readings)
    return {unit: in_arrival_order(readings) for unit, readings in parts.items()}


def in_arrival_order(parts: Sequence[UnitSamples]) -> UnitSamples:
    joined = np.concatenate(parts)
    return joined[np.argsort(joined["arrival_s"], kind="stable")]


def _decode_same_length(
    frames: list[Frame], problems: Problems
) -> Iterator[tuple[Unit, UnitSamples]]:
    arrivals_s = np.array([arrival_s for arrival_s, _ in frames])
    rows = np.frombuffer(b"".join(data for _, data in frames), np.uint8).reshape(len(frames), -1)
    left = np.arange(len(frames))
    while len(left):
        sample = frames[left[0]][1]
        try:
            asdus = _parse(sample)
        except SourceError as error:
            problems[f"frames skipped: {error}"] += 1
            left = left[1:]
            continue
        fixed = np.ones(len(sample), bool)
        for fields in asdus:
            for tag in fields.keys() & {_COUNTER, _REFRESH_TIME, _CLOCK, _DATA}:
                fixed[fields[tag]] = False
        same = (rows[left][:, fixed] == rows[left[0], fixed]).all(axis=1)
        chosen, left = left[same], left[~same]
        by_unit = defaultdict(list)
        for fields in asdus:
            sv_id = sample[fields[_SV_ID]].decode("latin-1").strip("\0 ")
            unit = Unit(sv_id, int.from_bytes(sample[fields.get(_REVISION, slice(0))]))
            by_unit[unit].append(_readings(rows[chosen], arrivals_s[chosen], fields))
        for unit, columns in by_unit.items():
            yield unit, np.stack(columns, axis=1).ravel()


def _readings(rows: NDArray[np.uint8], arrivals_s: NDArray[np.float64], at: _Fields) -> UnitSamples:
    words = rows[:, at[_DATA]].view(">i4")
    unusable = words[:, 1::2] & _UNUSABLE_QUALITY != 0
    readings = np.empty(len(rows), READING)
    readings["arrival_s"] = arrivals_s
    readings["counter"] = rows[:, at[_COUNTER]].view(">u2")[:, 0]
    readings["clock"] = rows[:, at[_CLOCK].start]
    readings["values"] = np.where(unusable, np.nan, words[:, 0::2] * _UNITS_PER_COUNT)
    return readings


def _parse(frame: bytes) -> list[_Fields]:
    """Where the fields of each ASDU lie."""
    nothing = slice(0, 0)
    pdu = dict(_elements(frame, slice(_HEAD_BYTES, len(frame)))).get(_PDU, nothing)
    sequence = dict(_elements(frame, pdu)).get(_ASDUS, nothing)
    asdus = [dict(_elements(frame, at)) for tag, at in _elements(frame, sequence) if tag == _ASDU]
    if not asdus or any(_SV_ID not in fields for fields in asdus):
        raise SourceError("not sampled values")
    for fields in asdus:
        if any(len(frame[fields.get(tag, nothing)]) != n for tag, n in _FIELD_BYTES.items()):
            raise SourceError("not the 9-2LE data set of four currents and four voltages")
    return asdus


def _elements(frame: bytes, within: slice) -> Iterator[tuple[int, slice]]:
    at, end = within.start, within.stop
    while at + 2 <= end:
        tag, length = frame[at : at + 2]
        at += 2
        if length & 0x80:
            digits = length & 0x7F
            length = int.from_bytes(frame[at : at + digits])
            at += digits
        if at + length > end:
            raise SourceError("a field runs past its end")
        yield tag, slice(at, at + length)
        at += length
