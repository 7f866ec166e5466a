"""A block of samples as COMTRADE 1999 with 16-bit binary data, which every viewer opens."""

import re
from pathlib import Path

import numpy as np

from processors.arrays import Reals
from processors.blocks import Channel, Role, SampleBlock
from processors.site import BUS
from streams.channels.declared import declaration
from streams.clock import to_datetime

_FULL_SCALE = 32767
_MISSING = -32768
# The usual name, the phase and the unit.
_LABELS = {
    Role.UA: ("UL1", "A", "V"),
    Role.UB: ("UL2", "B", "V"),
    Role.UC: ("UL3", "C", "V"),
    Role.U0: ("U0", "N", "V"),
    Role.IA: ("IL1", "A", "A"),
    Role.IB: ("IL2", "B", "A"),
    Role.IC: ("IL3", "C", "A"),
    Role.IR: ("IN", "N", "A"),
    Role.BREAKER: ("CB closed", "", ""),
    Role.OTHER: ("other", "", ""),
}


def to_comtrade(
    block: SampleBlock,
    station: str,
    frequency_hz: float | None = None,
    trigger_us: int | None = None,
) -> tuple[str, bytes]:
    """The text of the .cfg (save it as UTF-8) and the bytes of the .dat. Times are UTC."""
    is_contact = np.array([channel.role is Role.BREAKER for channel in block.channels], bool)
    analogs = [channel for channel in block.channels if channel.role is not Role.BREAKER]
    contacts = [channel for channel in block.channels if channel.role is Role.BREAKER]
    values = block.values[:, ~is_contact]
    peaks = np.abs(values).max(axis=0, where=np.isfinite(values), initial=0).astype(float)
    steps = np.where(peaks > 0, peaks / _FULL_SCALE, 1.0)
    # Timestamps have 32 bits, which at 1 µs last 71 minutes.
    tick_us = 1 + (block.end_us - block.start_us) // 2**31
    lines = [
        f"{_field(station)},zeroseq,1999",
        f"{len(block.channels)},{len(analogs)}A,{len(contacts)}D",
        *(_analog_line(n + 1, channel, steps[n]) for n, channel in enumerate(analogs)),
        *(f"{n},{_identity(channel)},0" for n, channel in enumerate(contacts, 1)),
        f"{frequency_hz or 0:g}",
        "1",
        f"{block.rate_hz:.12g},{len(values)}",
        _timestamp(block.start_us),
        _timestamp(block.start_us if trigger_us is None else trigger_us),
        "BINARY",
        str(tick_us),
    ]
    data = _records(values / steps, block.values[:, is_contact], 1e6 / block.rate_hz / tick_us)
    return "\r\n".join(lines) + "\r\n", data


def write_comtrade(
    path: Path, block: SampleBlock, station: str, frequency_hz: float | None = None
) -> None:
    """Write `path`, a .cfg, and the .dat beside it."""
    config, data = to_comtrade(block, station, frequency_hz)
    path.with_suffix(".dat").write_bytes(data)
    path.write_bytes(config.encode())


def channel_name(channel: Channel) -> str:
    """What a channel is called in the file: its own name, or one such as `F1 IN`."""
    place = [] if channel.feeder == BUS else [channel.feeder, channel.point or ""]
    return _field(channel.name or " ".join(filter(None, [*place, _LABELS[channel.role][0]])))


def _identity(channel: Channel) -> str:
    return f"{channel_name(channel)},{_LABELS[channel.role][1]},{declaration(channel)}"


def _analog_line(number: int, channel: Channel, step: float) -> str:
    unit = _LABELS[channel.role][2]
    return f"{number},{_identity(channel)},{unit},{step:.9g},0,0,-32767,32767,1,1,P"


def _field(text: str) -> str:
    """The format has no way to quote a comma or a line break."""
    return re.sub(r"[,\x00-\x1f]+", " ", text).strip()


def _timestamp(time_us: int) -> str:
    return to_datetime(time_us).strftime("%d/%m/%Y,%H:%M:%S.%f")


def _records(counts: Reals, contacts: Reals, ticks_per_sample: float) -> bytes:
    index = np.arange(len(counts))
    heads = np.column_stack([index + 1, np.rint(index * ticks_per_sample)]).astype("<u4")
    analog = np.where(np.isfinite(counts), np.rint(counts), _MISSING).astype("<i2", order="C")
    bits = np.pad(contacts > 0.5, ((0, 0), (0, -contacts.shape[1] % 16)))
    status = np.packbits(bits, axis=1, bitorder="little")
    return np.hstack([heads.view(np.uint8), analog.view(np.uint8), status]).tobytes()
