"""What the diagnosis knows beyond the samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from processors.episodes.arcs.distortion import Bands
from processors.events import Event
from processors.site import Substation

_TRIP_US = 100_000
"""A breaker's contact may be this far from the end of its current."""


@dataclass(frozen=True)
class Knowledge:
    substation: Substation
    admittances_siemens: Mapping[str, complex] = field(default_factory=dict)
    normal_distortion: Mapping[str, Bands] = field(default_factory=dict)
    openings: tuple[Event, ...] = ()
    """Of breakers, during the episode."""
    standing: tuple[Event, ...] = ()
    """What lasted to the end of the scene before. This scene's history is from before them."""
    broken: Event | None = None
    """A conductor that was found broken earlier."""

    def opening_near(self, time_us: float, within_us: int = _TRIP_US) -> Event | None:
        return next((e for e in self.openings if abs(e.start_us - time_us) < within_us), None)
