"""What an operator is told."""

from dataclasses import dataclass
from enum import StrEnum

from processors.events import Phase


class Rule(StrEnum):
    INCIPIENT_FAULT = "incipient_fault"
    FALLING_RESISTANCE = "falling_resistance"
    RECURRING_FAULTS = "recurring_faults"
    RISING_ARCING = "rising_arcing"
    RISING_DISTORTION = "rising_distortion"
    SUSTAINED_FAULT = "sustained_fault"
    COIL_OFF_TUNE = "coil_off_tune"
    STREAM_QUALITY = "stream_quality"
    BROKEN_CONDUCTOR = "broken_conductor"
    FERRORESONANCE = "ferroresonance"


class Status(StrEnum):
    RAISED = "raised"
    ESCALATED = "escalated"
    CLEARED = "cleared"


class Outcome(StrEnum):
    """What an operator closed an alert as."""

    REPAIRED = "repaired"
    NOTHING_FOUND = "nothing_found"
    PLANNED_WORK = "planned_work"


@dataclass(frozen=True, kw_only=True)
class Alert:
    """Reported at each change of status; the report with the latest `changed_us` stands."""

    substation: str
    rule: Rule
    start_us: int
    changed_us: int
    status: Status = Status.RAISED
    feeder: str | None = None
    phase: Phase | None = None
    message: str
    """The evidence, in a sentence that an operator can act on."""
    resistance_ohm: float | None = None
    """The value when it was raised."""
    time_left_s: float | None = None
    time_left_range_s: tuple[float, float] | None = None
    event_id: str | None = None
    """The event that shows it best."""

    @property
    def key(self) -> tuple[str, Rule, str | None, Phase | None, int]:
        """The same through the alert's whole life."""
        return self.substation, self.rule, self.feeder, self.phase, self.start_us
