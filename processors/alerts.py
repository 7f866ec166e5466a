"""What an operator is told."""

import hashlib
from dataclasses import dataclass, field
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


DANGERS_TO_LIFE = frozenset({Rule.SUSTAINED_FAULT, Rule.BROKEN_CONDUCTOR})
"""A live conductor may be within reach."""
URGENT_RULES = DANGERS_TO_LIFE | {Rule.FERRORESONANCE}
"""Ferroresonance burns out voltage transformers within minutes."""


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
    recorded: bool = field(default=False, compare=False)
    """Its evidence came from recordings, not from a live stream."""

    # Only a store fills these in, from what operators did. Their times are by the wall clock.
    acknowledged_by: str | None = None
    acknowledged_us: int | None = None
    acknowledged_note: str | None = None
    outcome: Outcome | None = None
    closed_by: str | None = None
    closed_us: int | None = None
    closed_note: str | None = None

    @property
    def key(self) -> tuple[str, Rule, str | None, Phase | None, int]:
        """The same through the alert's whole life."""
        return self.substation, self.rule, self.feeder, self.phase, self.start_us

    @property
    def id(self) -> str:
        """The same on every replay, and safe in a URL."""
        key = "\n".join(map(str, self.key))
        return f"{self.start_us}-{hashlib.sha256(key.encode()).hexdigest()[:10]}"

    @property
    def is_urgent(self) -> bool:
        """Whether someone must act now."""
        if self.status is Status.CLEARED:
            return False
        return self.rule in URGENT_RULES or self.status is Status.ESCALATED

    @property
    def time_to_acknowledge_s(self) -> float | None:
        """Until an operator first acknowledged or closed it. None if the clocks disagree."""
        acts_us = [at_us for at_us in (self.acknowledged_us, self.closed_us) if at_us is not None]
        if not acts_us or min(acts_us) < self.start_us:
            return None
        return (min(acts_us) - self.start_us) / 1e6
