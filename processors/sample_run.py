"""An unbroken stream of samples: one pass over each window, and episodes where it triggers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from processors.arrays import Phasors
from processors.blocks import SampleBlock
from processors.breakers import Breakers
from processors.episodes.capture.recorder import Cues, Recorder
from processors.episodes.capture.trigger import Trigger
from processors.episodes.knowledge import Knowledge
from processors.events import Event
from processors.frames import Frames, Step
from processors.results import Results, Spectrum
from processors.signal.framing import Framing, Window
from processors.signal.harmonics import (
    Harmonics,
    harmonic_subgroups,
    highest_order,
    window_cycles,
)
from processors.signal.layout import ABSENT
from processors.signal.seconds import mean_frames, second_distortions, second_rows
from processors.signal.sequence import cycle_phasors
from processors.site import Substation
from processors.units import SECOND_US


@dataclass
class SampleRun:
    framing: Framing
    trigger: Trigger = field(default_factory=Trigger)
    breakers: Breakers = field(default_factory=Breakers)
    recorder: Recorder = field(default_factory=Recorder)
    second: list[tuple[int, float, Harmonics]] = field(default_factory=list)
    """Start, frequency and harmonics of each window that began in the current second."""

    @classmethod
    def starting_with(cls, substation: Substation, block: SampleBlock) -> "SampleRun":
        return cls(
            Framing(block.start_us, block.rate_hz, block.channels, substation.frequency_hz or 50.0)
        )

    def push(
        self, substation: str, block: SampleBlock, knowledge: Callable[[], Knowledge]
    ) -> Iterator[Step]:
        """Window by window, so that the caller can learn from each before the next is judged."""
        for window in self.framing.push(block.values):
            yield self._take(substation, window, knowledge)

    def finish(self, substation: str, knowledge: Callable[[], Knowledge]) -> Iterator[Step]:
        for window in self.framing.finish():
            yield self._take(substation, window, knowledge)
        results = self.recorder.finish(self.framing, knowledge)
        yield results, self._close_second(substation, results)

    def _take(self, substation: str, window: Window, knowledge: Callable[[], Knowledge]) -> Step:
        layout = self.framing.layout
        nominal_hz = self.framing.nominal_hz
        results = Results()
        u0_noise_v = np.inf
        if window.cycles == window_cycles(nominal_hz):
            orders = highest_order(self.framing.rate_hz, nominal_hz)
            harmonics = harmonic_subgroups(window.samples, window.cycles, orders)
            u0_noise_v = float(np.sqrt(harmonics.noise_power[layout.u0]))
            frequency_hz = window.frequency_hz if window.tracked else np.nan
            self.second.append((window.start_us, frequency_hz, harmonics))
            results.spectra.append(
                Spectrum(self.framing.channels, harmonics.power, harmonics.noise_power)
            )

        phasors = cycle_phasors(window.samples, window.samples_per_cycle)
        results.events = self._operations(substation, window, phasors)
        triggered = self.trigger.fires(layout, window, phasors, u0_noise_v)
        cues = Cues(
            triggered, self.trigger.displaced_windows, self.trigger.neutral_pu, list(results.events)
        )
        results.extend(self.recorder.push(window, cues, self.framing, knowledge))
        complete = window.end_us // SECOND_US > window.start_us // SECOND_US
        return results, self._close_second(substation, results) if complete else None

    def _operations(self, substation: str, window: Window, phasors: Phasors) -> list[Event]:
        layout, sizes = self.framing.layout, np.abs(phasors)
        contacts, per_cycle = layout.breakers[layout.breakers != ABSENT], window.samples_per_cycle
        sizes[:, contacts] = window.samples[per_cycle // 2 :: per_cycle, contacts]
        offsets_us = np.arange(window.cycles) * 1e6 / window.frequency_hz
        times_us = window.start_us + offsets_us.astype(int)
        return self.breakers.operations(substation, layout, times_us, sizes)

    def _close_second(self, substation: str, results: Results) -> Frames | None:
        if not self.second:
            return None
        layout = self.framing.layout
        starts_us, frequencies_hz, harmonics = zip(*self.second, strict=True)
        self.second = []
        distortions = second_distortions(layout, harmonics)
        times_us = np.full(len(harmonics), starts_us[-1])
        phasors = np.array([h.fundamental for h in harmonics])
        frames = mean_frames(layout, times_us, phasors, distortions)
        frequency_hz = np.array([np.mean(frequencies_hz)])
        results.readings += second_rows(substation, frames, frequency_hz, distortions)
        return frames
