"""Finds the few frames that are worth a look."""

import cmath
from dataclasses import dataclass
from functools import lru_cache
from math import inf

import numpy as np

from processors.arrays import Integers, Phasors, Reals
from processors.frames import Frames
from processors.instants import Instants
from processors.monitoring.faults.rows import LEAD_US, SHORTEST_GAP_US, Rows, follows_a_gap
from processors.monitoring.faults.sightings.carried import HEAVY
from processors.monitoring.faults.sightings.glance import Glance
from processors.monitoring.faults.sightings.instant import (
    BUSBAR_COLUMNS,
    FEEDER_COLUMNS,
    Instant,
    row_order,
)
from processors.signal.layout import ABSENT, Layout
from processors.signal.sequence import POSITIVE_ORDER

_FIRST_SEARCH, _LONGEST_SEARCH = 16, 1024
"""Frames at a time. One that strays is often soon followed by another."""

# How far a frame may stray from the last one looked at. Each is well short of anything reportable.
_VOLTAGE_BAND_PU = 0.03
_U0_BAND_PU = 0.015
_OWN_BAND = 0.05
"""Of a residual current itself."""
_FLUTTER_BAND = 0.15
"""Of that and of U0, where a coil near resonance magnifies every flutter of a faint leak."""
_WATCHFUL = 0.2
_NEUTRAL_BAND_A, _NEUTRAL_JUMP_A = 20.0, 2.0
"""On four wires, where a fault must pass 50 A, and a lost load of 8 A moves I2 by a third of it."""
_SUMMED_BAND = 0.005
"""Of the load, for a residual current that is summed from the phases."""

_UNBALANCE_STEP = 0.05
"""Of negative-sequence current against the load: half of what the slightest break gives."""
_NO_JUMP = 0.48
"""Of the least jump: two frames this near a third are less than one apart."""


@dataclass(frozen=True, eq=False)
class Band:
    """Round one frame's phase voltages, U0 and residual currents; and last, no jump."""

    centre: Phasors
    widths: Reals

    @classmethod
    def around(cls, glance: Glance, level_v: float, watchful: bool) -> "Band":
        """`watchful` while something is seen, which may be faint and about to end."""
        now, breakdown_ohm = glance.now, glance.thresholds.breakdown_resistance_ohm
        least_a = jump_a = level_v / (2 * HEAVY * breakdown_ohm) * (_WATCHFUL if watchful else 1)
        if glance.four_wire and not watchful:
            least_a, jump_a = _NEUTRAL_BAND_A, _NEUTRAL_JUMP_A
        flutters = glance.trigger_pu < abs(now.u0_v) / level_v < glance.severe_pu
        share = _FLUTTER_BAND if flutters else _OWN_BAND
        u0_v = max(_U0_BAND_PU * level_v, _FLUTTER_BAND * abs(now.u0_v) if flutters else 0)
        residuals_a = [
            max(share * abs(bay.residual_a or 0), _SUMMED_BAND * bay.load_a, least_a)
            for bay in now.bays.values()
        ]
        voltages_v = [max(_VOLTAGE_BAND_PU * level_v, u0_v)] * 3
        return cls(_banded(now), np.array([*voltages_v, u0_v, *residuals_a, jump_a]))

    def holds(self, now: Instant) -> bool:
        return bool((np.abs(_banded(now) - self.centre) <= self.widths).all())


class Lookout:
    """Voltages and residual currents matter however slowly they come, so they are held to a band.

    Load wanders all day, and matters only when its balance changes at once. What is kept here
    only spares work, and is no part of the saved state.
    """

    def __init__(self) -> None:
        self._block: _Block | None = None
        self._calm: _Calm | None = None

    def next_us(self, frames: Frames, memory: Rows | None, band: Band, from_us: int) -> float:
        """The first frame from then on that leaves the band, jumps, or follows a gap.

        Infinite if there is none in the block that these frames are a part of.
        """
        instants, first_us = frames.instants, int(frames.times_us[0])
        assert instants is not None
        if self._block is None or self._block.instants is not instants:
            if memory and not memory.leads_up_to(frames.feeders, first_us):
                memory = None
            if memory and self._calm and self._calm.goes_on(instants, memory, band):
                return inf
            self._block = _Block(instants, first_us, memory)
        return self._block.next_us(band, from_us)

    def passed(self, time_us: int, band: Band | None) -> None:
        """Let go of a block that has been followed to its end."""
        if self._block and self._block.instants.times_us[-1] <= time_us:
            self._calm = self._block.calm_at_the_end(band) if band else None
            self._block = None


