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
    def unbalance(self) -> float | None:
        """Negative against positive sequence."""
        if self.phases_a is None:
            return None
        positive_a, negative_a = sequences(self.phases_a)
        return negative_a / positive_a if positive_a else None


@dataclass(frozen=True)
class Instant:
    """`row` is turned to the positive-sequence voltage, if there is one."""

    feeders: tuple[str, ...]
    row: Phasors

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


_UNMEASURED = Bay(None, None, False)


def sequences(phases: Three) -> tuple[float, float]:
    """The sizes of the positive and the negative sequence, whichever way the phases rotate."""
    a, b, c = phases
    forward, backward = abs(a + b * _C + c * _B) / 3, abs(a + b * _B + c * _C) / 3
    return max(forward, backward), min(forward, backward)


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
