"""What a partition's worker has to remember that is no busbar's state."""

from dataclasses import dataclass, field

from processors.state import decode_state, encode_state

_VERSION = 1
_MARK = b"\xff"
"""No UTF-8 holds it, so no substation's id does."""


@dataclass
class Logbook:
    """It is saved as soon as it changes, even while checkpoints wait for the store."""

    partitions: int = 0
    """How many the topic had when its busbars' states were last gathered. 0: never."""
    begun_us: int = 0
    """Resets ordered before this were meant for state that is gone."""
    resets: list[int] = field(default_factory=list)
    """Those that have been written to the topic."""
    stores: dict[str, str] = field(default_factory=dict)
    """The identity that the store had, under its location: moving to another is no loss."""
    notices: dict[str, bytes] = field(default_factory=dict)
    """For each substation, what the notifier has sent lately and has yet to deliver."""

    @classmethod
    def read(cls, saved: bytes | None) -> "Logbook":
        return decode_state(saved, cls, _VERSION) if saved else cls()

    def save(self) -> bytes:
        return encode_state(self, _VERSION)


def logbook_key(partition: int) -> bytes:
    return _MARK + b"logbook-%d" % partition


def is_logbook(key: bytes) -> bool:
    return key.startswith(_MARK)
