"""A busbar's live stream: which of its devices' clocks are believed, and when."""

from dataclasses import dataclass, field

from processors.blocks import ClockSetBack, EndOfRecording, StreamTrouble
from processors.site import BUS
from processors.units import HOUR_US, MINUTE_US, SECOND_US
from streams.kafka.alignment import clocks
from streams.kafka.alignment.aligned import Aligned
from streams.kafka.alignment.detour import PATIENCE_US, Detour, Marks
from streams.kafka.alignment.pieces import Piece
from streams.kafka.alignment.quality import Quality
from streams.kafka.alignment.timeline import MAX_WAITING_BYTES, MAX_WAITING_PIECES, Timeline

_MAX_JUMPS_IN_A_BATCH = 16
_REMINDER_US = MINUTE_US


@dataclass
class LiveAligner:
    timeline: Timeline = field(default_factory=Timeline)
    quarantine: clocks.Quarantine = field(default_factory=clocks.Quarantine)
    quality: Quality = field(default_factory=Quality)
    named_us: dict[str, int] = field(default_factory=dict)
    """When each feeder's clock was last reported."""
    silent: bool = False
    marks: Marks = field(default_factory=Marks)
    detour: Detour | None = None

    @property
    def is_open(self) -> bool:
        """Whether more live data is expected."""
        return self.timeline.newest_us is not None

    def take_live(self, piece: Piece, arrived_us: int, aligned: Aligned) -> None:
        parts = piece.cut_at_gaps(HOUR_US)
        if len(parts) > _MAX_JUMPS_IN_A_BATCH:
            reason = clocks.describe(piece, "and jumps by hours")
            self._reject_clock(piece, reason, arrived_us, aligned)
            return
        for part in parts:
            self._admit(part, arrived_us, aligned)
            self._settle(arrived_us, aligned, everything=False)

    def flush_live(self, arrived_us: int, aligned: Aligned) -> None:
        """Nothing more is coming for now, so decide on what there is."""
        if (detour := self.detour) and self._is_a_step(detour, now=True):
            self._follow(detour, arrived_us, aligned)
        self._leave_detour(aligned)
        self._settle(arrived_us, aligned, everything=True)

    def end_live(self, arrived_us: int, aligned: Aligned) -> int | None:
        """Gives how far the stream had come."""
        self.flush_live(arrived_us, aligned)
        if (until_us := self.timeline.cursor_us) is not None and self.is_open:
            aligned.inputs.append(EndOfRecording())
        self._start_afresh()
        return until_us

    def _admit(self, piece: Piece, arrived_us: int, aligned: Aligned) -> None:
        if clocks.overrules(piece, self.timeline, arrived_us):
            self._abandon_timeline(arrived_us, aligned)
        timeline = self.timeline
        if reason := clocks.why_impossible(piece, timeline, arrived_us):
            self._reject_clock(piece, reason, arrived_us, aligned)
            self._turn_aside(piece, arrived_us, aligned)
        elif clocks.jumps(piece, timeline):
            aligned.heard = True
            self.quarantine.hold(piece, timeline)
            if majority := self.quarantine.outvote(timeline):
                self._abandon_timeline(arrived_us, aligned)
                for held in reversed(majority):
                    self._admit(held, arrived_us, aligned)
        elif not self._add(piece, aligned):
            self._turn_aside(piece, arrived_us, aligned)

    def _add(self, piece: Piece, aligned: Aligned) -> bool:
        timeline, marks = self.timeline, self.marks
        before_us = timeline.newest_us
        if not timeline.add(piece, aligned, self.quality):
            return False
        aligned.heard = True
        if self.detour and timeline.newest_us != before_us:
            self._leave_detour(aligned)
        if timeline.is_led_by(piece):
            overlaps = marks.newest_us is not None and piece.first_us <= marks.newest_us - SECOND_US
            if overlaps and marks.agree_with(piece) is False:
                self._tell_of_overlap(aligned)
            marks.add(piece)
        return True

    def _settle(self, arrived_us: int, aligned: Aligned, *, everything: bool) -> None:
        if self.quarantine.pieces:
            sound, wild = self.quarantine.judge(self.timeline, now=everything)
            for piece in wild:
                reason = clocks.describe(piece, "unlike the rest of the busbar")
                self._reject_clock(piece, reason, arrived_us, aligned)
            if sound:
                self.timeline.forget_rates()  # What looked like a gap may be a slower rate.
            for piece in sound:
                self._add(piece, aligned)
        self.timeline.release(aligned, self.quality, everything=everything)

    def _turn_aside(self, piece: Piece, arrived_us: int, aligned: Aligned) -> None:
        """If the busbar goes on like this and the old time does not, its clock has been set."""
        timeline = self.timeline
        leads = timeline.is_led_by(piece)
        repeats = self.marks.agree_with(piece) if leads else None
        detour = self.detour = self.detour or Detour()
        detour.hold(
            piece,
            max(timeline.wait_us, MINUTE_US) + piece.last_us - piece.first_us,
            leads=leads or self.silent or not self.is_open,
            is_new=None if repeats is None else not repeats,
        )
        aligned.heard |= detour.led and detour.is_new is not False and detour.span_us > 0
        if self._is_a_step(detour, now=False):
            self._follow(detour, arrived_us, aligned)
        elif _is_full(detour):
            self.detour = None

    def _is_a_step(self, detour: Detour, *, now: bool) -> bool:
        if not detour.led or detour.is_new is False:
            return False
        is_new = detour.is_new or (now and not self.marks.are_near(detour.pieces[0].first_us))
        needed_us = min(self.timeline.wait_us, PATIENCE_US) if is_new else PATIENCE_US
        if detour.span_us < needed_us and not _is_full(detour):
            return False
        awaited = sum(source.awaited for source in self.timeline.sources)
        return self.silent or 2 * len({piece.channels for piece in detour.pieces}) > awaited

    def _follow(self, detour: Detour, arrived_us: int, aligned: Aligned) -> None:
        self.detour = None
        self._abandon_timeline(arrived_us, aligned)
        for piece in detour.pieces:
            self._add(piece, aligned)

    def _leave_detour(self, aligned: Aligned) -> None:
        if self.detour and self.detour.is_new:
            self._tell_of_overlap(aligned)
        self.detour = None

    def _tell_of_overlap(self, aligned: Aligned) -> None:
        reason = (
            "new values came for moments that had passed, as when a clock is set back,"
            " and were dropped"
        )
        aligned.inputs.append(StreamTrouble(self.timeline.now_us or 0, reason, lasting=True))

    def _abandon_timeline(self, arrived_us: int, aligned: Aligned) -> None:
        old = self.timeline
        if old.cursor_us is None:
            self._start_afresh()
            for piece in (piece for source in old.sources for piece in source.pieces):
                reason = clocks.describe(piece, "unlike the rest of the busbar")
                self._reject_clock(piece, reason, arrived_us, aligned)
        else:
            self._settle(arrived_us, aligned, everything=True)
            aligned.inputs.append(ClockSetBack())
            self._start_afresh()

    def _start_afresh(self) -> None:
        self.timeline, self.quarantine = Timeline(rules=self.timeline.rules), clocks.Quarantine()
        self.marks, self.detour = Marks(), None

    def _reject_clock(self, piece: Piece, reason: str, arrived_us: int, aligned: Aligned) -> None:
        aligned.reject(piece, reason, self.quality)
        self.named_us = {f: t for f, t in self.named_us.items() if arrived_us - t < _REMINDER_US}
        time_us = self.timeline.now_us or arrived_us
        for feeder in [BUS] if BUS in piece.feeders else piece.feeders:
            if feeder not in self.named_us:
                self.named_us[feeder] = arrived_us
                aligned.inputs.append(StreamTrouble(time_us, reason, feeder))


def _is_full(detour: Detour) -> bool:
    return detour.size_bytes > MAX_WAITING_BYTES or len(detour.pieces) > MAX_WAITING_PIECES // 2