class _Block:
    """The rest of one block, searched once in however many parts it is followed."""

    def __init__(self, instants: Instants, from_us: int, memory: Rows | None) -> None:
        self.instants = instants
        start, feeders = int(instants.times_us.searchsorted(from_us)), len(instants.layout.feeders)
        times_us, watched = instants.times_us[start:], _watched(instants, start)
        if memory:
            times_us = np.concatenate([memory.times_us, times_us])
            remembered = _known(memory.values) @ _row_to_watched(feeders)
            watched = np.vstack([remembered[:, : watched.shape[1]], watched], dtype=np.complex64)
        jump = BUSBAR_COLUMNS + feeders
        self._banded, self._sequences_a = watched[:, : jump + 1], watched[:, jump + 1 :]
        self._banded[:, jump] = _jumps_a(times_us, self._sequences_a)
        self._times_us = times_us
        self._searched: tuple[Band, int, int] | None = None
        """The band, the row that its search began at, and the row found."""

    def next_us(self, band: Band, from_us: int) -> float:
        start, last = int(self._times_us.searchsorted(from_us)), self._searched
        if last is None or last[0] is not band or not last[1] <= start <= last[2]:
            self._searched = last = band, start, self._search(band, start)
        return int(self._times_us[last[2]]) if last[2] < len(self._times_us) else inf

    def calm_at_the_end(self, band: Band) -> "_Calm | None":
        last_us = int(self._times_us[-1])
        lead = max(int(self._times_us.searchsorted(last_us - LEAD_US, "right")) - 1, 0)
        tail_a = self._sequences_a[lead:]
        loads_a = np.abs(tail_a[-1]).reshape(-1, 2).max(axis=1).repeat(2)
        widths_a = _NO_JUMP * np.maximum(_UNBALANCE_STEP * loads_a, band.widths[-1])
        if (np.abs(tail_a - tail_a[-1]) > widths_a).any():
            return None
        centre, widths = np.append(band.centre, tail_a[-1]), np.append(band.widths, widths_a)
        return _Calm(self.instants.layout, band, centre, widths, last_us)

    def _search(self, band: Band, start: int) -> int:
        count = _FIRST_SEARCH if self._searched else _LONGEST_SEARCH
        while start < len(self._banded):
            part = self._banded[start : start + count]
            if (outside := np.abs(part - band.centre) > band.widths).any():
                return start + int(outside.argmax()) // len(band.centre)
            start, count = start + count, min(8 * count, _LONGEST_SEARCH)
        return len(self._banded)


@dataclass
class _Calm:
    """A live stream's short cut: a band so narrow round the loads that no jump fits inside it."""

    layout: Layout
    band: Band
    centre: Phasors
    widths: Reals
    until_us: int

    def goes_on(self, instants: Instants, memory: Rows, band: Band) -> bool:
        times_us = instants.times_us
        follows_on = memory.times_us[-1] == self.until_us < times_us[0]
        if not (follows_on and band is self.band and instants.layout is self.layout):
            return False
        if times_us[-1] - self.until_us > SHORTEST_GAP_US:
            return False
        if (np.abs(_watched(instants, 0) - self.centre) > self.widths).any():
            return False
        self.until_us = int(times_us[-1])
        return True


def _watched(instants: Instants, start: int) -> Phasors:
    """In single precision, as the frames came: it halves the work."""
    phasors = instants.phasors[start:, :-1].astype(np.complex64)
    turn = instants.turn[start:, None].astype(np.complex64)
    matrix = _columns_to_watched(instants.layout, phasors.shape[1])
    watched: Phasors = phasors @ matrix
    watched *= turn
    if cmath.isnan(watched.sum()):
        watched = _known(phasors) @ matrix * _known(turn, 1)
    return watched


def _banded(now: Instant) -> Phasors:
    feeders = len(now.feeders)
    return (_known(now.row) @ _row_to_watched(feeders))[: BUSBAR_COLUMNS + feeders + 1]


def _jumps_a(times_us: Integers, sequences_a: Phasors) -> Reals:
    """In each row, the largest step of unbalance that its load can feel. Infinite after a gap."""
    jumps_a = np.zeros(len(times_us))
    if sequences_a.size:
        leads = times_us.searchsorted(times_us - LEAD_US, "right")
        before_a = sequences_a[np.maximum(leads - 1, 0)]
        sizes_a, steps_a = np.abs(before_a), np.abs(sequences_a - before_a)
        forward_a, backward_a = sizes_a[:, ::2], sizes_a[:, 1::2]
        step_a = np.where(forward_a > backward_a, steps_a[:, 1::2], steps_a[:, ::2])
        felt = step_a > _UNBALANCE_STEP * np.maximum(forward_a, backward_a)
        if felt.any():
            jumps_a = (step_a * felt).max(axis=1)
    if times_us[-1] - times_us[0] > SHORTEST_GAP_US:
        late = (np.diff(times_us) > SHORTEST_GAP_US).nonzero()[0] + 1
        jumps_a[[row for row in late.tolist() if follows_a_gap(times_us, row)]] = np.inf
    return jumps_a


def _known(values: Phasors, otherwise: float = 0) -> Phasors:
    """What is missing reads zero, so that its going and coming are both noticed."""
    return np.where(np.isnan(values), otherwise, values) if np.isnan(values.sum()) else values


@lru_cache(maxsize=64)
def _row_to_watched(feeders: int) -> Phasors:
    """To four voltages, each residual current, room for a jump, and each feeder's I1 and I2."""
    residual, sequences = np.zeros((FEEDER_COLUMNS, 1)), np.zeros((FEEDER_COLUMNS, 2), complex)
    residual[3], sequences[:3, 0], sequences[:3, 1] = 1, POSITIVE_ORDER.conj(), POSITIVE_ORDER
    each = np.eye(feeders)
    jump = BUSBAR_COLUMNS + feeders
    matrix = np.zeros((BUSBAR_COLUMNS + FEEDER_COLUMNS * feeders, jump + 1 + 2 * feeders), complex)
    matrix[:BUSBAR_COLUMNS, :BUSBAR_COLUMNS] = np.eye(BUSBAR_COLUMNS)
    matrix[BUSBAR_COLUMNS:, BUSBAR_COLUMNS:jump] = np.kron(each, residual)
    matrix[BUSBAR_COLUMNS:, jump + 1 :] = np.kron(each, sequences / 3)
    return matrix


@lru_cache(maxsize=256)
def _columns_to_watched(layout: Layout, columns: int) -> Phasors:
    """The same from a block's own columns, less the sequences if there are no phase currents."""
    from_row = _row_to_watched(len(layout.feeders))
    matrix = np.zeros((columns + 1, from_row.shape[1]), np.complex64)
    matrix[row_order(layout)] = from_row
    loaded = (layout.phase_currents != ABSENT).any()
    return matrix[:-1, : None if loaded else BUSBAR_COLUMNS + len(layout.feeders) + 1].copy()
