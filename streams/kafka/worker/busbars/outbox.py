"""What processing has produced, until it is safely somewhere else."""

from dataclasses import dataclass, field

from processors.results import Results
from streams.kafka.wire import MAX_MESSAGE_BYTES, Message, encode

MAX_CELLS = 2_000_000


@dataclass(frozen=True)
class DeadLetter:
    key: bytes | None
    value: bytes
    reason: str
    partition: int
    offset: int


@dataclass
class Outbox:
    results: Results = field(default_factory=Results)
    dead_letters: list[DeadLetter] = field(default_factory=list)
    notes: list[tuple[bytes, bytes]] = field(default_factory=list)
    """Keys and values for the measurements topic."""
    losses: list[tuple[int, str]] = field(default_factory=list)
    """How many messages will never be read, and a sentence on why."""
    cells: int = 0
    """About how much memory it takes, in units of four bytes."""

    def add(self, results: Results) -> None:
        self.results.extend(results)
        self.results.spectra.clear()  # No store keeps them.
        self.cells += sum(readings.values.size + 100 for readings in results.readings)
        self.cells += sum(waveform.block.values.size for waveform in results.waveforms)

    def post(self, key: bytes, note: Message) -> None:
        self.notes.append((key, encode(note)))

    def reject(
        self, key: bytes | None, value: bytes, reason: str, partition: int, offset: int
    ) -> None:
        value = value[:MAX_MESSAGE_BYTES]
        letter = DeadLetter(key and key[:1024], value, reason[:1024], partition, offset)
        self.dead_letters.append(letter)
        self.cells += len(value) // 4 + 100

    @property
    def is_full(self) -> bool:
        return self.cells > MAX_CELLS

    @property
    def is_urgent(self) -> bool:
        """Readings alone can wait a moment, to be written in fewer and cheaper requests."""
        return bool(self.results.alerts or self.results.events or self.notes or self.is_full)
