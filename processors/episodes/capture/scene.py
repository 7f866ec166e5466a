"""An episode's windows, joined and made ready for diagnosis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from processors.arrays import Flags, Integers, Phasors, Reals
from processors.episodes.capture.trigger import is_mains
from processors.fault_record import Currents
from processors.physics.waves import tone_remover
from processors.signal.framing import Window
from processors.signal.layout import ABSENT, Layout
from processors.signal.sequence import POSITIVE_ORDER, cycle_phasors, sequence_components
from processors.site import LOWEST_PRIMARY_V

Key = TypeVar("Key")

FEWEST_CYCLES = 3
"""One before a change, one that holds it, and one after."""

_LIVE = 0.7
"""Of the highest positive-sequence voltage in the scene."""

_MOST_MISSING = 0.2
"""Of a channel's samples. More is not bridged: it would be invented."""

_LOWEST_NETWORK_V = 5774.0
"""Phase voltage at 10 kV. An unknown network is taken for this, so as to err towards danger."""

_SECONDARY_V = 57.7
_HIGHEST_SECONDARY_V = 150.0
"""A phase voltage in secondary volts, and the most that an open-delta winding gives."""

_GAIN_MISMATCH = 0.03
"""U2/U1. A healthy network has under 0.02."""

_GAIN_RANGE = (0.4, 2.5)
"""Beyond it a sensor is broken, and not merely unmatched."""

_GAIN_STIFFNESS = 0.03
"""Draws each gain to 1, which keeps a collapsed phase from being scaled up without limit."""

_MOST_INVENTED_U0 = 0.3
"""Of the phase voltage. Gains that leave more, and more than there was, have mended nothing."""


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
        live = self.u1_v >= _LIVE * self.u1_v.max()
        return self.stand_in_level_v or float(np.median(self.u1_v[live]))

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
        def part(circuits: Mapping[Key, Currents]) -> dict[Key, Currents]:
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


def build_scene(
    layout: Layout,
    history: Sequence[Window],
    episode: Sequence[Window],
    recorded_rate_hz: float,
    nominal_v: float | None = None,
) -> Scene | None:
    """None with neither the phase voltages nor U0, on a dead busbar, or with too few cycles."""
    if not episode:
        return None
    per_cycle = episode[0].samples_per_cycle
    signals = np.concatenate([w.samples.T for w in (*history, *episode)], axis=1, dtype=float)
    has_phases = ABSENT not in layout.voltages
    span = _recorded_span(signals[layout.voltages if has_phases else [layout.u0]], per_cycle)
    if span.stop - span.start < FEWEST_CYCLES * per_cycle:
        return None
    signals = signals[:, span]
    usable = _bridge_gaps(signals, per_cycle)

    def currents(columns: Integers) -> Currents | None:
        present = (columns != ABSENT) & usable[columns]
        phases = signals[columns[:3]] if present[:3].all() else None
        if present[3]:
            return Currents(signals[columns[3]].copy(), phases)
        return None if phases is None else Currents(phases.sum(axis=0), phases)

    voltages = signals[layout.voltages] if has_phases else np.zeros((3, signals.shape[1]))
    if layout.u0_is_measured and usable[layout.u0]:
        u0 = signals[layout.u0].copy()
    else:
        voltages *= _equalising_gains(cycle_phasors(voltages.T, per_cycle))[:, None]
        u0 = voltages.mean(axis=0)
    frequency_hz = float(np.median([w.frequency_hz for w in episode]))
    before = sum(len(w.samples) for w in history) - span.start
    scene = Scene(
        start_us=episode[0].start_us - round(before / per_cycle * 1e6 / frequency_hz),
        frequency_hz=frequency_hz,
        per_cycle=per_cycle,
        recorded_rate_hz=recorded_rate_hz,
        history=min(max(before, 0), len(u0)),
        voltages=voltages,
        u0=u0,
        feeders={f: c for f in layout.feeders if (c := currents(layout.currents(f)))},
        points={p: c for p in layout.points if (c := currents(layout.currents(*p)))},
    )
    if not has_phases:
        level_v = nominal_v or _guessed_level_v(scene)
        scene = replace(scene, stand_in_level_v=level_v, knows_level=nominal_v is not None)
    elif not is_mains(scene.u1_v, voltages.reshape(3, -1, per_cycle)):
        return None
    return scene if scene.level_v > 0 and np.isfinite(u0).all() else None


def _guessed_level_v(scene: Scene) -> float:
    """No fault lifts U0 much above the phase voltage."""
    highest_v = float(np.sqrt(np.mean(scene.u0.reshape(scene.cycles, -1) ** 2, axis=1).max()))
    return max(highest_v, _LOWEST_NETWORK_V if highest_v > _HIGHEST_SECONDARY_V else _SECONDARY_V)


def _recorded_span(voltages: Reals, per_cycle: int) -> slice:
    """All the samples if their holes can be bridged; else the longest run of whole cycles."""
    missing = np.asarray(np.isnan(voltages).any(axis=0))
    if missing.mean() <= _MOST_MISSING:
        return slice(0, len(missing))
    holes = np.flatnonzero(np.r_[True, missing.reshape(-1, per_cycle).any(axis=1), True])
    longest = int(np.diff(holes).argmax())
    return slice(int(holes[longest]) * per_cycle, int(holes[longest + 1] - 1) * per_cycle)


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
    first = phasors[u1_v >= _LIVE * u1_v.max()][:FEWEST_CYCLES].mean(axis=0)
    u1, u2 = sequence_components(first)
    unbalanced = abs(u2) > _GAIN_MISMATCH * abs(u1) and abs(first.mean()) > abs(u2) / 2
    if not unbalanced or not first.all():
        return np.ones(3)
    turned = first * POSITIVE_ORDER, first * POSITIVE_ORDER.conj()
    shares = min(turned, key=lambda s: abs(s.sum())) / (3 * abs(u1))
    design = np.vstack([shares.real, shares.imag, _GAIN_STIFFNESS * np.eye(3), np.abs(shares)])
    wanted = np.array([0, 0, *[_GAIN_STIFFNESS] * 3, np.abs(shares).sum()])
    gains: Reals = np.clip(np.linalg.lstsq(design, wanted)[0], *_GAIN_RANGE)
    # Sensors with angle errors cannot be put right by gains, and trying would invent a U0.
    most_v = max(abs(first.mean()), _MOST_INVENTED_U0 * abs(u1))
    return gains if abs(gains @ first) / 3 < most_v else np.ones(3)
