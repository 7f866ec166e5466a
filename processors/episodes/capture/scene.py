"""An episode's windows, joined and made ready for diagnosis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from processors.arrays import Flags, Integers, Phasors, Reals
from processors.fault_record import Currents
from processors.physics.waves import tone_remover
from processors.signal.framing import Window
from processors.signal.layout import ABSENT, Layout
from processors.signal.sequence import POSITIVE_ORDER, cycle_phasors, sequence_components
from processors.site import LOWEST_PRIMARY_V

Key = TypeVar("Key")

_MOST_MISSING = 0.2
_GAIN_MISMATCH = 0.03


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
        return float(np.median(self.u1_v[self.u1_v >= 0.7 * self.u1_v.max()]))

    @property
    def peak_v(self) -> float:
        return float(np.sqrt(2) * self.level_v)

    @property
    def is_primary(self) -> bool:
        return self.level_v >= LOWEST_PRIMARY_V

    def samples_in(self, seconds: float) -> int:
        return max(1, round(seconds * self.rate_hz))

    def time_us(self, sample: int) -> int:
        return self.start_us + round(sample * 1e6 / self.rate_hz)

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
        span = slice(first_cycle * self.per_cycle, stop_cycle * self.per_cycle)

        def cut(circuits: Mapping[Key, Currents]) -> dict[Key, Currents]:
            return {
                key: Currents(c.residual[span], None if c.phases is None else c.phases[:, span])
                for key, c in circuits.items()
            }

        return replace(
            self,
            start_us=self.time_us(span.start),
            history=0 if first_cycle else self.history,
            voltages=self.voltages[:, span],
            u0=self.u0[span],
            feeders=cut(self.feeders),
            points=cut(self.points),
        )


def build_scene(
    layout: Layout, history: Sequence[Window], episode: Sequence[Window], recorded_rate_hz: float
) -> Scene | None:
    """None if a phase voltage is mostly missing, or there are too few cycles to compare."""
    if not episode:
        return None
    windows = [*history, *episode]
    per_cycle = episode[0].samples_per_cycle
    signals = np.concatenate([w.samples.T for w in windows], axis=1, dtype=float)
    usable = _bridge_gaps(signals, per_cycle)
    if not usable[layout.voltages].all() or signals.shape[1] < 3 * per_cycle:
        return None

    def currents(columns: Integers) -> Currents | None:
        present = (columns != ABSENT) & usable[columns]
        phases = signals[columns[:3]] if present[:3].all() else None
        return Currents(signals[columns[3]].copy(), phases) if present[3] else None

    voltages = signals[layout.voltages]
    if layout.u0_is_measured and usable[layout.u0]:
        u0 = signals[layout.u0].copy()
    else:
        voltages *= _equalising_gains(cycle_phasors(voltages.T, per_cycle))[:, None]
        u0 = voltages.mean(axis=0)
    frequency_hz = float(np.median([w.frequency_hz for w in episode]))
    before = sum(len(w.samples) for w in history)
    scene = Scene(
        start_us=episode[0].start_us - round(before / per_cycle * 1e6 / frequency_hz),
        frequency_hz=frequency_hz,
        per_cycle=per_cycle,
        recorded_rate_hz=recorded_rate_hz,
        history=before,
        voltages=voltages,
        u0=u0,
        feeders={f: c for f in layout.feeders if (c := currents(layout.currents(f)))},
        points={p: c for p in layout.points if (c := currents(layout.currents(*p)))},
    )
    return scene if scene.level_v > 0 else None


def _bridge_gaps(signals: Reals, per_cycle: int) -> Flags:
    """Fill gaps in [channel, sample] from the cycles beside them; say which rows are whole."""
    missing = np.isnan(signals).mean(axis=1)
    for row in np.flatnonzero((missing > 0) & (missing <= _MOST_MISSING)):
        cycles = signals[row].reshape(-1, per_cycle)
        np.copyto(cycles[1:-1], (cycles[:-2] + cycles[2:]) / 2, where=np.isnan(cycles[1:-1]))
        for ordered in (cycles, cycles[::-1]):
            for earlier, later in pairwise(ordered):
                np.copyto(later, earlier, where=np.isnan(later))
    return np.asarray(~np.isnan(signals).any(axis=1))


def _equalising_gains(phasors: Phasors) -> Reals:
    """Gains for three voltage sensors that were never matched, from [cycle, phase].

    A displaced neutral leaves the line voltages balanced, whereas unequal gains show as much
    negative sequence as zero sequence. So the gains are those that remove the negative sequence
    of the first live cycles.
    """
    u1_v = np.abs(sequence_components(phasors)[0])
    first = phasors[u1_v >= 0.7 * u1_v.max()][:3].mean(axis=0)
    u1, u2 = sequence_components(first)
    unbalanced = abs(u2) > _GAIN_MISMATCH * abs(u1) and abs(first.mean()) > 0.5 * abs(u2)
    if not unbalanced or not first.all():
        return np.ones(3)
    turned = first * POSITIVE_ORDER, first * POSITIVE_ORDER.conj()
    shares = min(turned, key=lambda s: abs(s.sum())) / (3 * abs(u1))
    stiffness = 0.03  # keeps a collapsed phase from being scaled up without limit
    design = np.vstack([shares.real, shares.imag, stiffness * np.eye(3), np.abs(shares)])
    wanted = np.array([0, 0, stiffness, stiffness, stiffness, np.abs(shares).sum()])
    gains: Reals = np.clip(np.linalg.lstsq(design, wanted)[0], 0.4, 2.5)
    # Sensors with angle errors cannot be put right by gains, and trying would invent a U0.
    return gains if abs(gains @ first) < max(abs(first.sum()), 0.9 * abs(u1)) else np.ones(3)
