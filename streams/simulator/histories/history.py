"""What a substation's phasor measurement unit would have reported over hours or days."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np

from processors.arrays import Reals
from processors.blocks import Channel, PhasorBlock
from processors.site import Substation
from processors.units import DAY_S, HOUR_S
from streams.simulator.histories import nodal
from streams.simulator.histories.changes import Change, SlowFault
from streams.simulator.histories.conditions import Conditions
from streams.simulator.histories.troubles import StrayCurrent
from streams.simulator.meters import Meters, measured_channels
from streams.simulator.network import Network
from streams.simulator.waveforms.recording import DEFAULT_START_US
from streams.simulator.waveforms.sampler import instants_before


@dataclass(frozen=True, eq=False)
class History:
    """Phasors of a network, turning at its distance from the nominal frequency."""

    network: Network
    changes: Sequence[Change] = ()
    _: KW_ONLY
    duration_s: float = DAY_S
    frame_hz: float = 0.2
    start_us: int = DEFAULT_START_US
    seed: int = 0
    """Of the noise."""
    phase_currents: bool = False
    meter_error: float = 1.0
    """Scales noise, and gain and angle errors; 0 for perfect meters."""

    @property
    def substation(self) -> Substation:
        return self.network.nameplate

    @property
    def faults(self) -> list[SlowFault]:
        return [change for change in self.changes if isinstance(change, SlowFault)]

    @cached_property
    def channels(self) -> tuple[Channel, ...]:
        return tuple(
            measured_channels(self.network, phase_currents=self.phase_currents, points=False)
        )

    def block(self) -> PhasorBlock:
        """All of it."""
        return next(self.blocks(self.duration_s + 1 / self.frame_hz))

    def blocks(
        self, block_s: float = 4 * HOUR_S, *, since_s: float = 0.0, until_s: float = math.inf
    ) -> Iterator[PhasorBlock]:
        """The same frames as `block`, in bounded memory. None is empty."""
        first = instants_before(since_s, self.frame_hz)
        end = instants_before(min(until_s, self.duration_s), self.frame_hz)
        size = max(1, round(block_s * self.frame_hz))
        meters = self._meters
        gain = (meters.gain * np.exp(1j * meters.angle_rad)).astype(np.complex64)
        rng = np.random.default_rng([self.network.seed, self.seed, first, 6])
        for frame in range(first, end, size):
            times_s = np.arange(frame, min(frame + size, end)) / self.frame_hz
            now = self._conditions(times_s)
            noise = rng.standard_normal((len(times_s), 2 * len(gain)), np.float32)
            values = noise.view(np.complex64) * meters.phasor_noise
            values += gain * nodal.phasors(now, self.phase_currents).T
            times_us = self.start_us + np.rint(times_s * 1e6).astype(np.int64)
            if now.delivered.any():
                yield PhasorBlock(times_us[now.delivered], self.channels, values[now.delivered])

    def network_at(self, time_s: float) -> Network:
        """The network at that moment, slow faults and all, to make a `Recording` of."""
        return self._conditions(np.array([time_s], float)).frozen()

    def time_us(self, time_s: float) -> int:
        return self.start_us + round(time_s * 1e6)

    @cached_property
    def _meters(self) -> Meters:
        return Meters(self.network, self.channels, self.meter_error)

    def _conditions(self, times_s: Reals) -> Conditions:
        now = Conditions(self.network, times_s)
        # Stray currents follow the load, so they come after all that changes it.
        for change in sorted(self.changes, key=lambda change: isinstance(change, StrayCurrent)):
            change.apply(now)
        return now
