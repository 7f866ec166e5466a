"""The wire format: `ZS`, a version byte, and one MessagePack map. See docs/wire-format.md."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Raw, Struct

from processors.alerts import Outcome, Rule
from processors.blocks import (
    Channel,
    CloseAlert,
    EndOfRecording,
    Input,
    PhasorBlock,
    ResetBaseline,
    Role,
    SampleBlock,
    StreamTrouble,
)
from processors.events import Phase
from processors.site import BUS
from streams.errors import MessageError
from streams.kafka.packing import Packed, pack, unpack

MAGIC = b"ZS"
VERSIONS = (1, 2)
"""Version 2 adds packed samples. Only those are marked 2, so that all else reads anywhere."""
MAX_MESSAGE_BYTES = 1 << 20
MAX_CHANNEL_LIST_BYTES = 1 << 16

# The years 1700 to 2199. InfluxDB holds little more, and a result it refuses stops a worker.
_TIMES_US = range(-8_520_336_000_000_000, 7_258_118_400_000_000)
_SAMPLE, _PHASOR, _TIME = np.dtype("<f4"), np.dtype("<c8"), np.dtype("<i8")
_Name = Annotated[str, Meta(min_length=1, max_length=256)]
_Rate = Annotated[float, Meta(ge=1e-3, le=1e9)]


@dataclass(frozen=True)
class Quiet:
    """A worker's note that nothing has come for a busbar since the message at `after_offset`."""

    after_offset: int
    silent: bool
    """For so long that an operator should hear of it."""


@dataclass(frozen=True)
class Message:
    item: Input | Quiet
    id: int = 0
    """Shared by the blocks and the end of one recording; unique to any other message. 0: none."""
    recorded: bool = False
    """History, whose date is taken on trust."""


class _Body(Struct, tag_field="kind", omit_defaults=True, kw_only=True):
    id: Annotated[int, Meta(ge=0)] = 0
    recorded: bool = False


class _Samples(_Body, tag="samples"):
    start_us: int
    rate_hz: _Rate
    channels: Raw
    values: memoryview


class _PackedSamples(_Body, tag="packed"):
    start_us: int
    rate_hz: _Rate
    channels: Raw
    rows: Annotated[int, Meta(ge=1)]
    columns: list[Packed]


class _Phasors(_Body, tag="phasors"):
    times_us: memoryview
    channels: Raw
    values: memoryview


class _End(_Body, tag="end"):
    pass


class _Reset(_Body, tag="reset"):
    feeder: _Name | None = None
    ordered_us: int | None = None


class _Close(_Body, tag="close"):
    rule: Rule
    start_us: int
    outcome: Outcome
    feeder: _Name | None = None
    phase: Phase | None = None


class _Trouble(_Body, tag="trouble"):
    time_us: int
    reason: Annotated[str, Meta(max_length=4096)]
    feeder: _Name = BUS
    lasting: bool = False


class _Quiet(_Body, tag="quiet"):
    after_offset: int
    silent: bool


class _Channel(Struct, array_like=True, omit_defaults=True):
    role: Role
    feeder: _Name = BUS
    point: _Name | None = None
    name: str = ""


_AnyBody = _Samples | _PackedSamples | _Phasors | _End | _Reset | _Close | _Trouble | _Quiet
_decode_body = msgspec.msgpack.Decoder(_AnyBody).decode


def encode(message: Message, version: int = 1) -> bytes:
    """With version 2, samples are packed if that makes them smaller."""
    plain = _framed(_to_body(message.item), message, 1)
    if version == 1 or not isinstance(block := message.item, SampleBlock):
        return plain
    columns = [pack(samples) for samples in np.transpose(block.values)]
    channels, rows = Raw(encode_channels(block.channels)), len(block.values)
    body = _PackedSamples(int(block.start_us), float(block.rate_hz), channels, rows, columns)
    return min(plain, _framed(body, message, 2), key=len)


def decode(data: bytes) -> Message:
    """Arrays are read-only views of `data`. Raises `MessageError` for anything but a message."""
    if len(data) > MAX_MESSAGE_BYTES:
        raise MessageError(f"oversized: {len(data)} bytes, and the limit is {MAX_MESSAGE_BYTES}")
    if data[:2] != MAGIC or len(data) < 3:
        raise MessageError("not a zeroseq message: it does not start with 'ZS' and a version")
    if data[2] not in VERSIONS:
        raise MessageError(f"unknown version {data[2]}; this release reads up to {VERSIONS[-1]}")
    try:
        body = _decode_body(memoryview(data)[3:])
        return Message(_from_body(body), body.id, body.recorded)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise MessageError(f"malformed: {error}") from error


