"""A stream of phasors, gathered into seconds."""

from dataclasses import dataclass, field

import numpy as np

from processors.arrays import Integers, Phasors, Reals
from processors.blocks import Channel, PhasorBlock
from processors.breakers import Breakers
from processors.frames import Step
from processors.results import Results
from processors.signal.layout import Layout, layout_of, padded
from processors.signal.seconds import (
    mean_by_group,
    mean_frames,
    second_rows,
    second_starts,
)
from processors.signal.sequence import sequence_components
from processors.site import Substation
from processors.units import SECOND_US

_UNAMBIGUOUS_STEP_US = 125_000
"""A phasor 4 Hz off nominal turns half a revolution in this time."""


@dataclass
class PhasorRun:
    """Holds the frames of the newest second, until a later frame shows that it is complete."""

    channels: tuple[Channel, ...]
    times_us: Integers
    values: Phasors
    breakers: Breakers = field(default_factory=Breakers)

    @classmethod
    def starting_with(cls, block: PhasorBlock) -> "PhasorRun":
        return cls(block.channels, np.empty(0, np.int64), block.values[:0].astype(np.complex64))

    def push(self, substation: Substation, block: PhasorBlock) -> Step:
        times_us = np.concatenate([self.times_us, block.times_us])
        values = np.concatenate([self.values, block.values], dtype=np.complex64)
        values[np.isinf(values)] = np.nan
        rising = np.concatenate([[True], times_us[1:] > np.maximum.accumulate(times_us)[:-1]])
        if not rising.all():
            times_us, values = times_us[rising], values[rising]
        complete = int(np.searchsorted(times_us, times_us[-1] // SECOND_US * SECOND_US))
        self.times_us, self.values = times_us[complete:].copy(), values[complete:].copy()
        return self._seconds(substation, times_us[:complete], values[:complete])

    def finish(self, substation: Substation) -> Step:
        return self._seconds(substation, self.times_us, self.values)

    def _seconds(self, substation: Substation, times_us: Integers, values: Phasors) -> Step:
        if not len(times_us):
            return Results(), None
        layout = layout_of(self.channels)
        phasors = layout.complete(values)
        frames = mean_frames(layout, times_us, phasors)
        if substation.frequency_hz and len(frames.times_us) < len(times_us):
            frequency_hz = substation.frequency_hz + _slip_hz(layout, times_us, phasors)
        else:
            frequency_hz = np.full(len(frames.times_us), np.nan)
        events = self.breakers.operations(substation.id, layout, times_us, np.abs(phasors))
        return Results(events, readings=second_rows(substation.id, frames, frequency_hz)), frames


def _slip_hz(layout: Layout, times_us: Integers, phasors: Phasors) -> Reals:
    """How far the frequency is off nominal in each second, from the turning of the voltage."""
    u1, _ = sequence_components(padded(phasors)[:, layout.voltages])
    step_us = np.diff(times_us)
    turns = np.angle(u1[1:] * u1[:-1].conj()) / (2 * np.pi)
    slip_hz = np.append(
        np.nan, np.where(step_us < _UNAMBIGUOUS_STEP_US, turns * 1e6 / step_us, np.nan)
    )
    starts = second_starts(times_us)
    slip_hz[starts] = np.nan
    return mean_by_group(slip_hz, starts)
