"""A frame with what it is judged against, and what is seen in it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from processors.events import Event, EventKind, Verdict
from processors.monitoring.faults.sightings.instant import Instant, Three, changes
from processors.monitoring.healthy import Healthy
from processors.site import LOWEST_PRIMARY_V, Earthing, Substation
from processors.thresholds import Thresholds
from processors.wording import doubt

SLOW_STEP_S = 0.25
"""Frames further apart than this show states, and nothing of how one became the next."""

_STEADY = 0.15
"""How far U0 may lately have been from where it is, as a share of it. Ringing moves further."""
_AGREES_PU = 0.05
"""Between U0 and the mean of the phase voltages, which have separate windings."""
_WILD_ALONE, _SURGE = 0.1, 1.5
"""A fault moves a second voltage by this share of the first, or multiplies a current by that."""


@dataclass(frozen=True, slots=True)
class Sighting:
    event: Event
    """With all but its times and its ending."""
    strength: float
    """Of two sightings of one kind, the stronger describes the event."""
    certain: bool = False
    """Independent channels agree on it, so it is no wild value even if no other frame shows it."""
    steady: bool = False
    firm: bool = True
    """False if switching pole by pole, or the ringing after it, may look the same for a moment."""
    before: Instant | None = None
    doubtful: bool = False
    """Only its lasting would tell it from a fault, so the end of the data leaves it a fault."""


@dataclass(frozen=True)
class Glance:
    substation: Substation
    healthy: Callable[[str], Healthy]
    time_us: int
    now: Instant
    before: Instant | None
    """From before whatever is going on; None if the data began, or the supply came, too late."""
    recent_u0_v: list[complex]
    """The last tenth of a second or so, up to now. At least two frames, if there are two."""
    step_s: float
    """Since the frame before."""
    four_wire: bool = False
    """Load has lately been seen to return through the neutral."""
    peak_loads_a: Mapping[str, float] = field(default_factory=dict)
    """Each feeder's heaviest load of late."""
    standing: Event | None = None
    """What earlier frames have shown, of the kind that is being looked for."""

    @property
    def thresholds(self) -> Thresholds:
        return self.substation.thresholds

    @cached_property
    def level_v(self) -> float:
        """The healthy phase voltage."""
        if self.now.voltages_v is None:
            return self.substation.phase_voltage_v or 0.0
        return (self.before or self.now).sequences_v[0]

    @property
    def is_primary(self) -> bool:
        return self.level_v >= LOWEST_PRIMARY_V

    @property
    def may_be_solid(self) -> bool:
        return self.substation.earthing in (None, Earthing.SOLID)

    @property
    def is_slow(self) -> bool:
        return self.step_s > SLOW_STEP_S

    @property
    def severe_pu(self) -> float:
        return self.thresholds.fault_u0_percent / 100

    @property
    def trigger_pu(self) -> float:
        return min(self.thresholds.incipient_u0_percent / 100, self.severe_pu)

    @property
    def u0_pu(self) -> float:
        return abs(self.now.u0_v) / self.level_v

    @cached_property
    def step_pu(self) -> float:
        """How far U0 has moved since before; 0 unless it has grown."""
        if self.before is None or not abs(self.now.u0_v) > abs(self.before.u0_v):
            return 0.0
        if self.now.voltages_v is None:  # Nothing holds the angles still.
            return (abs(self.now.u0_v) - abs(self.before.u0_v)) / self.level_v
        return abs(self.now.u0_v - self.before.u0_v) / self.level_v

    @cached_property
    def phases_pu(self) -> list[float]:
        """Each voltage to earth, against its own before."""
        return self._against_before(lambda voltages: voltages)

    @cached_property
    def dip(self) -> float:
        """The share by which the lowest line voltage has fallen."""
        return 1 - min(self._against_before(lambda u: (u[0] - u[1], u[1] - u[2], u[2] - u[0])))

    @cached_property
    def is_steady(self) -> bool:
        *earlier, now = self.recent_u0_v
        most_v = _STEADY * max(abs(now), self.trigger_pu * self.level_v)
        return bool(earlier) and all(abs(now - then) < most_v for then in earlier)

    @property
    def voltages_agree(self) -> bool:
        voltages_v = self.now.voltages_v
        if voltages_v is None:
            return True
        return abs(sum(voltages_v) / 3 - self.now.u0_v) < _AGREES_PU * self.level_v

    @property
    def sees_every_feeder(self) -> bool:
        """Their phase currents, that is. One feeder in a site file may be just the one measured."""
        feeders = self.substation.feeders
        return len(feeders) > 1 and all(self.now.bay(feeder.id).phases_a for feeder in feeders)

    @cached_property
    def added_a(self) -> dict[str, Three]:
        """To each feeder's phase currents since before."""
        return {
            feeder: changes(bay.phases_a, was_a)
            for feeder, bay in self.now.bays.items()
            if bay.phases_a and self.before and (was_a := self.before.bay(feeder).phases_a)
        }

    @property
    def most_added(self) -> str | None:
        added_a = self.added_a
        return max(added_a, key=lambda feeder: max(map(abs, added_a[feeder])), default=None)

    def doubt(
        self,
        strength: float,
        seen: str,
        either: str,
        needs: str,
        certain: bool = False,
        **fields: Any,
    ) -> Sighting:
        """Of what these channels cannot tell to be harmless or dangerous."""
        fields |= {"verdict": Verdict.NOT_ASSESSED, "summary": doubt(seen, either, needs)}
        return self.sighting(EventKind.DISTURBANCE, strength, certain, **fields)

    def sighting(
        self,
        kind: EventKind,
        strength: float,
        certain: bool = False,
        firm: bool = True,
        **fields: Any,
    ) -> Sighting:
        event = Event(
            substation=self.substation.id,
            kind=kind,
            start_us=self.time_us,
            duration_s=0.0,
            **fields,
        )
        firm = self.is_slow or (firm and (self.before is not None or self.is_steady))
        certain = certain and self.voltages_agree and not self._is_one_wild_voltage
        return Sighting(event, strength, certain, self.is_steady, firm, self.before)

    @property
    def _is_one_wild_voltage(self) -> bool:
        """It turns the whole frame, so that only the sizes of the other channels can deny it."""
        _, second, most = sorted(abs(pu - 1) for pu in self.phases_pu)
        size_pu = max(most, self.step_pu)
        if self.before is None or second > _WILD_ALONE * size_pu or size_pu < _AGREES_PU:
            return False
        was = self.before.bay
        return not any(
            bay.largest_a > _SURGE * was(f).largest_a for f, bay in self.now.bays.items()
        )

    def _against_before(self, view: Callable[[Three], Three]) -> list[float]:
        now, before = self.now.voltages_v, self.before and self.before.voltages_v
        if not (now and before):
            return [1.0] * 3
        return [abs(a) / abs(b) if b else 1.0 for a, b in zip(view(now), view(before), strict=True)]
