"""A source is whatever sends one list of channels: a feeder's device, or a whole busbar's."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from processors.arrays import Integers
from processors.blocks import PHASE_VOLTAGES, Channel, Role
from processors.site import BUS
from processors.units import SECOND_US
from streams.kafka.alignment.pieces import Piece, feeders_of

Layout = tuple[tuple[Channel, ...], list[slice | Integers]]

SILENT_US = 10 * SECOND_US
"""A source missing from this much of its busbar's data is named, and no longer waited for."""


@dataclass(eq=False)
class StreamSource:
    channels: tuple[Channel, ...]
    pieces: list[Piece] = field(default_factory=list)
    """Waiting, in order of time."""
    step_us: float = 0
    """Between rows; 0 until a source of single frames has sent two."""
    span_us: float = 0
    """Of its latest piece."""
    previous_us: int | None = None
    missing_us: float = 0
    missed_until_us: int | None = None
    awaited: bool = True
    late_us: int = 0
    """How far behind the busbar its latest piece was, if that came too late."""

    def add(self, piece: Piece) -> None:
        if piece.rate_hz:
            self.step_us = 1e6 / piece.rate_hz
        elif len(piece.times_us) > 1:
            self.step_us = int((piece.times_us[1:] - piece.times_us[:-1]).min())
        elif self.previous_us is not None and (gap_us := abs(piece.first_us - self.previous_us)):
            self.step_us = min(self.step_us or gap_us, gap_us)
        self.span_us = piece.last_us - piece.first_us + self.step_us
        self.previous_us, self.missing_us, self.awaited = piece.last_us, 0, True
        self.late_us = 0
        place = len(self.pieces)
        while place and self.pieces[place - 1].first_us > piece.first_us:
            place -= 1
        self.pieces.insert(place, piece)

    def holds(self, piece: Piece) -> bool:
        if not self.pieces or piece.last_us > self.pieces[-1].last_us:
            return False
        return any(p.first_us <= piece.first_us and piece.last_us <= p.last_us for p in self.pieces)

    def is_succeeded_by(self, piece: Piece) -> bool:
        """Whether a piece with a new list of channels is from the same device, reconfigured."""
        return (
            self.previous_us is not None
            and piece.first_us > self.previous_us
            and set(feeders_of(self.channels)) <= set(piece.feeders)
            and not set(self.channels).isdisjoint(piece.channels)
        )

    def join_pieces(self) -> None:
        """Make one piece of each run of phasors that has no hole."""
        if len(self.pieces) > 1:
            runs, longest_us = [[self.pieces[0]]], 1.25 * self.step_us
            for before, piece in pairwise(self.pieces):
                follows = 0 < piece.first_us - before.last_us <= longest_us
                if follows and not (piece.rate_hz or before.rate_hz):
                    runs[-1].append(piece)
                else:
                    runs.append([piece])
            self.pieces = [Piece.joining(run) for run in runs]

    def reach_us(self, cursor_us: int) -> int:
        """How far its pieces run on from the cursor without a hole."""
        for piece in self.pieces:
            if piece.first_us - cursor_us > 1.25 * self.step_us:
                break
            cursor_us = max(cursor_us, piece.last_us + piece.slack_us)
        return cursor_us

    def discard_before(self, cursor_us: int) -> None:
        self.pieces = [piece for piece in self.pieces if piece.last_us >= cursor_us]


def rank(source: StreamSource) -> tuple[bool, bool, list[tuple[str, str, str]]]:
    """Voltages first, and never by order of arrival."""
    channels = source.channels
    has_voltages = any(c.feeder == BUS and c.role in PHASE_VOLTAGES for c in channels)
    names = [(c.feeder, c.point or "", c.role.value) for c in channels]
    return not has_voltages, BUS not in feeders_of(channels), names


def layout(sources: list[StreamSource]) -> Layout:
    """The busbar's channels, and where each source's go. A signal sent twice has one column."""
    columns: dict[tuple[Channel, object], int] = {}
    places: list[slice | Integers] = []
    for source in sources:
        keys = [(c, c.name if c.role is Role.OTHER else None) for c in source.channels]
        own = [columns.setdefault(key, len(columns)) for key in keys]
        in_a_row = own == list(range(own[0], own[0] + len(own)))
        places.append(slice(own[0], own[-1] + 1) if in_a_row else np.array(own))
    return tuple(channel for channel, _ in columns), places
