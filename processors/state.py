"""Saved state: plain dataclasses and arrays, as versioned MessagePack."""

from typing import Any, TypeVar

import msgspec
import numpy as np

from processors.errors import StateError

State = TypeVar("State")

_ARRAY, _COMPLEX = 1, 2
_LAYOUT = tuple[str, tuple[int, ...], bytes]


def encode_state(state: object, version: int) -> bytes:
    """`state` may hold dataclasses, containers, numbers, text and numeric arrays."""
    return bytes([version]) + msgspec.msgpack.encode(state, enc_hook=_pack)


def decode_state(data: bytes, kind: type[State], version: int) -> State:
    """The inverse of `encode_state`. A field added since takes its default."""
    if data[:1] != bytes([version]):
        found = data[0] if data else "none"
        raise StateError(f"saved state has format version {found}; this release reads {version}")
    try:
        return msgspec.msgpack.decode(
            memoryview(data)[1:], type=kind, ext_hook=_unpack, dec_hook=_coerce
        )
    except (msgspec.DecodeError, ValueError, TypeError) as error:
        raise StateError(f"saved state is damaged: {error}") from error


def _pack(value: object) -> object:
    if isinstance(value, np.ndarray):
        layout = (value.dtype.str, value.shape, value.tobytes())
        return msgspec.msgpack.Ext(_ARRAY, msgspec.msgpack.encode(layout))
    if isinstance(value, complex | np.complexfloating):
        return msgspec.msgpack.Ext(_COMPLEX, np.array(value, "<c16").tobytes())
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(f"{type(value).__name__} cannot be part of saved state")


def _unpack(code: int, data: memoryview) -> object:
    if code == _COMPLEX:
        return complex(np.frombuffer(data, "<c16")[0])
    dtype, shape, raw = msgspec.msgpack.decode(data, type=_LAYOUT)
    return np.frombuffer(raw, dtype).reshape(shape).copy()


def _coerce(kind: type, value: Any) -> object:
    return complex(value) if kind is complex else value
