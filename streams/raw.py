"""Data as a recorder gives it, before anyone has said which channel is what."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from processors.arrays import Integers, Phasors, Reals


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


RawChunk = RawSamples | RawPhasors


@dataclass(frozen=True, kw_only=True)
class RawRecording:
    path: str
    format: str
    station: str = ""
    frequency_hz: float | None = None
    channels: tuple[RawChannel, ...]
    samples: int | None = None
    """How many instants, where a header says so."""
    warnings: tuple[str, ...] = ()
    chunks: Callable[[], Iterator[RawChunk]]
    """Reads from the start each time it is called, in bounded memory."""
