"""An unbroken stream of samples: one pass over each window, and episodes where it triggers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from processors.blocks import SampleBlock
from processors.breakers import Breakers
from processors.episodes.capture.recorder import Cues, Recorder
from processors.episodes.capture.trigger import Trigger
from processors.episodes.knowledge import Knowledge
from processors.events import Event
from processors.frames import Step
from processors.results import Results, Spectrum
from processors.signal.batches import Batch, Spectra, measure
from processors.signal.distortions import second_distortions
from processors.signal.framing import Framing
from processors.signal.layout import ABSENT
from processors.signal.seconds import mean_frames, second_rows, second_starts
from processors.site import Substation
from processors.units import SECOND_US

_WINDOWS_AT_ONCE = 32
"""More would hold memory and save no time."""
_END_OF_TIME_US = 1 << 62


@dataclass
class SampleRun:
    framing: Framing
    trigger: Trigger = field(default_factory=Trigger)
    breakers: Breakers = field(default_factory=Breakers)
    recorder: Recorder = field(default_factory=Recorder)
    spectra: Spectra | None = None
    """Of the windows whose second has no row yet."""

    @classmethod
    def starting_with(cls, substation: Substation, block: SampleBlock) -> "SampleRun":
        return cls(
            Framing(block.start_us, block.rate_hz, block.channels, substation.frequency_hz or 50.0)
        )

    def push(
        self, substation: str, block: SampleBlock, knowledge: Callable[[], Knowledge]
    ) -> Iterator[Step]:
        """Step by step, so that the caller has learned from all that came before an episode."""
        windows = self.framing.push(block.values)
        while batch := measure(self.framing, islice(windows, _WINDOWS_AT_ONCE)):
            yield from self._take(substation, batch, knowledge)

    def finish(self, substation: str, knowledge: Callable[[], Knowledge]) -> Iterator[Step]:
        windows = self.framing.finish()
        while batch := measure(self.framing, islice(windows, 1)):  # They differ in length.
            yield from self._take(substation, batch, knowledge)
        yield self.recorder.finish(self.framing, knowledge), None
        yield from self._close_seconds(substation, _END_OF_TIME_US)

    def _take(
        self, substation: str, batch: Batch, knowledge: Callable[[], Knowledge]
    ) -> Iterator[Step]:
        framing, trigger, windows = self.framing, self.trigger, batch.windows
        if spectra := batch.spectra:
            self.spectra = self.spectra.followed_by(spectra) if self.spectra else spectra
            powers = zip(spectra.power, spectra.noise_power, strict=True)
            yield Results(spectra=[Spectrum(framing.channels, *each) for each in powers]), None
        operations = self._operations(substation, batch)
        for n, triggered in enumerate(trigger.fires(framing.layout, batch)):
            if n and (self.recorder.is_open or operations[n]):
                yield from self._close_seconds(substation, windows[n - 1].end_us)
            cues = Cues(triggered, trigger.displaced_windows, trigger.neutral_pu, operations[n])
            found = self.recorder.push(windows[n], cues, framing, knowledge)
            found.events[:0] = operations[n]
            if found:
                yield found, None
        yield from self._close_seconds(substation, windows[-1].end_us)

    def _operations(self, substation: str, batch: Batch) -> list[list[Event]]:
        """Of the breakers, in each window."""
        layout, windows, sizes = self.framing.layout, batch.windows, np.abs(batch.phasors)
        if len(contacts := layout.breakers[layout.breakers != ABSENT]):
            step = windows[0].samples_per_cycle
            sizes[:, contacts] = np.vstack(
                [w.samples[step // 2 :: step, contacts] for w in windows]
            )
        starts_us = np.array([window.start_us for window in windows])
        offsets_us = np.arange(batch.cycles) * 1e6 / [[window.frequency_hz] for window in windows]
        times_us = (starts_us[:, None] + offsets_us.astype(int)).ravel()
        operations: list[list[Event]] = [[] for _ in windows]
        for event in self.breakers.operations(substation, layout, times_us, sizes):
            operations[starts_us.searchsorted(event.start_us, "right") - 1].append(event)
        return operations

    def _close_seconds(self, substation: str, now_us: int) -> Iterator[Step]:
        """Those that are over. A window's end and the next one's start may round 1 µs apart."""
        if self.spectra is None:
            return
        count = self.spectra.starts_us.searchsorted((now_us - 1) // SECOND_US * SECOND_US)
        if not count:
            return
        layout, spectra = self.framing.layout, self.spectra.cut(slice(count))
        is_all = count == len(self.spectra.starts_us)
        self.spectra = None if is_all else self.spectra.cut(slice(count, None))
        starts = second_starts(spectra.starts_us)
        sizes = np.diff(starts, append=count)
        # For the fault watch, each second's windows are spread evenly from its start.
        places_us = (np.arange(count) - starts.repeat(sizes)) * SECOND_US // sizes.repeat(sizes)
        times_us = spectra.starts_us // SECOND_US * SECOND_US + places_us
        distortions = second_distortions(layout, spectra, starts)
        frames = mean_frames(layout, times_us, spectra.fundamental, distortions)
        frequency_hz = np.add.reduceat(spectra.frequencies_hz, starts) / sizes
        yield Results(readings=second_rows(substation, frames, frequency_hz, distortions)), frames
