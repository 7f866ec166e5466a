"""Each chunk of a recording, with the one after it."""

from collections.abc import Iterator
from typing import TypeVar

from streams.errors import RecordingError

Chunk = TypeVar("Chunk")


def with_following(chunks: Iterator[Chunk]) -> Iterator[tuple[Chunk, Chunk | None]]:
    """Damage further on does not cost the chunk before it."""
    chunk = next(chunks, None)
    while chunk is not None:
        try:
            following = next(chunks, None)
        except RecordingError:
            yield chunk, None
            raise
        yield chunk, following
        chunk = following
