"""What the stores keep, as compressed bytes, the same in both stores."""

import dataclasses
import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import msgspec
import numpy as np

from processors.alerts import Alert, Status
from processors.blocks import Channel, SampleBlock
from processors.results import Waveform
from processors.site import Substation
from streams.errors import StoreError

MAX_WAVEFORM_VALUES = 400_000
STAGES = (Status.RAISED, Status.ESCALATED, Status.CLEARED)
"""Of two reports of an alert at one instant, the later stage stands."""
_CHOICES = ("recordings_only", "thresholds", "formerly")
"""What a site file leaves out of these is not unknown: it is the default."""

Item = TypeVar("Item")


class Report(NamedTuple):
    """An alert as a processor last reported it."""

    alert: Alert
    is_of_first_release: bool = False


@dataclass(frozen=True)
class _AddedFields:
    recorded: bool | None = None


@dataclass(frozen=True)
class _StoredWaveform:
    substation: str
    event_id: str
    start_us: int
    rate_hz: float
    channels: tuple[Channel, ...]
    samples: int
    planes: bytes
    """float32 as [byte, channel, sample]: neighbours' exponents agree, and so compress well."""


def pack(item: object) -> bytes:
    """A dataclass as MessagePack, which unlike JSON keeps NaN and infinity."""
    return zlib.compress(msgspec.msgpack.encode(item, enc_hook=_plain_number), level=1)


def unpack(data: bytes, kind: type[Item]) -> Item:
    """A field added since it was written takes its default. Bytes after the end are ignored."""
    try:
        return msgspec.msgpack.decode(zlib.decompress(data), type=kind, strict=False)
    except (zlib.error, msgspec.DecodeError) as error:
        raise StoreError(
            f"the store holds a record that is damaged or from a later release: {error}"
        ) from error


def unpack_report(data: bytes) -> Report:
    return Report(unpack(data, Alert), unpack(data, _AddedFields).recorded is None)


def pack_waveform(waveform: Waveform) -> bytes:
    """Samples past `MAX_WAVEFORM_VALUES` are left off the end."""
    block = waveform.block
    kept = block.values[: MAX_WAVEFORM_VALUES // max(len(block.channels), 1)]
    planes = np.ascontiguousarray(kept.T, "<f4").view(np.uint8).reshape(-1, 4).T.tobytes()
    header = (waveform.substation, waveform.event_id, block.start_us, block.rate_hz)
    return pack(_StoredWaveform(*header, block.channels, len(kept), planes))


def unpack_waveform(data: bytes) -> Waveform:
    stored = unpack(data, _StoredWaveform)
    floats = np.frombuffer(stored.planes, np.uint8).reshape(4, -1).T.copy().view("<f4")
    values = floats.reshape(len(stored.channels), stored.samples).T.copy()
    block = SampleBlock(stored.start_us, stored.rate_hz, stored.channels, values)
    return Waveform(stored.substation, stored.event_id, block)


def to_register(substation: Substation, stored: Substation | None, is_listed: bool) -> Substation:
    """Filled in from what is stored, so that a run with no site file erases nothing."""
    bare = Substation(id=substation.id)
    unknown: dict[str, Any] = {
        field.name: getattr(stored or bare, field.name)
        for field in dataclasses.fields(bare)
        if getattr(substation, field.name) == getattr(bare, field.name)
        and not (is_listed and field.name in _CHOICES)
    }
    unknown["distance_weights"] = None  # large, and of use only to a processor
    return dataclasses.replace(substation, **unknown)


def _plain_number(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(f"{type(value).__name__} cannot be stored")
