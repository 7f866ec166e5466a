"""Holds the windows around a trigger, and has them diagnosed a second or two at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from processors.episodes.capture.joining import build_scene
from processors.episodes.capture.standing import carry_on
from processors.episodes.capture.trigger import DISPLACED
from processors.episodes.capture.waveform import waveform_of
from processors.episodes.earth.fault_course import FaultCourse
from processors.episodes.knowledge import Knowledge
from processors.events import Event, EventKind, Verdict
from processors.results import Results
from processors.signal.framing import Framing, Window

_HISTORY_WINDOWS = 3
"""0.6 s: enough to average the noise, and to hold an onset that triggered late."""

_FEWEST_WINDOWS = 6
_MOST_WINDOWS = 10
"""A scene takes in a fault's build-up and a fast reclosure, and reports within two seconds."""

_CALM_WINDOWS = 2
"""Longer than an arc pauses between strikes."""

_DEAD_TIME_CYCLES = 3
"""Before a reclosure: all that the shortest dead time leaves free of the trip."""

_LULL = 0.3
"""Of its highest swing. A neutral that is back this far for a whole window has been let go."""

_NEW_SWING = 1.5
_NEW_SWING_PU = 0.04
"""After a lull, by this factor and this much more. A ring-down's beat with the mains is less."""

_POLES_US = 30_000
"""No relay trips this soon: a strike so near an opening is the breaker's poles parting."""

_OPERATION_US = 200_000
"""A change this near a breaker's operation is only another view of it, if of these kinds."""

_BREAKERS_OWN = (EventKind.LOAD_SWITCHING, EventKind.LINE_SWITCHING, EventKind.DISTURBANCE)

_PAUSE_S = 0.4
"""A strike within this time, or before the neutral has calmed, belongs to the same fault."""

_LONGEST_RINGING_S = 10.0
"""A neutral that is restless for longer is so for some other reason."""

_HAND_OVER_S = 10.0
"""A faint fault that has stood this long is left to the insulation monitor."""

_LONGEST_STANDING_S = 60.0
"""After this the load has moved on from the history that a fault's current is held against."""


@dataclass(frozen=True)
class Cues:
    """What the cheap tests made of a window."""

    triggered: bool
    displaced_windows: int
    neutral_pu: float
    operations: list[Event]


