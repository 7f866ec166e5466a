"""Saved state: plain dataclasses and arrays, as versioned MessagePack."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import msgspec
import numpy as np

from processors.errors import StateError

State = TypeVar("State")
Tree = dict[str, Any]
"""Saved state before it has types: each dataclass is a dict under its field names."""
Upgrades = Mapping[int, Callable[[Tree], None]]
"""By version, the function that turns its tree into that of the next version."""

_ARRAY, _COMPLEX = 1, 2
_LAYOUT = tuple[str, tuple[int, ...], bytes]


def encode_state(state: object, version: int) -> bytes:
    """`state` may hold dataclasses, containers, numbers, text and numeric arrays."""
    return bytes([version]) + msgspec.msgpack.encode(state, enc_hook=_pack)


def decode_state(
    data: bytes, kind: type[State], version: int, upgrades: Upgrades | None = None
) -> State:
    """The inverse of `encode_state`. A field added since takes its default."""
    upgrades = upgrades or {}
    if not data or (data[0] != version and data[0] not in upgrades):
        found = data[0] if data else "none"
        raise StateError(f"saved state has format version {found}; this release reads {version}")
    body: bytes | memoryview = memoryview(data)[1:]
    try:
        for older in range(data[0], version):
            tree = msgspec.msgpack.decode(body, ext_hook=_unpack)
            upgrades[older](tree)
            body = msgspec.msgpack.encode(tree, enc_hook=_pack)
        return msgspec.msgpack.decode(body, type=kind, ext_hook=_unpack, dec_hook=_coerce)
    except (msgspec.DecodeError, ValueError, TypeError, LookupError, AttributeError) as error:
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
