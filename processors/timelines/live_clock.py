"""A live stream's own time, against the time at which its blocks arrive."""

from dataclasses import dataclass

from processors.blocks import Block
from processors.units import DAY_US, MINUTE_US, SECOND_US

STEP_US = MINUTE_US
"""Less than this may be a repeated block or a delay on the way; more is a step of the clock."""

_JITTER_US = SECOND_US // 2
_OVERDUE_US = 10 * SECOND_US
_GIVEN_UP_US = DAY_US


@dataclass
class LiveClock:
    until_us: int
    """Where the newest block ended."""
    period_us: int = 0
    """From the end of the block before it."""
    arrived_us: int | None = None
    paced_since_us: int | None = None
    """Since this arrival, blocks have come as fast as their time has passed."""
    lag_us: int = 0
    """Behind their arrival, as of then."""
    set_back: bool = False
    """A runner has said that the next block is no repeat."""

    def note(self, block: Block, arrived_us: int | None) -> None:
        if (end_us := block.end_us) > self.until_us:
            self.until_us, self.period_us = end_us, end_us - self.until_us
        self.arrived_us, self.set_back = arrived_us, False
        if arrived_us is not None:
            lag_us = arrived_us - self.until_us
            if self.paced_since_us is None or abs(lag_us - self.lag_us) > STEP_US // 2:
                self.paced_since_us, self.lag_us = arrived_us, lag_us

    def step_us(self, block: Block, arrived_us: int | None) -> int:
        """How far the clock has been set forward or, if negative, back. 0 if it has not.

        After a gap in the data as much time has passed for us. That tells only if the data was
        keeping pace, or is now from the future: a backlog may have gaps too.
        """
        step_us = block.start_us - self.until_us
        if step_us <= STEP_US:
            back = self.set_back or block.end_us < self.until_us - STEP_US
            return step_us if back and step_us < -_JITTER_US else 0
        paced = (self.arrived_us or 0) - (self.paced_since_us or 0) >= STEP_US
        if arrived_us is None or not (paced or block.start_us > arrived_us + STEP_US):
            return 0
        explained_us = self._quiet_us(arrived_us) + 2 * self.period_us
        return step_us if step_us > explained_us + STEP_US else 0

    def now_us(self, arrived_us: int | None) -> int:
        """What the stream's clock should read by now."""
        return self.until_us + self._quiet_us(arrived_us)

    def is_overdue(self, arrived_us: int | None) -> bool:
        return self._quiet_us(arrived_us) > _OVERDUE_US + 2 * self.period_us

    def is_given_up(self, arrived_us: int | None) -> bool:
        """Silent for so long that recordings are the better guide to the present."""
        return self._quiet_us(arrived_us) > _GIVEN_UP_US

    def _quiet_us(self, arrived_us: int | None) -> int:
        heard_us = self.arrived_us or self.until_us
        return 0 if arrived_us is None else max(arrived_us - heard_us, 0)
