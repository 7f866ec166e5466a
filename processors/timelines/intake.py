"""The blocks of one timeline, a live stream or a recording, on their way to frames and events."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from processors.blocks import Block, SampleBlock
from processors.episodes.knowledge import Knowledge
from processors.frames import Frames, Step
from processors.phasor_run import PhasorRun
from processors.results import Results
from processors.sample_run import SampleRun
from processors.signal.framing import LOWEST_RATE_HZ
from processors.site import Substation


class Stretch(NamedTuple):
    found: Results
    frames: Frames | None
    sampled: bool
    """If not, `found` has only breaker events, whose order among the frames depends on the cut."""


@dataclass
class Intake:
    """A gap, or a change of rate or channels, ends one run and starts the next."""

    samples: SampleRun | None = None
    phasors: PhasorRun | None = None

    @property
    def is_open(self) -> bool:
        return self.samples is not None or self.phasors is not None

    def push(
        self, substation: Substation, block: Block, knowledge: Callable[[], Knowledge]
    ) -> Iterator[Stretch]:
        if isinstance(block, SampleBlock):
            if block.rate_hz < LOWEST_RATE_HZ:
                return
            if self.samples is None or not self.samples.framing.continues_with(block):
                yield from self._end_samples(substation, knowledge)
                self.samples = SampleRun.starting_with(substation, block)
            yield from _sampled(self.samples.push(substation.id, block, knowledge))
        else:
            if self.phasors is None or self.phasors.channels != block.channels:
                yield from self._end_phasors(substation)
                self.phasors = PhasorRun.starting_with(block)
            yield Stretch(*self.phasors.push(substation, block), sampled=False)

    def finish(
        self, substation: Substation, knowledge: Callable[[], Knowledge]
    ) -> Iterator[Stretch]:
        yield from self._end_samples(substation, knowledge)
        yield from self._end_phasors(substation)

    def _end_samples(
        self, substation: Substation, knowledge: Callable[[], Knowledge]
    ) -> Iterator[Stretch]:
        if run := self.samples:
            yield from _sampled(run.finish(substation.id, knowledge))
            self.samples = None

    def _end_phasors(self, substation: Substation) -> Iterator[Stretch]:
        if run := self.phasors:
            yield Stretch(*run.finish(substation), sampled=False)
            self.phasors = None


def _sampled(steps: Iterable[Step]) -> Iterator[Stretch]:
    return (Stretch(found, frames, sampled=True) for found, frames in steps)
