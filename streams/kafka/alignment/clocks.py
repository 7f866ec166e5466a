"""Keeps a device with a wild clock from dragging its busbar's time along."""

from dataclasses import dataclass, field

from processors.units import DAY_US, HOUR_US, MINUTE_US, YEAR_2000_US
from streams.clock import iso_time
from streams.kafka.alignment.pieces import Piece
from streams.kafka.alignment.timeline import MAX_WAITING_BYTES, MAX_WAITING_PIECES, Timeline


def why_impossible(piece: Piece, timeline: Timeline, arrived_us: int) -> str | None:
    """For a time that is believed only once the whole busbar has kept to it."""
    if piece.first_us < YEAR_2000_US and not _continues(piece, timeline):
        return describe(piece, "a clock that was never set")
    tomorrow_us = arrived_us + DAY_US
    # A simulation that runs faster than the clock gets there step by step.
    if piece.first_us > tomorrow_us and not (
        (timeline.newest_us or 0) > tomorrow_us or _continues(piece, timeline)
    ):
        return describe(piece, "more than a day ahead of the broker's clock")
    if timeline.cursor_us is not None and piece.last_us < (timeline.origin_us or 0) - HOUR_US:
        return describe(piece, "long before the rest of the busbar's stream began")
    return None


def _continues(piece: Piece, timeline: Timeline) -> bool:
    newest_us = timeline.newest_us
    return (
        newest_us is not None
        and abs(piece.first_us - newest_us) <= DAY_US
        and not jumps(piece, timeline)
    )


def overrules(piece: Piece, timeline: Timeline, arrived_us: int) -> bool:
    """Whether the piece agrees with the broker's clock, and shows that the timeline is wrong."""
    if timeline.newest_us is None or abs(piece.last_us - arrived_us) > MINUTE_US:
        return False
    ahead_us = timeline.newest_us - piece.last_us
    if ahead_us <= 2 * MINUTE_US:
        return ahead_us < -DAY_US
    return ahead_us > 2 * MINUTE_US + timeline.wait_us


def jumps(piece: Piece, timeline: Timeline) -> bool:
    """Ahead; or behind, from a new source while it is still open whose time counts."""
    if timeline.newest_us is None:
        return False
    ahead_us = piece.first_us - timeline.newest_us
    if abs(ahead_us) <= timeline.rules.wait_us:
        return False
    if ahead_us < 0 and (timeline.cursor_us is not None or timeline.source(piece.channels)):
        return False
    return abs(ahead_us) > timeline.wait_us


def describe(piece: Piece, comparison: str) -> str:
    return f"wild clock: it reads {iso_time(piece.first_us)}, {comparison}"


@dataclass
class Quarantine:
    """Pieces that jumped. Either the busbar had a gap, or their device's clock is wrong.

    If the old time runs on without them, it is the clock. If most sources follow them, a gap.
    """

    pieces: list[Piece] = field(default_factory=list)
    size_bytes: int = 0
    since_us: int = 0
    """Where the timeline stood when the first was held."""

    def hold(self, piece: Piece, timeline: Timeline) -> None:
        if not self.pieces:
            self.since_us = timeline.newest_us or 0
        self.pieces.append(piece)
        self.size_bytes += piece.values.nbytes

    def outvote(self, timeline: Timeline) -> list[Piece]:
        """At the start of a stream, the pieces of more new sources than were heard before them."""
        if not self.pieces or timeline.cursor_us is not None:
            return []
        last_us, wait_us = self.pieces[-1].first_us, timeline.wait_us
        agreeing = [p for p in self.pieces if abs(p.first_us - last_us) <= wait_us]
        voters = {p.channels for p in agreeing} - {s.channels for s in timeline.sources}
        return self._take() if len(voters) > len(timeline.sources) else []

    def judge(self, timeline: Timeline, *, now: bool) -> tuple[list[Piece], list[Piece]]:
        """The sound pieces and the wild ones; neither while it is too early to tell."""
        if not self.pieces:
            return [], []
        moved_us, wait_us = (timeline.newest_us or 0) - self.since_us, timeline.wait_us
        if moved_us > wait_us:
            return [], self._take()
        own = [p for p in self.pieces if p.channels == self.pieces[-1].channels]
        first_us, last_us = min(p.first_us for p in own), max(p.first_us for p in own)
        reach_us = max(wait_us, *(p.last_us - p.first_us for p in own))
        near = [p for p in self.pieces if first_us - reach_us <= p.first_us <= last_us + reach_us]
        followed = 2 * len({p.channels for p in near}) > sum(s.awaited for s in timeline.sources)
        full = self.size_bytes > MAX_WAITING_BYTES or len(self.pieces) > MAX_WAITING_PIECES // 10
        if last_us - first_us > (1 if followed else 10) * wait_us or full:
            return near, [p for p in self._take() if p not in near]
        if now:
            sound = near if followed and (not moved_us or len(near) > 1) else []
            return sound, [p for p in self._take() if p not in sound]
        return [], []

    def _take(self) -> list[Piece]:
        pieces, self.pieces, self.size_bytes = self.pieces, [], 0
        return pieces
