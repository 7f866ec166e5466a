"""What is known of a busbar's insulation, and one look at its newest minutes."""

from dataclasses import dataclass, field

import numpy as np

from processors.arrays import Flags, Integers, Phasors
from processors.monitoring.insulation.fit import (
    Leaks,
)
from processors.monitoring.insulation.leaks.floor import Floors
from processors.monitoring.insulation.learning import steps
from processors.monitoring.insulation.memory import (
    HOUR,
    Memory,
)
from processors.monitoring.insulation.rules.imitators import ImitatorState
from processors.monitoring.insulation.rules.incipient import (
    LeakState,
)
from processors.readings import Limit


@dataclass
class InsulationState(LeakState):
    feeders: list[str] = field(default_factory=list)
    memory: Memory = field(default_factory=lambda: Memory.blank(0))
    minutes: int = 0
    taught_minutes: int = 0
    """How many of them the lessons have been through."""
    lesson_minutes: int = HOUR
    last_us: int = 0
    usual_u1_v: float | None = None
    blind: Limit | None = None
    """Why no ohms can be given, if none can."""
    inherited: dict[str, tuple[int, float]] = field(default_factory=dict)
    """Index into `PHASES`, and conductance, of a fault that stands before the baseline is taken."""
    imitators: ImitatorState = field(default_factory=ImitatorState)

    @property
    def leaking(self) -> Flags:
        """Which feeders have a known leak."""
        return np.array([feeder in self.leaks for feeder in self.feeders], bool)


@dataclass(slots=True)
class Look:
    """A run of minutes in which nothing stepped but, it may be, in the last: [feeder, minute]."""

    times_us: Integers
    signals: Phasors
    status: Integers
    """These two begin with the recent minutes."""
    measured: Flags
    switched_off: Flags
    leaks: Leaks
    floors: Floors
    step: steps.Step | None
    judged: range
    """The minutes in which leaks are judged."""
