"""What a checkpoint keeps of one busbar, and in what form."""

from dataclasses import dataclass, field

import cramjam

from processors.aggregates import OpenPeriod
from processors.errors import StateError
from processors.readings import Table
from processors.state import decode_state, encode_state
from streams.kafka.alignment.aligner import Aligner

_PLAIN_VERSION = 1
_COMPRESSED_VERSION = 2
"""Version 1 inside a zstd frame. A week of history is sent again with every checkpoint."""


@dataclass
class SavedBusbar:
    offset: int = -1
    """Of the last message applied. Being saved with the state makes redelivery harmless."""
    arrived_us: int = 0
    heard_offset: int = -1
    """Of the last message that showed the busbar to be alive."""
    aligner: Aligner = field(default_factory=Aligner)
    periods: dict[Table, OpenPeriod] = field(default_factory=dict)
    processor: bytes | None = None
    heard_us: int = 0
    substation: str | None = None
    """Whose it is. After a renaming, the offsets are those of another key."""

    def encode(self) -> bytes:
        plain = encode_state(self, _PLAIN_VERSION)
        return bytes([_COMPRESSED_VERSION]) + bytes(cramjam.zstd.compress(plain, level=1))

    @classmethod
    def decode(cls, data: bytes) -> "SavedBusbar":
        version = data[0] if data else 0
        if version > _COMPRESSED_VERSION:
            raise StateError(f"saved state has format version {version}, of a later release")
        if version == _COMPRESSED_VERSION:
            try:
                data = bytes(cramjam.zstd.decompress(data[1:]))
            except cramjam.DecompressionError as error:
                raise StateError(f"saved state is damaged: {error}") from error
        return decode_state(data, cls, _PLAIN_VERSION)
