"""Where a source sends its data: into Kafka, or straight to the embedded runner."""

from typing import Protocol

from processors.blocks import Input


class Sink(Protocol):
    def send(self, substation: str, item: Input) -> None:
        """Take the next input of a substation; blocks while the far end is behind."""

    def flush(self) -> None:
        """Return once everything sent so far is safe."""

    def close(self) -> None:
        """Flush, and let go of connections and files."""
