"""Holds the windows around a trigger, and has them diagnosed a second or two at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field

from processors.episodes.capture.scene import build_scene
from processors.episodes.capture.trigger import DISPLACED
from processors.episodes.capture.waveform import waveform_of
from processors.episodes.diagnosis import diagnose
from processors.episodes.earth.fault_course import FaultCourse
from processors.episodes.knowledge import Knowledge
from processors.events import Event, EventKind, Verdict
from processors.results import Results
from processors.signal.framing import Framing, Window
from processors.site import Substation

_HISTORY_WINDOWS = 3
_FEWEST_WINDOWS = 6
_MOST_WINDOWS = 10
_CALM_WINDOWS = 2
_DEAD_TIME_CYCLES = 3
_LULL = 0.3
_NEW_SWING_PU = 0.04

_TRIP_US = 100_000
_POLES_US = 30_000
"""No relay trips this soon: a strike so near an opening is the breaker's poles parting."""

_PAUSE_S = 0.4
"""A strike within this time, or before the neutral has calmed, belongs to the same fault."""

_LONGEST_RINGING_S = 10.0
_HAND_OVER_S = 10.0
"""A faint fault that has stood this long is left to the insulation monitor."""


_BREAKERS_OWN = (EventKind.LOAD_SWITCHING, EventKind.LINE_SWITCHING, EventKind.DISTURBANCE)
"""Only another view of a breaker's operation, which is an event already."""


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

    def push(
        self, window: Window, cues: Cues, framing: Framing, knowledge: Callable[[], Knowledge]
    ) -> Results:
        results = Results()
        if (history := self._history_of_a_new_fault(cues)) is not None:
            results = self.finish(framing, knowledge)
            self.history = history
        self.last_window = window
        if not (self.episode or self.course or cues.triggered):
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
        if not (self.episode or self.course):
            return Results()
        return self._diagnose(framing, knowledge(), last=True)

    def _history_of_a_new_fault(self, cues: Cues) -> list[Window] | None:
        """A reclosure ends one fault and may begin the next; so does a new swing after a lull."""
        if self.last_window is None:
            return None
        if self._openings() and any(e.kind == EventKind.BREAKER_CLOSED for e in cues.operations):
            return [self.last_window.last_cycles(_DEAD_TIME_CYCLES)]
        if self.lull_pu is not None and cues.neutral_pu > 1.5 * self.lull_pu + _NEW_SWING_PU:
            return [self.last_window]
        return None

    def _openings(self) -> list[Event]:
        return [event for event in self.operations if event.kind == EventKind.BREAKER_OPENED]

    def _opened_near(self, time_us: float, within_us: int) -> bool:
        return any(abs(event.start_us - time_us) < within_us for event in self._openings())

    def _diagnose(self, framing: Framing, known: Knowledge, last: bool) -> Results:
        results, earlier = Results(), self.course
        scene = build_scene(framing.layout, self.history, self.episode, framing.rate_hz)
        if scene:
            self.course, results.events = diagnose(known, scene, earlier)
        if self.course and not earlier and self._opened_near(self.course.event.start_us, _POLES_US):
            self.course = None
        if self.operations:
            results.events = [e for e in results.events if e.kind not in _BREAKERS_OWN]
        pictured = [*results.events, *([self.course.event] if self.course and not earlier else [])]
        windows = self.episode if earlier else self.history + self.episode
        results.waveforms = [
            w for e in pictured if (w := waveform_of(e, framing.channels, windows))
        ]

        if self.course:
            results.events += self._report(known.substation, self.course, last or not scene)
        if not self.course:
            self.history = self.episode[-max(_CALM_WINDOWS, min(self.calm, _HISTORY_WINDOWS)) :]
            self.operations, self.highest_pu, self.lull_pu = [], 0.0, None
        self.episode = []
        return results

    def _report(self, substation: Substation, course: FaultCourse, last: bool) -> list[Event]:
        """The fault's final report if it is over, or its first if it is found to last."""
        end_us = course.event.start_us + course.event.duration_s * 1e6
        course.tripped |= self._opened_near(end_us, _TRIP_US)
        self.operations = self.operations[-1:]
        report = course.report(substation, ongoing=True)
        calm = self.calm >= _CALM_WINDOWS
        over = course.quiet_s > (_PAUSE_S if calm else _LONGEST_RINGING_S)
        faint = calm and report.verdict == Verdict.INCIPIENT and report.duration_s > _HAND_OVER_S
        if last or over or course.event.evolved_into or (faint and not course.quiet_s):
            self.course = None
            return [course.report(substation, ongoing=False)]
        if course.announced or course.is_out:
            return []
        course.announced = True
        return [report]
