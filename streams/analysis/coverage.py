"""How much of a recording had voltages by which a fault could be told. NORMAL rests on this."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from processors.arrays import Flags, Integers, Phasors, Reals
from processors.blocks import Block, SampleBlock
from processors.frames import MOST_UNBALANCE
from processors.signal.framing import LOWEST_RATE_HZ
from processors.signal.layout import ABSENT, Layout, layout_of
from processors.signal.sequence import cycle_phasors, sequence_components
from processors.site import Substation

_MAINS_SHARE = 0.6
"""Of the line voltages' power. An arcing fault leaves more than this; noise has far less."""
_RAILED_CREST = 1.1
"""Peak against RMS: 1.41 for a sine, and 1 for an input that sits at its limits."""
_MOST_U0_PU = 3.0
_DEAD_PU = 0.002
"""Of the nominal voltage: below even secondary volts, which are about 0.005 of it."""
_GAP_STEPS = 3
"""Frames further apart than this many usual steps have a gap between them."""


@dataclass(frozen=True)
class _Demands:
    run: int
    """So many cycles or frames in a row, each within `change` of the last, are no noise."""
    change: float
    unbalance: float
    """The most negative sequence, against positive, with which faults can still be told."""


_OF_CYCLES = _Demands(run=2, change=0.25, unbalance=0.45)
"""Samples show a fault even through unequal gains. One dead input of three gives 0.5."""
_OF_FRAMES = _Demands(run=3, change=0.05, unbalance=MOST_UNBALANCE)
"""Stricter, as frames have no waveform to tell noise by."""


class State(Enum):
    SOUND = auto()
    ASKEW = auto()
    """Mains, but no three-phase set: a fault between phases, or wrong channels."""
    DEAD = auto()
    RAILED = auto()
    MISSING = auto()


class Coverage:
    """Seconds in each state, over blocks of one layout. Time that no block covers is in none."""

    def __init__(self, substation: Substation, frequency_hz: float) -> None:
        self.seconds = dict.fromkeys(State, 0.0)
        self.first: Block | None = None
        self.line_v: float | None = None
        """The RMS line voltage when it was first sound."""
        self._frequency_hz = frequency_hz
        self._dead_v = _DEAD_PU * (substation.phase_voltage_v or 0)
        self._last_us: int | None = None
        self._step_s = 0.0

    def add(self, block: Block) -> None:
        self.first = self.first or block
        layout = layout_of(block.channels)
        with np.errstate(all="ignore"):
            self._add(block, layout)

    def _add(self, block: Block, layout: Layout) -> None:
        if ABSENT in layout.voltages:
            if layout.u0 != ABSENT and isinstance(block, SampleBlock):
                self._add_neutral(block.values[:, layout.u0], block.rate_hz)
        elif not isinstance(block, SampleBlock):
            self._add_frames(block.values[:, layout.voltages], block.times_us)
        elif block.rate_hz >= LOWEST_RATE_HZ:
            self._add_samples(block.values.T[layout.voltages], block.rate_hz)

    def _add_neutral(self, u0: Reals, rate_hz: float) -> None:
        """A healthy neutral shows little but noise, so only one that never moves is dead."""
        known = u0[~np.isnan(u0)]
        is_still = not known.size or known.min() == known.max()
        self.seconds[State.DEAD if is_still else State.SOUND] += len(known) / rate_hz

    def _add_frames(self, phases: Phasors, times_us: Integers) -> None:
        steps_s = np.diff(times_us, prepend=self._last_us or times_us[0]) / 1e6
        self._last_us = int(times_us[-1])
        if steps_s.any():
            self._step_s = float(np.median(steps_s[steps_s > 0]))
        steps_s[steps_s > _GAP_STEPS * self._step_s] = self._step_s
        self._count(phases, steps_s, _OF_FRAMES, is_mains=True, is_railed=False)

    def _add_samples(self, phases: Reals, rate_hz: float) -> None:
        """`phases` is [phase, sample]."""
        length = round(rate_hz / self._frequency_hz)
        whole = phases.shape[1] // length * length
        if not whole:
            return
        cycles = phases[:, :whole].reshape(3, -1, length)
        phasors = cycle_phasors(cycles.reshape(-1), length).reshape(3, -1).T
        power, means = np.einsum("pcs,pcs->cp", cycles, cycles) / length, cycles.mean(axis=2).T
        common = cycles.sum(axis=0) / 3
        common_power = np.einsum("cs,cs->c", common, common) / length
        # What the three do not have in common is what the line voltages hold.
        swing = power.mean(axis=1) - common_power - means.var(axis=1)
        is_mains = phasors.var(axis=1) > _MAINS_SHARE * swing
        peaks = np.abs(cycles).max(axis=2).T
        at_limit = (peaks**2 < _RAILED_CREST**2 * power) & (peaks > np.fmax.reduce(peaks, None) / 2)
        spans_s = np.full(len(phasors), phases.shape[1] / rate_hz / len(phasors))
        self._count(phasors, spans_s, _OF_CYCLES, is_mains, at_limit.any(axis=1))

    def _count(
        self,
        phases: Phasors,
        spans_s: Reals,
        demands: _Demands,
        is_mains: Flags | bool,
        is_railed: Flags | bool,
    ) -> None:
        positive, negative = map(np.abs, sequence_components(phases))
        is_live = (
            is_mains & _is_steady(positive, demands.run, demands.change) & (positive > self._dead_v)
        )
        is_set = (negative < demands.unbalance * positive) & (
            np.abs(phases.mean(axis=1)) < _MOST_U0_PU * positive
        )
        rows = is_live & is_set & np.logical_not(is_railed)
        self.seconds[State.SOUND] += float(spans_s @ rows)
        left = ~rows
        for state, flags in (
            (State.MISSING, np.isnan(positive)),
            (State.RAILED, is_railed),
            (State.DEAD, ~is_live),
            (State.ASKEW, True),
        ):
            if left.any():
                self.seconds[state] += float(spans_s @ (left & flags))
                left &= np.logical_not(flags)
        if self.line_v is None and rows.any():
            self.line_v = float(np.sqrt(3) * np.median(positive[rows]))


def _is_steady(sizes: Reals, run: int, change: float) -> Flags:
    """Which are in a run of so many alike. Missing values do not break a run."""
    if np.ptp(sizes) < change * sizes.min():
        return np.ones(len(sizes), bool)
    known = np.flatnonzero(~np.isnan(sizes))
    steady = np.zeros(len(sizes), bool)
    alike = np.abs(np.diff(sizes[known])) < change * sizes[known[1:]]
    if len(known) < run:
        steady[known] = alike.all()
    else:
        starts = np.convolve(alike, np.ones(run - 1), "valid") == run - 1
        steady[known] = np.convolve(starts, np.ones(run)) > 0
    return steady