@dataclass
class Recorder:
    history: list[Window] = field(default_factory=list)
    """From before the episode. It stays while a fault lasts, as the reference."""
    episode: list[Window] = field(default_factory=list)
    last_window: Window | None = None
    calm: int = 0
    neutral_before_pu: float = 0.0
    highest_pu: float = 0.0
    lull_pu: float | None = None
    """How far the neutral has come back in a whole window, once that is most of the way."""
    operations: list[Event] = field(default_factory=list)
    course: FaultCourse | None = None
    standing: list[Event] = field(default_factory=list)
    """Other events that lasted to the end of the last scene."""
    broken: Event | None = None
    """The last conductor found broken, which may yet reach the ground."""

    @property
    def is_open(self) -> bool:
        """If not, the next window can be recorded but will not be diagnosed."""
        return bool(self.episode or self.course or self.standing)

    def push(
        self, window: Window, cues: Cues, framing: Framing, knowledge: Callable[[], Knowledge]
    ) -> Results:
        results = Results()
        if (history := self._history_of_a_new_fault(cues)) is not None:
            results = self.finish(framing, knowledge)
            self.history = history
        self.last_window = window
        if not (self.is_open or cues.triggered):
            self.history = [*self.history[1 - _HISTORY_WINDOWS :], window]
            self.neutral_before_pu = cues.neutral_pu
            return results

        self.episode.append(window)
        self.calm = 0 if cues.triggered else self.calm + 1
        rise_pu = cues.neutral_pu - self.neutral_before_pu
        self.highest_pu = max(self.highest_pu, rise_pu)
        if self.highest_pu > DISPLACED and rise_pu < _LULL * self.highest_pu:
            self.lull_pu = min(cues.neutral_pu, self.lull_pu or cues.neutral_pu)
        self.operations += cues.operations
        settled = self.calm >= _CALM_WINDOWS or cues.displaced_windows >= _FEWEST_WINDOWS - 1
        if len(self.episode) >= (_FEWEST_WINDOWS if settled else _MOST_WINDOWS):
            results.extend(self._diagnose(framing, knowledge(), last=False))
        return results

    def finish(self, framing: Framing, knowledge: Callable[[], Knowledge]) -> Results:
        """Diagnose what is held, and close a fault that is still open."""
        if not self.is_open:
            return Results()
        return self._diagnose(framing, knowledge(), last=True)

    def _history_of_a_new_fault(self, cues: Cues) -> list[Window] | None:
        """A reclosure ends one fault and may begin the next; so does a new swing after a lull."""
        if self.last_window is None:
            return None
        if self._openings() and any(e.kind == EventKind.BREAKER_CLOSED for e in cues.operations):
            return [self.last_window.last_cycles(_DEAD_TIME_CYCLES)]
        if self.lull_pu is not None and cues.neutral_pu > _NEW_SWING * self.lull_pu + _NEW_SWING_PU:
            return [self.last_window]
        return None

    def _openings(self) -> list[Event]:
        return [event for event in self.operations if event.kind == EventKind.BREAKER_OPENED]

    def _diagnose(self, framing: Framing, known: Knowledge, last: bool) -> Results:
        # Slow to import, and neither phasors nor quiet samples need it.
        from processors.episodes.diagnosis import diagnose

        known = replace(
            known,
            openings=tuple(self._openings()),
            standing=tuple(self.standing),
            broken=self.broken,
        )
        earlier = [*self.standing, *([self.course.event] if self.course else [])]
        nominal_v = known.substation.phase_voltage_v
        scene = build_scene(framing.layout, self.history, self.episode, framing.rate_hz, nominal_v)
        events: list[Event] = []
        if scene:
            found = diagnose(known, scene, self.course)
            events, self.course = found.events, found.course
        if self.course and not earlier and self._is_kick(known, self.course.event):
            self.course = None
        events = [e for e in events if not (self._is_breakers_own(e) or self._is_kick(known, e))]
        self.standing, events = carry_on(self.standing, events, last or self._has_stood_too_long())
        self.broken = next((e for e in events if e.kind is EventKind.BROKEN_CONDUCTOR), self.broken)

        results = Results()
        old = {event.id for event in (*earlier, known.broken) if event}
        new = [
            e for e in (*events, *([self.course.event] if self.course else [])) if e.id not in old
        ]
        windows = self.episode if earlier else self.history + self.episode
        results.waveforms = [w for e in new if (w := waveform_of(e, framing.channels, windows))]
        results.events = events + self._report(known, last or not scene)
        if self.course or self.standing:
            self.operations = self.operations[-1:]
        else:
            self.history = self.episode[-max(_CALM_WINDOWS, min(self.calm, _HISTORY_WINDOWS)) :]
            self.operations, self.highest_pu, self.lull_pu = [], 0.0, None
        self.episode = []
        return results

    def _is_kick(self, known: Knowledge, event: Event) -> bool:
        told_by_neutral = event.kind is EventKind.EARTH_FAULT and event.overvoltage_pu is not None
        return told_by_neutral and known.opening_near(event.start_us, _POLES_US) is not None

    def _is_breakers_own(self, event: Event) -> bool:
        # A doubt that began before the breaker moved may be the fault that tripped it.
        reach_us = 2 * _POLES_US if event.verdict is Verdict.NOT_ASSESSED else _OPERATION_US
        near = (-_OPERATION_US < o.start_us - event.start_us < reach_us for o in self.operations)
        return event.kind in _BREAKERS_OWN and any(near)

    def _has_stood_too_long(self) -> bool:
        return (
            self.calm >= _CALM_WINDOWS
            and all(
                event.duration_s
                > (_LONGEST_STANDING_S if event.verdict is Verdict.PERMANENT else _HAND_OVER_S)
                for event in self.standing
            )
            and bool(self.standing)
        )

    def _report(self, known: Knowledge, last: bool) -> list[Event]:
        """The earth fault's final report if it is over, or its first if it is found to last."""
        if (course := self.course) is None:
            return []
        course.note_openings(known)
        report = course.report(known.substation, ongoing=True)
        calm = self.calm >= _CALM_WINDOWS
        over = course.quiet_s > (_PAUSE_S if calm else _LONGEST_RINGING_S)
        faint = calm and report.verdict == Verdict.INCIPIENT and report.duration_s > _HAND_OVER_S
        if last or over or (faint and not course.quiet_s):
            self.course = None
            return [course.report(known.substation, ongoing=False)]
        if course.announced or course.is_out:
            return []
        course.announced = True
        return [report]
