"""A time in which a place's alerts are still raised and stored, but nobody is told."""

from dataclasses import dataclass

from processors.alerts import DANGERS_TO_LIFE, Alert, Rule

USUAL_RULES = tuple(rule for rule in Rule if rule not in DANGERS_TO_LIFE)
"""What a silence holds back if it names no rule."""


@dataclass(frozen=True, kw_only=True, order=True)
class Silence:
    """Its times are by the wall clock, and silences sort by their start."""

    start_us: int
    id: str
    substation: str
    feeder: str | None = None
    """None for the whole substation."""
    rules: tuple[Rule, ...] = USUAL_RULES
    until_us: int
    """When it ends by itself."""
    by: str
    note: str | None = None
    ended_us: int | None = None
    ended_by: str | None = None

    @property
    def end_us(self) -> int:
        return self.until_us if self.ended_us is None else self.ended_us

    def stands(self, now_us: int) -> bool:
        return self.start_us <= now_us < self.end_us

    def covers(self, alert: Alert) -> bool:
        """Whether the alert is of its place and rules, at whatever time."""
        is_here = alert.substation == self.substation and self.feeder in (None, alert.feeder)
        return is_here and alert.rule in self.rules
