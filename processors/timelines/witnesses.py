"""One event for what both the live stream and a recording beside it have seen.

The live stream's report gives the event its id and its span, whichever of the two came first.
"""

from dataclasses import dataclass, field, replace

from processors.events import Event, EventKind
from processors.monitoring.faults.recorded import joined, overlaps
from processors.results import Results, Waveform
from processors.site import BUS
from processors.units import MINUTE_US

_OF_ONE_FEEDER = (EventKind.BREAKER_OPENED, EventKind.BREAKER_CLOSED, EventKind.BROKEN_CONDUCTOR)
_AS_STRONG = 0.5
"""Phasors average an arc's strikes with its pauses, and so show a smaller U0."""
_MOST_REMEMBERED = 32
_LIVE_REPORTS_WITHIN_US = 10 * MINUTE_US


@dataclass
class Witness:
    live: Event
    sampled: bool
    """If so the live stream has its own diagnosis and waveform, and a recording adds nothing."""
    recorded: Event | None = None

    @property
    def whole(self) -> Event:
        live, recorded = self.live, self.recorded
        if recorded is None:
            return live
        whole = joined(live, replace(recorded, feeder=live.feeder, phase=live.phase))
        if (
            live.kind is EventKind.EARTH_FAULT
            and recorded.feeder != live.feeder
            and _is_named(recorded.feeder)
        ):
            said = f"{whole.summary} The recording places it on feeder {recorded.feeder}."
            return replace(whole, summary=said)
        return whole

    def includes(self, recorded: Event) -> bool:
        live = self.live
        end_us = max(live.end_us, recorded.end_us) if live.ongoing else live.end_us
        same_phase = None in (live.phase, recorded.phase) or live.phase == recorded.phase
        if not (
            live.kind is recorded.kind and same_phase and overlaps(recorded, live.start_us, end_us)
        ):
            return False
        if live.kind in _OF_ONE_FEEDER:
            return live.feeder == recorded.feeder
        # The feeder is not compared: a relay that sees only its own is often wrong about it. But a
        # flashover that goes out again on top of a standing leak is a fault of its own.
        on_top = recorded.self_extinguished and not overlaps(recorded, live.start_us, live.start_us)
        return not on_top or (live.u0_percent or 0.0) > _AS_STRONG * (recorded.u0_percent or 0.0)

    def adopt(self, recorded: Event, withdrawn: list[Event]) -> bool:
        """Whether this is the best recording of it: of the right feeder, and nearest its start."""
        if self.sampled or (_is_named(self.live.feeder) and recorded.feeder != self.live.feeder):
            return False
        rival = self.recorded
        stands = rival and rival not in withdrawn and rival.id != recorded.id
        if rival and stands and rival.start_us <= recorded.start_us:
            return False
        self.recorded = recorded
        return True


@dataclass(frozen=True)
class Elsewhere:
    """A live stream that another processor follows: how far it has come, and its last events."""

    until_us: int
    sightings: list[Witness]


@dataclass
class Witnesses:
    sightings: dict[str, Witness] = field(default_factory=dict)
    """The latest events of the live stream, by id."""
    unmatched: dict[str, Event] = field(default_factory=dict)
    """Recordings' events that the live stream may be about to report too."""
    waveforms: dict[str, Waveform] = field(default_factory=dict)
    """Of the newest of those."""

    def join_live(self, results: Results, sampled: bool, now_us: int) -> None:
        """Add to the live stream's events what recordings have shown of them."""
        for index, event in enumerate(results.events):
            witness = self.sightings.setdefault(event.id, Witness(event, sampled))
            witness.live = event
            for recorded in [e for e in self.unmatched.values() if _began_by(e, now_us)]:
                if witness.includes(recorded):
                    self._match(witness, recorded, self.waveforms.get(recorded.id), results)
            results.events[index] = witness.whole
        _trim(self.sightings)

    def join_recorded(self, found: Results, now_us: int) -> tuple[Results, list[Event]]:
        """A recording's findings, joined where they can be; and the events that were not."""
        replaced = {event.id for event in found.withdrawn}
        results = Results(withdrawn=[e for e in found.withdrawn if e.id not in self.sightings])
        waveforms = {w.event_id: w for w in found.waveforms if w.event_id not in replaced}
        self.unmatched = {id: event for id, event in self.unmatched.items() if id not in replaced}
        alone = []
        for event in [event for event in found.events if event.id not in replaced]:
            witness = self._witness_of(event, now_us)
            if witness is None:
                alone.append(event)
                self._expect(event, waveforms.get(event.id), now_us)
            elif self._match(witness, event, waveforms.pop(event.id, None), results):
                results.events.append(witness.whole)
        results.events += alone
        results.waveforms += waveforms.values()
        return results, alone

    def _witness_of(self, recorded: Event, now_us: int) -> Witness | None:
        newest_first = reversed(self.sightings.values()) if _began_by(recorded, now_us) else ()
        return next((each for each in newest_first if each.includes(recorded)), None)

    def _match(
        self, witness: Witness, recorded: Event, waveform: Waveform | None, results: Results
    ) -> bool:
        if self.unmatched.pop(recorded.id, None) and recorded.id != witness.live.id:
            results.withdrawn.append(recorded)
        self.waveforms.pop(recorded.id, None)
        adopted = witness.adopt(recorded, results.withdrawn)
        if adopted and waveform:
            results.waveforms.append(replace(waveform, event_id=witness.live.id))
        return adopted

    def _expect(self, event: Event, waveform: Waveform | None, now_us: int) -> None:
        if abs(event.start_us - now_us) < _LIVE_REPORTS_WITHIN_US:
            self.unmatched[event.id] = event
            _trim(self.unmatched)
            if waveform and event.end_us > now_us - MINUTE_US:
                self.waveforms = {event.id: waveform}


def _began_by(recorded: Event, now_us: int) -> bool:
    """A fault that still stands must not take in a recording that is dated far ahead."""
    return recorded.start_us < now_us + MINUTE_US


def _is_named(feeder: str | None) -> bool:
    return feeder not in (None, BUS)


def _trim(by_id: dict[str, Witness] | dict[str, Event]) -> None:
    while len(by_id) > _MOST_REMEMBERED:
        del by_id[next(iter(by_id))]
