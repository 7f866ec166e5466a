"""What both protocols are decoded into, whether they come from the wire or from a capture."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from streams.raw import RawChannel, RawChunk, RawRecording

Problems = Counter[str]
"""What was skipped or blanked, and how often. Each key reads on from its count."""


@dataclass(frozen=True, kw_only=True)
class Header:
    """What a stream holds. It changes when its device is reconfigured."""

    stream: str
    """Tells it from the other streams of its source."""
    format: str
    station: str
    frequency_hz: float | None
    channels: tuple[RawChannel, ...]

    def recording(
        self,
        path: str,
        chunks: Callable[[], Iterator[RawChunk]],
        samples: int | None = None,
        warnings: tuple[str, ...] = (),
    ) -> RawRecording:
        return RawRecording(
            path=path,
            format=self.format,
            station=self.station,
            frequency_hz=self.frequency_hz,
            channels=self.channels,
            samples=samples,
            warnings=warnings,
            chunks=chunks,
        )


@dataclass(frozen=True, eq=False)
class StreamBatch:
    header: Header
    chunk: RawChunk
    rewound: bool = False
    """The stream's clock was set back just before this chunk."""


def describe(problems: Problems) -> tuple[str, ...]:
    return tuple(f"{count} {what}" for what, count in problems.items() if count)
