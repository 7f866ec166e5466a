"""An earth fault from its first scene to its last, however long it lasts, in bounded memory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from processors.episodes.earth.summary import earth_fault_summary
from processors.episodes.knowledge import Knowledge
from processors.events import Event, EventKind, Verdict
from processors.physics.verdict import earth_fault_verdict
from processors.site import Substation

_OUT_S = 0.03
_OUT_PAUSES = 1.5
"""A fault is out once it has been quiet for more than a cycle, and this many of its own pauses."""


@dataclass(frozen=True)
class FaultPath:
    """Through feeders, or from the whole network's swing. `reason` gives any caveat or lack."""

    feeders: Mapping[str, complex] = field(default_factory=dict)
    """The own admittances of the feeders that carry it: two, in a loop."""
    network_susceptance_s: float | None = None
    """In siemens."""
    reason: str = ""

    @property
    def method(self) -> str:
        return "neutral swing" if self.network_susceptance_s else "fault current"


@dataclass
class FaultCourse:
    event: Event
    path: FaultPath
    quiet_s: float = 0.0
    """Since current last flowed."""
    longest_pause_s: float = 0.0
    """Between two strikes."""
    neutral_held: bool = False
    """A relay would have seen the fault without a break, up to the end of the data so far."""
    tripped: bool = False
    announced: bool = False
    guessed_level_v: float | None = None
    """What U0 is held against, with no phase voltage known. `event.u0_percent` rests on it."""

    @property
    def is_out(self) -> bool:
        """Quiet for longer than it has paused between strikes."""
        return self.quiet_s > _OUT_S + _OUT_PAUSES * self.longest_pause_s

    def end_with(self, kind: EventKind | None) -> None:
        """Something of this kind cut the fault's record short; None for a fault elsewhere."""
        if kind is EventKind.INTERRUPTION:
            self.tripped = True
        elif kind in (None, EventKind.FERRORESONANCE):  # either needs this fault to have let go
            self.quiet_s, self.neutral_held = math.inf, False
        elif not self.is_out:
            self.event = replace(self.event, evolved_into=kind)

    def note_openings(self, known: Knowledge) -> None:
        self.tripped |= known.opening_near(self.event.end_us) is not None

    def final_report(self, known: Knowledge) -> Event:
        if not self.event.evolved_into:
            self.note_openings(known)
        return self.report(known.substation, ongoing=False)

    def report(self, substation: Substation, ongoing: bool) -> Event:
        went_out = self.is_out and not self.tripped and not self.event.evolved_into
        event = replace(
            self.event,
            ongoing=ongoing,
            u0_percent=None if self.guessed_level_v else self.event.u0_percent,
            verdict=self._verdict(substation),
            self_extinguished=None if ongoing or (went_out and self.neutral_held) else went_out,
            extinction_current_a=self.event.extinction_current_a if went_out else None,
        )
        return replace(event, summary=earth_fault_summary(event, self.tripped))

    def _verdict(self, substation: Substation) -> Verdict:
        event = self.event
        # Strikes whose resistance is not known stand only if the neutral never comes back.
        flowing = self.quiet_s == 0 and (event.resistance_ohm is not None or not event.arcing)
        return earth_fault_verdict(
            event.resistance_ohm,
            event.u0_percent,
            substation.thresholds_of(event.feeder),
            tripped=self.tripped,
            standing=flowing or self.neutral_held,
        )
