"""Cuts a sample stream into windows that are synchronised to the mains.

Each window depends on the samples alone, never on how they came in blocks. That is what makes
every later result independent of block size.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from processors.arrays import Reals
from processors.blocks import Channel, SampleBlock
from processors.signal.frequency import TRACKING_RANGE, nominal_frequency_hz, track_frequency_hz
from processors.signal.harmonics import window_cycles
from processors.signal.layout import ABSENT, Layout, layout_of
from processors.signal.resampling import REACH, resample
from processors.signal.sequence import line_to_line

LOWEST_RATE_HZ = 400
"""Slower samples hold no waveform."""

_WINDOW_S = 0.2


@dataclass(frozen=True, eq=False)
class Window:
    """Whole cycles of [sample, column]: 200 ms of them, or fewer at the end of a recording."""

    start_us: int
    frequency_hz: float
    tracked: bool
    """False if the frequency is only the last one known."""
    samples_per_cycle: int
    samples: Reals

    @property
    def cycles(self) -> int:
        return len(self.samples) // self.samples_per_cycle

    @property
    def end_us(self) -> int:
        return self.start_us + round(self.cycles * 1e6 / self.frequency_hz)

    def last_cycles(self, count: int) -> "Window":
        start_us = self.end_us - round(count * 1e6 / self.frequency_hz)
        return replace(
            self, start_us=start_us, samples=self.samples[-count * self.samples_per_cycle :]
        )


@dataclass
class Framing:
    """One unbroken run of samples."""

    origin_us: int
    rate_hz: float
    channels: tuple[Channel, ...]
    nominal_hz: float
    frequency_hz: float | None = None
    pending: Reals | None = None
    dropped: int = 0
    """Samples of the run before `pending`."""
    position: float = REACH
    """Where in `pending` the next window starts."""

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.channels)

    def continues_with(self, block: SampleBlock) -> bool:
        count = self.dropped + (0 if self.pending is None else len(self.pending))
        late_samples = (block.start_us - self.origin_us) * self.rate_hz / 1e6 - count
        same_shape = block.rate_hz == self.rate_hz and block.channels == self.channels
        return same_shape and abs(late_samples) < 0.5 + self.rate_hz / 1e6

    def push(self, values: Reals) -> Iterator[Window]:
        """Takes in a window's worth at a time, which then stays in the processor's cache."""
        while (missing := self._missing()) <= len(values):
            if missing:
                self._add(values[:missing])
                values = values[missing:]
            yield from self._cut()
        self._add(values)

    def finish(self) -> Iterator[Window]:
        """The whole cycles that are left."""
        for _ in range(2):
            if self.pending is not None:
                yield from self._cut()

    def _missing(self) -> int:
        """How many more samples it takes to be sure of a whole window at any frequency."""
        window_s = max(_WINDOW_S, window_cycles(self.nominal_hz) / self.nominal_hz)
        needed = math.ceil(window_s / TRACKING_RANGE[0] * self.rate_hz) + REACH + 2
        held = 0 if self.pending is None else len(self.pending)
        return max(int(self.position) + needed - held, 0)

    def _add(self, values: Reals) -> None:
        values = self.layout.complete(np.ascontiguousarray(values, np.float32))
        self.pending = np.concatenate([values] if self.pending is None else [self.pending, values])
        added = self.pending[len(self.pending) - len(values) :]
        if not math.isfinite(np.vdot(added, added)):  # Twice as quick as looking at each.
            added[np.isinf(added)] = np.nan

    def _cut(self) -> Iterator[Window]:
        assert self.pending is not None
        reference = self._reference(self.pending[int(self.position) :])
        if self.frequency_hz is None:
            # The signal outranks a header or a site file, which is sometimes wrong.
            self.nominal_hz = nominal_frequency_hz(reference, self.rate_hz) or self.nominal_hz
        last_hz = self.frequency_hz or self.nominal_hz
        tracked_hz = track_frequency_hz(reference, self.rate_hz, self.nominal_hz, last_hz)
        self.frequency_hz = tracked_hz or last_hz

        period = self.rate_hz / self.frequency_hz
        room = len(self.pending) - REACH - 1 - self.position
        cycles = min(window_cycles(self.nominal_hz), int(room / period))
        if cycles < 1:
            return
        per_cycle = _samples_per_cycle(self.rate_hz / self.nominal_hz)
        window = Window(
            start_us=self.origin_us + round((self.dropped + self.position) * 1e6 / self.rate_hz),
            frequency_hz=self.frequency_hz,
            tracked=tracked_hz is not None,
            samples_per_cycle=per_cycle,
            samples=resample(self.pending, self.position, period / per_cycle, cycles * per_cycle),
        )
        used = int(self.position + cycles * period) - REACH
        self.pending = self.pending[used:]
        self.dropped += used
        self.position += cycles * period - used
        yield window

    def _reference(self, samples: Reals) -> Reals:
        """Line voltages where there are any, since an earth fault leaves them alone."""
        layout = self.layout
        voltages = layout.voltages[layout.voltages != ABSENT]
        if len(voltages) == 3:
            return np.transpose(line_to_line(samples.T[voltages]))
        return samples[:, voltages if len(voltages) else layout.analog]


@lru_cache(maxsize=64)
def _samples_per_cycle(at_least: float) -> int:
    """Even, and with no prime factor above 5, which keeps transforms quick."""
    halves = itertools.count(math.ceil(at_least / 2))
    return 2 * next(half for half in halves if 30 ** half.bit_length() % half == 0)
