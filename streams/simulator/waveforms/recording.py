"""What a substation's recorder would have captured."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from processors.arrays import Reals
from processors.blocks import (
    PHASE_CURRENTS,
    PHASE_VOLTAGES,
    Channel,
    PhasorBlock,
    Role,
    SampleBlock,
)
from processors.events import PHASES
from processors.site import BUS, Substation
from streams.simulator.meters import Meters, channel, measured_channels
from streams.simulator.network import Network, ScenarioError
from streams.simulator.waveforms.incidents import BlownFuse, ChannelOffset, Incident, Trip, Truth
from streams.simulator.waveforms.pmu import measure_phasors
from streams.simulator.waveforms.sampler import instants_before, sample
from streams.simulator.waveforms.stage import Stage
from streams.simulator.waveforms.truth import truths
from streams.simulator.waveforms.views import View

DEFAULT_START_US = 1_767_225_600_000_000
"""2026-01-01T00:00:00Z."""

_WEIGHTS = {
    **dict(zip(PHASE_VOLTAGES, np.eye(3), strict=True)),
    **dict(zip(PHASE_CURRENTS, np.eye(3), strict=True)),
    Role.U0: np.full(3, 1 / 3),
    Role.IR: np.ones(3),
}


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples of a network that starts in its steady state. Nothing is solved until asked for."""

    network: Network
    incidents: Sequence[Incident] = ()
    _: KW_ONLY
    duration_s: float = 0.5
    """May be infinite, for `blocks`."""
    rate_hz: float = 6400.0
    start_us: int = DEFAULT_START_US
    seed: int = 0
    """Of the noise and the arcs."""
    phase_currents: bool = True
    breakers: bool | None = None
    """Whether each feeder has a status channel. None: if any breaker trips."""
    meter_error: float = 1.0
    """Scales noise, offsets, and gain and angle errors; 0 for perfect meters."""
    view: View = field(default_factory=View)

    @property
    def substation(self) -> Substation:
        return self.network.nameplate

    @cached_property
    def channels(self) -> tuple[Channel, ...]:
        return tuple(filter(self.view.shows, self._wired))

    @cached_property
    def truth(self) -> list[Truth]:
        """What happened, in order of time."""
        return truths(self._stage, self.incidents, self.duration_s, self.seed)

    def block(self) -> SampleBlock:
        """All of it."""
        return next(self.blocks(self.duration_s + 1))

    def phasors(self, frame_hz: float = 50.0, cycles: float = 2.0) -> PhasorBlock:
        """All of it, as a PMU with a window of so many cycles would have reported it."""
        return measure_phasors(self.block(), self.network.nominal_hz, frame_hz, cycles)

    def blocks(self, block_s: float = 1.0) -> Iterator[SampleBlock]:
        """The same samples as `block`, in bounded memory."""
        size = max(1, round(block_s * self.rate_hz))
        meters = Meters(self.network, self._analogue, self.meter_error)
        rng = np.random.default_rng([self.network.seed, self.seed, 4])
        shown = [self.view.shows(c) for c in self._wired]
        for n, values in enumerate(_regrouped(self._chunks(meters), size)):
            analogue = values[:, : len(self._analogue)]
            self._blow_fuses(analogue, n * size)
            self._add_offsets(analogue, n * size)
            analogue += meters.sample_noise * rng.standard_normal(analogue.shape, np.float32)
            analogue += meters.offset.astype(np.float32)
            start_us = self.start_us + round(n * size * 1e6 / self.rate_hz)
            yield SampleBlock(start_us, self.rate_hz, self.channels, values.compress(shown, axis=1))

    @cached_property
    def _stage(self) -> Stage:
        return Stage(self.network, self.incidents, self.view.bay if self.view.line_side else None)

    @cached_property
    def _wired(self) -> tuple[Channel, ...]:
        """All that is measured, whether or not the view shows it."""
        tripping = any(isinstance(i, Trip) and i.feeder != BUS for i in self.incidents)
        breakers = tripping if self.breakers is None else self.breakers
        return (
            *self._analogue,
            *(channel(Role.BREAKER, feeder) for feeder in self.network.feeders if breakers),
        )

    @cached_property
    def _analogue(self) -> list[Channel]:
        return measured_channels(self.network, phase_currents=self.phase_currents, points=True)

    def _chunks(self, meters: Meters) -> Iterator[Reals]:
        plant = self._stage.plant
        outputs = np.zeros((len(self._analogue), plant.circuit.size))
        voltages = plant.near_end((self.view.bay or BUS) if self.view.line_side else BUS)
        for row, gain, c in zip(outputs, meters.gain, self._analogue, strict=True):
            states = voltages if c.feeder == BUS else plant.currents[c.feeder, c.point]
            row[states] = gain * _WEIGHTS[c.role]
        breakers = [
            set(plant.currents[c.feeder, None].tolist()) for c in self._wired[len(outputs) :]
        ]
        lead_s = meters.angle_rad / (2 * math.pi * self.network.nominal_hz)
        segments = self._stage.run(self.duration_s, self.seed)
        for segment, analogue in sample(segments, outputs, lead_s, self.rate_hz):
            values = np.empty((len(analogue), len(self._wired)), np.float32)
            values[:, : len(outputs)] = analogue
            values[:, len(outputs) :] = [not poles <= segment.opened for poles in breakers]
            yield values

    def _blow_fuses(self, values: Reals, first: int) -> None:
        for fuse in self.incidents:
            if isinstance(fuse, BlownFuse):
                after = values[max(instants_before(fuse.start_s, self.rate_hz) - first, 0) :]
                lost = (1 - fuse.remaining_pu) * after[:, PHASES.index(fuse.phase)]
                after[:, PHASES.index(fuse.phase)] -= lost
                if fuse.primary:
                    after[:, self._wired.index(Channel(Role.U0))] -= lost / 3

    def _add_offsets(self, values: Reals, first: int) -> None:
        for offset in self.incidents:
            if isinstance(offset, ChannelOffset):
                if (moved := Channel(offset.role, offset.feeder)) not in self._analogue:
                    raise ScenarioError(f"{offset.feeder} has no channel {offset.role} to offset")
                since_s = (first + np.arange(len(values))) / self.rate_hz - offset.start_s
                added = offset.size * np.exp(-np.maximum(since_s, 0) / offset.decay_s)
                values[:, self._analogue.index(moved)] += added * (since_s >= 0)


def _regrouped(chunks: Iterator[Reals], size: int) -> Iterator[Reals]:
    waiting: list[Reals] = []
    count = 0
    for chunk in chunks:
        waiting.append(chunk)
        count += len(chunk)
        if count >= size:
            *full, rest = np.split(np.concatenate(waiting), range(size, count + 1, size))
            yield from full
            waiting, count = [rest], len(rest)
    if count:
        yield np.concatenate(waiting)
