"""Data as a recorder gives it, before anyone has said which channel is what."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from processors.arrays import Flags, Integers, Phasors, Reals


@dataclass(frozen=True, kw_only=True)
class RawChannel:
    name: str
    unit: str = ""
    """Of the values as delivered: "V" or "A" (primary, prefix removed), or the file's own text."""
    phase: str = ""
    circuit: str = ""
    """The bay or PMU it belongs to, where the format says."""
    status: bool = False
    """A contact: 0 or 1."""


@dataclass(frozen=True, eq=False)
class RawSamples:
    """Evenly spaced samples, [instant, channel], NaN where missing."""

    start_us: int
    rate_hz: float
    values: Reals


@dataclass(frozen=True, eq=False)
class RawPhasors:
    """RMS phasors, [frame, channel], NaN where missing or flagged bad."""

    times_us: Integers
    values: Phasors
    unlocked: Flags | None = None
    """[frame, channel]: where the clock had no lock, so that angles agree only within a device."""


RawChunk = RawSamples | RawPhasors

ENDS_EARLY = "ends early"
"""The kind of damage that may only be a copy still in progress."""


@dataclass(frozen=True, kw_only=True)
class RawRecording:
    path: str
    format: str
    station: str = ""
    device: str = ""
    """The recorder's own name, where the format has one."""
    frequency_hz: float | None = None
    channels: tuple[RawChannel, ...]
    samples: int | None = None
    """How many instants, where a header says so."""
    warnings: tuple[str, ...] = ()
    chunks: Callable[[], Iterator[RawChunk]]
    """Reads from the start each time it is called, in bounded memory."""
    damage: dict[str, str] = field(default_factory=dict)
    """A sentence for each kind of damage that reading has met so far."""