def encode_channels(channels: tuple[Channel, ...]) -> bytes:
    return msgspec.msgpack.encode([_Channel(c.role, c.feeder, c.point, c.name) for c in channels])


def _framed(body: _AnyBody, message: Message, version: int) -> bytes:
    body.id, body.recorded = message.id, message.recorded
    return MAGIC + bytes([version]) + msgspec.msgpack.encode(body)


def _to_body(item: Input | Quiet) -> _AnyBody:
    match item:
        case SampleBlock():
            channels, values = Raw(encode_channels(item.channels)), _bytes_of(item.values, _SAMPLE)
            return _Samples(int(item.start_us), float(item.rate_hz), channels, values)
        case PhasorBlock():
            channels, values = Raw(encode_channels(item.channels)), _bytes_of(item.values, _PHASOR)
            return _Phasors(_bytes_of(item.times_us, _TIME), channels, values)
        case EndOfRecording():
            return _End()
        case ResetBaseline():
            return _Reset(item.feeder, item.ordered_us)
        case CloseAlert():
            return _Close(item.rule, item.start_us, item.outcome, item.feeder, item.phase)
        case StreamTrouble():
            return _Trouble(int(item.time_us), item.reason, item.feeder, item.lasting)
        case Quiet():
            return _Quiet(item.after_offset, item.silent)
    raise MessageError(f"{type(item).__name__} is not something to send")


def _from_body(body: _AnyBody) -> Input | Quiet:
    match body:
        case _Phasors():
            return _phasor_block(body)
        case _Samples():
            channels = _decode_channels(bytes(body.channels))
            values = _rows(body.values, _SAMPLE, len(channels), "values")
            return SampleBlock(_checked(body.start_us), body.rate_hz, channels, values)
        case _PackedSamples():
            return _unpacked_block(body)
        case _End():
            return EndOfRecording()
        case _Reset():
            return ResetBaseline(body.feeder, body.ordered_us)
        case _Close():
            return CloseAlert(body.rule, body.feeder, body.phase, body.start_us, body.outcome)
        case _Trouble():
            return StreamTrouble(_checked(body.time_us), body.reason, body.feeder, body.lasting)
        case _Quiet():
            return Quiet(body.after_offset, body.silent)


def _unpacked_block(body: _PackedSamples) -> SampleBlock:
    channels = _decode_channels(bytes(body.channels))
    if len(body.columns) != len(channels):
        raise MessageError(f"malformed: {len(body.columns)} columns for {len(channels)} channels")
    if 4 * body.rows * len(channels) > MAX_MESSAGE_BYTES:
        raise MessageError(f"oversized: unpacked, it is over {MAX_MESSAGE_BYTES} bytes")
    values = unpack(body.columns, body.rows)
    return SampleBlock(_checked(body.start_us), body.rate_hz, channels, values)


def _phasor_block(body: _Phasors) -> PhasorBlock:
    channels = _decode_channels(bytes(body.channels))
    times_us = _rows(body.times_us, _TIME, 1, "times_us").ravel()
    values = _rows(body.values, _PHASOR, len(channels), "values")
    if len(values) != len(times_us):
        raise MessageError(f"malformed: {len(times_us)} times for {len(values)} frames")
    _checked(times_us.item(0))
    if len(times_us) > 1:  # For a single frame, this would cost as much as all the rest.
        _checked(times_us.item(-1))
        if (times_us[1:] <= times_us[:-1]).any():
            raise MessageError("malformed: times_us must rise")
    return PhasorBlock(times_us, channels, values)


def _checked(time_us: int) -> int:
    if time_us not in _TIMES_US:
        raise MessageError("wild clock: the date is outside the years 1700 to 2199")
    return time_us


@lru_cache(maxsize=16384)
def _decode_channels(raw: bytes) -> tuple[Channel, ...]:
    """A device sends the same list every time, and reading it costs more than its samples do."""
    if len(raw) > MAX_CHANNEL_LIST_BYTES:
        raise MessageError(f"oversized: the channel list is over {MAX_CHANNEL_LIST_BYTES} bytes")
    if not (entries := msgspec.msgpack.decode(raw, type=list[_Channel])):
        raise MessageError("malformed: no channels")
    return tuple(Channel(c.role, c.feeder, c.point, c.name) for c in entries)


def _rows(data: memoryview, dtype: np.dtype[Any], width: int, field: str) -> Any:
    row_bytes = width * dtype.itemsize
    if not data or len(data) % row_bytes:
        raise MessageError(f"malformed: {field} has {len(data)} bytes, and a row takes {row_bytes}")
    return np.ndarray((len(data) // row_bytes, width), dtype, data)


def _bytes_of(array: Any, dtype: np.dtype[Any]) -> memoryview:
    return np.ascontiguousarray(array, dtype).reshape(-1).view(np.uint8).data
