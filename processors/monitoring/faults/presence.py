"""Whether a frame shows the cause of a standing alert to be still there."""

import math
from dataclasses import dataclass

from processors.events import EventKind
from processors.monitoring.faults.tracking import Moment
from processors.site import LOWEST_PRIMARY_V

CALM_PU = 0.03
"""A smaller U0 is no sign of anything."""

_SHOWS_SUBHARMONIC_S = 0.025
"""Phasors at longer steps may be filtered, or aliased, until none shows."""
_IN_SERVICE_A = 1.0
"""Below it, a feeder's unbalance is that of noise."""
_MENDED = 1 / 3
"""The load beyond a break moves by less than this factor in a day."""
_BALANCED = 0.05
"""Negative against positive sequence, on a feeder whose load is whole."""


@dataclass
class Followed:
    """The signs of one alert's cause. Each method gives None if the frame cannot tell."""

    u0_pu: float | None = None
    """It is there above this U0. None if U0 cannot tell, or need not."""
    sighted: bool = False
    """Frames have shown it for themselves, so they will show its end."""
    unbalance: float = 0.0
    """That of its feeder, in the first frame after it was raised."""
    reached_earth: bool = False
    seen_us: int = 0
    gone_since_us: int | None = None
    skipped_us: int = 0
    """How far the clock has been set forward since its alert was raised."""

    def displaces_neutral(self, moment: Moment, level_v: float) -> bool:
        live = not moment.shows(EventKind.INTERRUPTION)
        return live and abs(moment.now.u0_v) > (self.u0_pu or math.inf) * level_v

    def swings(self, moment: Moment, level_v: float, subharmonic_v: float) -> bool | None:
        if moment.shows(EventKind.INTERRUPTION):
            return False
        if self.displaces_neutral(moment, level_v) or subharmonic_v > CALM_PU * level_v:
            return True
        can_tell = self.sighted or moment.sampled or moment.step_s <= _SHOWS_SUBHARMONIC_S
        return False if can_tell else None

    def is_broken(self, moment: Moment, level_v: float, feeder: str) -> bool | None:
        """A feeder that is switched off is safe, but not mended."""
        bay = moment.now.bay(feeder)
        unloaded = bay.phases_a and level_v > LOWEST_PRIMARY_V and bay.load_a < _IN_SERVICE_A
        if bay.is_open or unloaded or moment.shows(EventKind.INTERRUPTION):
            return None
        if (unbalance := bay.unbalance) is None:
            return self.displaces_neutral(moment, level_v) if self.u0_pu or self.sighted else None
        self.unbalance = self.unbalance or unbalance
        return unbalance > max(_BALANCED, _MENDED * self.unbalance)
