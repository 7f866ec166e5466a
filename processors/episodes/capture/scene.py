"""An episode's samples, ready for diagnosis."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from processors.arrays import Phasors, Reals
from processors.episodes.capture.movements import is_mains
from processors.fault_record import Currents
from processors.physics.waves import tone_remover
from processors.signal.sequence import cycle_phasors, sequence_components
from processors.site import LOWEST_PRIMARY_V

_Key = TypeVar("_Key")

FEWEST_CYCLES = 3
"""One before a change, one that holds it, and one after."""

LIVE = 0.7
"""Of the highest positive-sequence voltage in the scene."""


@dataclass(frozen=True, eq=False)
class Scene:
    """Whole cycles of float64 samples with no NaN. `voltages` is [3, sample]."""

    start_us: int
    frequency_hz: float
    per_cycle: int
    recorded_rate_hz: float
    history: int
    """Samples that came before the trigger; 0 if the data began with the episode."""
    voltages: Reals
    u0: Reals
    feeders: Mapping[str, Currents]
    points: Mapping[tuple[str, str], Currents]
    stand_in_level_v: float | None = None
    """For a phase voltage that is not recorded. `voltages` are then zero."""
    knows_level: bool = True
    """False if that is only a guess, fit for thresholds and not for a report."""

    @property
    def has_phases(self) -> bool:
        return self.stand_in_level_v is None

    @property
    def rate_hz(self) -> float:
        return self.frequency_hz * self.per_cycle

    @property
    def cycles(self) -> int:
        return len(self.u0) // self.per_cycle

    @cached_property
    def phase_phasors(self) -> Phasors:
        """[cycle, phase]."""
        return cycle_phasors(self.voltages.T, self.per_cycle)

    @cached_property
    def u0_phasors(self) -> Phasors:
        """One for each cycle."""
        return cycle_phasors(self.u0, self.per_cycle)

    @cached_property
    def u1_v(self) -> Reals:
        """Positive-sequence voltage in each cycle."""
        return np.abs(sequence_components(self.phase_phasors)[0])

    @cached_property
    def level_v(self) -> float:
        """The phase voltage of the live network, RMS."""
        live = self.u1_v >= LIVE * self.u1_v.max()
        return self.stand_in_level_v or float(np.median(self.u1_v[live]))

    @property
    def peak_v(self) -> float:
        return float(np.sqrt(2) * self.level_v)

    @property
    def is_primary(self) -> bool:
        return self.level_v >= LOWEST_PRIMARY_V

    def is_mains(self, size_v: Reals) -> bool:
        """Whether the line voltages are ever mostly a sine, whose size in each cycle is given."""
        return bool(is_mains(size_v, self.voltages.reshape(3, -1, self.per_cycle)))

    def samples_in(self, seconds: float) -> int:
        return max(1, round(seconds * self.rate_hz))

    def time_us(self, sample: int) -> int:
        return self.start_us + round(sample * 1e6 / self.rate_hz)

    def sample_at(self, time_us: int) -> int:
        return round((time_us - self.start_us) * self.rate_hz / 1e6)

    def without_tone(self, tone_hz: float | None) -> "Scene":
        """Less a steady signal injected into the neutral, which would pass for noise."""
        if tone_hz is None:
            return self
        taper = np.sqrt(np.hanning(len(self.u0)))
        clean = tone_remover(len(taper), tone_hz / self.rate_hz, lambda signal: signal * taper)
        feeders = {f: replace(c, residual=clean(c.residual)) for f, c in self.feeders.items()}
        return replace(self, voltages=clean(self.voltages), u0=clean(self.u0), feeders=feeders)

    def crop(self, first_cycle: int, stop_cycle: int) -> "Scene":
        if (first_cycle, stop_cycle) == (0, self.cycles):
            return self
        return self.cut(slice(first_cycle * self.per_cycle, stop_cycle * self.per_cycle))

    def cut(self, span: slice) -> "Scene":
        def part(circuits: Mapping[_Key, Currents]) -> dict[_Key, Currents]:
            return {
                key: Currents(c.residual[span], None if c.phases is None else c.phases[:, span])
                for key, c in circuits.items()
            }

        return replace(
            self,
            start_us=self.time_us(span.start),
            history=0 if span.start else min(self.history, span.stop),
            voltages=self.voltages[:, span],
            u0=self.u0[span],
            feeders=part(self.feeders),
            points=part(self.points),
        )
