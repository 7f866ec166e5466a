"""What a busbar's load has lately been like, from the frames that were looked at."""

from dataclasses import dataclass, field

from processors.monitoring.faults.sightings.earthed import has_neutral_load
from processors.monitoring.faults.sightings.glance import Glance
from processors.units import DAY_US

_HALVES_US = 2 * DAY_US
"""So that noon still knows the evening's load, and a motor's start is forgotten within a week."""


@dataclass
class Habits:
    four_wire_us: int | None = None
    """When load last returned through the neutral. For a moment, it may be balanced by chance."""
    peak_loads_a: dict[str, float] = field(default_factory=dict)
    learned_us: int = 0

    def is_four_wire(self, now_us: int) -> bool:
        return self.four_wire_us is not None and now_us - self.four_wire_us < DAY_US

    def learn(self, glance: Glance) -> None:
        """From what stood before a frame in which nothing was going on yet."""
        if has_neutral_load(glance):
            self.four_wire_us = glance.time_us
        kept = 0.5 ** (abs(glance.time_us - self.learned_us) / _HALVES_US)
        self.peak_loads_a = {
            feeder: max(bay.load_a, kept * self.peak_loads_a.get(feeder, 0.0))
            for feeder, bay in (glance.before or glance.now).bays.items()
        }
        self.learned_us = glance.time_us
