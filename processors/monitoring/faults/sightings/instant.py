"""One frame of phasors, in an order that does not depend on the recorder's."""

import cmath
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from processors.arrays import Integers, Phasors
from processors.signal.layout import Layout
from processors.signal.sequence import POSITIVE_ORDER

U0 = 3
BUSBAR_COLUMNS = 4
"""UA, UB, UC and U0."""
FEEDER_COLUMNS = 5
"""IA, IB, IC, IR and the breaker's contact."""

_LEAST_UNBALANCE_RISE = 0.08
"""Of negative against positive sequence. Losing a fifth of one phase's load adds 0.11."""
_SLIP_HOLDS_US = 500_000
"""For so long the frequency, as measured over three frames, foretells the angle within a degree."""

Three = tuple[complex, complex, complex]
_, _B, _C = POSITIVE_ORDER.tolist()


class Bay(NamedTuple):
    """One feeder's currents."""

    phases_a: Three | None
    residual_a: complex | None
    is_open: bool
    """By its contact."""

    @property
    def load_a(self) -> float:
        """That of the middle phase, which one faulty or open phase leaves alone; 0 if unknown."""
        return sorted(map(abs, self.phases_a))[1] if self.phases_a else 0.0

    @property
    def largest_a(self) -> float:
        """Of its phase currents, or else its residual current."""
        return max(map(abs, self.phases_a or (self.residual_a or 0,)))

    @property
    def unbalance(self) -> float | None:
        """Negative against positive sequence."""
        if self.phases_a is None:
            return None
        positive_a, negative_a = sequences(self.phases_a)
        return negative_a / positive_a if positive_a else None

    def is_less_balanced_than(self, was: "Bay", share: float = 1.0) -> bool:
        """By as much as the slightest break that is reported makes it, or a share of that."""
        return (self.unbalance or 0.0) - (was.unbalance or 0.0) > share * _LEAST_UNBALANCE_RISE


@dataclass(frozen=True, slots=True)
class Bearing:
    """Where the positive-sequence voltage pointed, before its frame was turned."""

    time_us: int
    angle_rad: float
    slip_rad_per_s: float | None = None


@dataclass(frozen=True)
class Instant:
    """`row` is turned to the positive-sequence voltage, if there is one."""

    feeders: tuple[str, ...]
    row: Phasors
    bearing: Bearing | None = None

    @cached_property
    def voltages_v(self) -> Three | None:
        return _three(self.row[:U0].tolist())

    @cached_property
    def u0_v(self) -> complex:
        return complex(self.row[U0])

    @cached_property
    def sequences_v(self) -> tuple[float, float]:
        """The sizes of U1 and U2; NaN with no phase voltages."""
        return sequences(self.voltages_v) if self.voltages_v else (cmath.nan, cmath.nan)

    @cached_property
    def bays(self) -> dict[str, Bay]:
        rows = self.row[BUSBAR_COLUMNS:].reshape(-1, FEEDER_COLUMNS).tolist()
        return {
            feeder: Bay(_three(phases), None if cmath.isnan(ir) else ir, abs(contact) < 0.5)
            for feeder, (*phases, ir, contact) in zip(self.feeders, rows, strict=True)
        }

    def bay(self, feeder: str | None) -> Bay:
        return self.bays.get(feeder or "", _UNMEASURED)

    def negative(self, phases: Three | None) -> complex:
        """The sequence that turns against the voltages, of phase A. NaN if not measured."""
        if not (phases and self.voltages_v):
            return cmath.nan
        forward_v, backward_v = _both_ways(self.voltages_v)
        return _both_ways(phases)[abs(forward_v) > abs(backward_v)]

    def sequences_moved(self, before: "Instant") -> tuple[complex, complex] | None:
        """ΔU1 with its phase jump, and ΔU2, per unit. None if the jump is not known."""
        now, then = self.bearing, before.bearing
        if not (now and then) or then.slip_rad_per_s is None:
            return None
        if not 0 < (since_us := now.time_us - then.time_us) < _SLIP_HOLDS_US:
            return None
        jump = cmath.rect(1, now.angle_rad - then.angle_rad - then.slip_rad_per_s * since_us / 1e6)
        u2_v = self.negative(self.voltages_v) * jump - before.negative(before.voltages_v)
        level_v = before.sequences_v[0]
        return self.sequences_v[0] * jump / level_v - 1, u2_v / level_v


_UNMEASURED = Bay(None, None, False)


def sequences(phases: Three) -> tuple[float, float]:
    """The sizes of the positive and the negative sequence, whichever way the phases rotate."""
    forward, backward = map(abs, _both_ways(phases))
    return max(forward, backward), min(forward, backward)


def _both_ways(phases: Three) -> tuple[complex, complex]:
    a, b, c = phases
    return (a + b * _C + c * _B) / 3, (a + b * _B + c * _C) / 3


def changes(now: Three, before: Three) -> Three:
    return now[0] - before[0], now[1] - before[1], now[2] - before[2]


@lru_cache(maxsize=4096)
def row_order(layout: Layout) -> Integers:
    """Which of a layout's columns make up a row."""
    bays = np.column_stack([layout.phase_currents, layout.residuals, layout.breakers])
    return np.concatenate([layout.voltages, [layout.u0], bays.ravel()])


def _three(values: list[complex]) -> Three | None:
    a, b, c = values
    return None if cmath.isnan(a + b + c) else (a, b, c)
