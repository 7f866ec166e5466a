"""What a PMU's client and an interface reader have in common."""

from typing import Protocol

from streams.live.batches import Problems, StreamBatch

BATCH_S = 0.25
"""How long frames are gathered before they are passed on."""
START_UP_S = 10.0
"""A source that sends nothing for this long after the start is taken for a wrong address."""


class LiveSource(Protocol):
    name: str
    problems: Problems

    def poll(self) -> list[StreamBatch]:
        """What arrives in the next `BATCH_S`. Raises `SourceError` only if nothing ever has."""

    def close(self) -> list[StreamBatch]:
        """Let go of the network, and return what was still held back."""
