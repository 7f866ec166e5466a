"""Follows faults frame by frame, and those that the episodes report, into alerts."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from processors.events import Event, EventKind
from processors.frames import Frames
from processors.monitoring.faults.frame_faults import FrameFaults, FrameFaultState
from processors.monitoring.faults.recurrence import RecurrenceRules, RecurrenceState
from processors.monitoring.faults.sustained import SustainedRule, SustainedState
from processors.monitoring.healthy import Healthy
from processors.monitoring.ledger import Ledger
from processors.results import Results


@dataclass
class FaultState:
    frame_faults: FrameFaultState = field(default_factory=FrameFaultState)
    sustained: SustainedState = field(default_factory=SustainedState)
    recurrence: RecurrenceState = field(default_factory=RecurrenceState)


class FaultWatch:
    def __init__(
        self, ledger: Ledger, state: FaultState, healthy: Callable[[str], Healthy]
    ) -> None:
        self._state = state
        self._sustained = SustainedRule(ledger, state.sustained)
        self._faults = FrameFaults(ledger, healthy, self._sustained, state.frame_faults)
        self._recurrence = RecurrenceRules(ledger, state.recurrence)

    @property
    def standing(self) -> Event | None:
        return self._faults.standing

    @property
    def arcing(self) -> bool:
        return self._faults.arcing

    @property
    def sustained(self) -> bool:
        return self._sustained.active

    def stood_since(self, time_us: int) -> bool:
        return self._faults.stood_since(time_us)

    def take_strikes(self) -> dict[str, int]:
        return self._recurrence.take_strikes()

    def advance(self, frames: Frames, live_v: float) -> None:
        for event in self._faults.watch(frames, live_v):
            self._recurrence.observe(event)

    def expire(self, now_us: int) -> None:
        self._recurrence.expire(now_us)

    def observe(self, event: Event) -> None:
        """An event from the sample episodes."""
        self._sustained.expire(event.start_us)
        whole = event
        if event.kind is EventKind.EARTH_FAULT:
            whole = self._faults.observe(event)
            self._sustained.observe(whole, event.end_us)
        over = not (event.ongoing or whole.ongoing)
        if over and event.kind in (EventKind.EARTH_FAULT, EventKind.RINGING):
            self._recurrence.observe(whole)

    def without_repeats(self, found: Results) -> Results:
        """The episodes' results, less the faults that `observe` will join to one from phasors."""
        known = {e.id: whole.id for e in found.events if (whole := self._faults.known_as(e))}
        return replace(
            found,
            events=[event for event in found.events if event.id not in known],
            waveforms=[
                replace(w, event_id=known.get(w.event_id, w.event_id)) for w in found.waveforms
            ],
        )

    def forget(self, feeder: str | None) -> None:
        self._recurrence.forget(feeder)

    def finish(self) -> None:
        self._faults.finish()
        self._sustained.expire(None)

    def count(self, event: Event, now_us: int) -> None:
        """For recurrence alone: an event from a recording, which may be early or late."""
        if event.kind in (EventKind.EARTH_FAULT, EventKind.RINGING) and not event.ongoing:
            self._recurrence.count(event, now_us)

    def revise(self, earlier: Event, joint: Event) -> None:
        """In place of `observe`, for an event that further recordings have added to."""
        self._recurrence.withdraw(earlier)
        self.observe(joint)

    def rename(self, old: str, new: str) -> None:
        self._faults.finish()
        self._recurrence.rename(old, new)

    def rewind(self, to_us: int) -> None:
        """The clock has stepped, and the next frame bears `to_us`."""
        self._faults.finish()
        frames, sustained = self._state.frame_faults, self._state.sustained
        frames.last_us = frames.last_faulted_us = frames.last_sampled_us = None
        frames.episode = frames.spliced = None
        sustained.gone_since_us = sustained.cleared_span_us = None
        self._recurrence.rewind(to_us)
