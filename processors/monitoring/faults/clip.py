"""A short recording is made for one event, so it is searched more closely before it is `normal`.

A stream or a log holds such small steps all day, and they are not reported there.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processors.arrays import Integers, Phasors, Reals
from processors.events import Event, EventKind, Verdict
from processors.frames import Frames
from processors.monitoring.faults.rows import LEAD_US, Rows, rows_of
from processors.monitoring.faults.sightings import dips, faint
from processors.monitoring.faults.sightings.carried import heavy_siemens
from processors.monitoring.faults.sightings.glance import SLOW_STEP_S, Glance, Sighting
from processors.monitoring.faults.sightings.instant import (
    BUSBAR_COLUMNS,
    FEEDER_COLUMNS,
    U0,
    Instant,
)
from processors.monitoring.faults.survey import survey
from processors.monitoring.healthy import Healthy
from processors.physics.open_phase import LEAST_LOAD_A
from processors.physics.overcurrent import SLIGHT_DIP
from processors.physics.verdict import LONGEST_CLIP_S
from processors.signal.sequence import sequence_components
from processors.site import BUS, Substation

_MEAN_S = 0.08
"""Frames are averaged for this long, which takes out a PMU's ripple off nominal frequency."""
_WINDOW_S = 0.03
"""A PMU's window is longer, so at a shorter step anything real shows in two frames."""
_FASTEST_TRIP_S, _SWITCHED_OFF = 0.06, 0.9
"""Between frames further apart, a fault may come and be cleared."""
_EVENTFUL_S, _MOST_EVENTFUL = 1.5, 0.75
"""How much of a clip one event may disturb. The rest shows what is usual."""
_AFTERMATH_US = 500_000
"""For so long after an event, the neutral rings and motors regain their speed."""
_CLEAR = 4.0
"""Times the usual step's RMS: one in ten million, were it white noise."""

_FAINTEST_U0_PU = 1e-4
"""5 kΩ beside the stiffest source, whose zero-sequence impedance is about 1.5 Ω."""
_FAINTEST_U2_PU = 3e-4
"""7 A of load lost beyond a break, behind a source of 1 Ω."""
_FAINTEST_BLIP_PU = 0.005
"""More than the scatter of a breaker's poles leaves in a frame."""
_U2_FOLLOWS, _U0_FOLLOWS = 0.08, 0.5
"""Of a balanced step, what unequal sensors, lines and loads make of it. A coil magnifies it."""
_FAINTEST_ARC = 0.75
"""Of a heavy current. An arc through a relay's reach may pass no more."""

GlanceAt = Callable[[int, Instant, Instant], Glance]
"""From a time, what stood then, and what stood before."""


@dataclass
class Clip:
    """The frames of a recording, for as long as it is short."""

    start_us: int
    live_v: float
    parts: list[Rows] = field(default_factory=list)
    reported: list[Event] = field(default_factory=list)

    def add(self, frames: Frames) -> bool:
        """Gives whether it is still a clip of phasors."""
        if frames.sampled or frames.times_us[-1] - self.start_us > LONGEST_CLIP_S * 1e6:
            return False
        self.parts.append(rows_of(frames, None, int(frames.times_us[0])))
        return frames.feeders == self.parts[0].feeders

    def first_doubt(
        self, substation: Substation, healthy: Callable[[str], Healthy]
    ) -> Event | None:
        """The earliest step that stands out of the clip's own noise and is not surely harmless."""
        if any(event.verdict is not Verdict.DISTURBANCE for event in self.reported):
            return None
        times_us = np.concatenate([part.times_us for part in self.parts])
        values = np.concatenate([part.values for part in self.parts])
        sound = np.abs(values[:, :U0]).sum(axis=1) > self.live_v
        if sound.sum() < 3:
            return None
        steps = Steps(self.parts[0].feeders, times_us[sound], values[sound])
        if steps.frame_s > SLOW_STEP_S or not len(steps.after):
            return None

        def glance_at(time_us: int, now: Instant, before: Instant) -> Glance:
            return Glance(substation, healthy, time_us, now, before, [now.u0_v] * 2, steps.frame_s)

        found = (sighting.event for sighting in steps.doubts(glance_at, self.live_v))
        return min(filter(self._is_new, found), key=lambda event: event.start_us, default=None)

    def _is_new(self, doubt: Event) -> bool:
        return not any(
            -LEAD_US < doubt.start_us - event.start_us < event.duration_s * 1e6 + _AFTERMATH_US
            for event in self.reported
        )


class Steps:
    """Means of a few frames, each beside the mean that ended a window earlier."""

    def __init__(self, feeders: tuple[str, ...], times_us: Integers, values: Phasors) -> None:
        self._feeders = feeders
        self.frame_s = float(np.median(np.diff(times_us))) / 1e6
        if self.frame_s < _WINDOW_S:
            values = _without_wild_frames(values)
        width = max(round(_MEAN_S / self.frame_s), 1)
        sums = np.cumsum(np.concatenate([np.zeros_like(values[:1]), np.nan_to_num(values)]), axis=0)
        missing = np.cumsum(np.concatenate([np.isnan(values[:1]) * 0, np.isnan(values)]), axis=0)
        means = (sums[width:] - sums[:-width]) / width
        means[missing[width:] > missing[:-width]] = np.nan
        self._apart = width + math.ceil(_WINDOW_S / self.frame_s)
        self.before, self.after = means[: -self._apart], means[self._apart :]
        self._times_us = times_us[self._apart + width - 1 :]

    def doubts(self, glance_at: GlanceAt, live_v: float) -> Iterator[Sighting]:
        def glance(first: int, row: int) -> Glance:
            now, before = (Instant(self._feeders, v) for v in (self.after[row], self.before[first]))
            return glance_at(int(self._times_us[first]), now, before)

        (u1_v, u2_v), (was_u1_v, was_u2_v) = (
            sequence_components(means[:, :U0]) for means in (self.after, self.before)
        )
        level_v, moved = float(np.median(abs(was_u1_v))), np.abs(self.after - self.before)
        moved_u1_v, moved_u2_v = abs(u1_v - was_u1_v), abs(u2_v - was_u2_v)
        lag = round(_AFTERMATH_US / 1e6 / self.frame_s)
        balanced_v = np.pad(np.maximum(moved_u1_v - moved_u2_v, 0), (lag, 0))
        with_u1_v = _U0_FOLLOWS * sliding_window_view(balanced_v, lag + 1).max(axis=1)
        later_v = np.append(self.after[self._apart :, U0], [np.nan] * self._apart)[: len(moved)]
        blips_v = np.minimum(moved[:, U0], abs(later_v - self.after[:, U0]))
        blips_v *= abs(later_v - self.before[:, U0]) < blips_v / 2
        faintest_a = _FAINTEST_ARC * heavy_siemens(glance(0, 0), BUS) * level_v
        residuals_a = moved[:, BUSBAR_COLUMNS + 3 :: FEEDER_COLUMNS].T
        signals: list[tuple[Callable[[Glance], Sighting | None], Reals, Reals | float]] = [
            (faint.neutral_step, moved[:, U0], _FAINTEST_U0_PU * level_v + with_u1_v),
            (faint.neutral_blip, blips_v, _FAINTEST_BLIP_PU * level_v),
            (
                faint.unbalance_step,
                moved_u2_v,
                _FAINTEST_U2_PU * level_v + _U2_FOLLOWS * moved_u1_v,
            ),
            (partial(dips.dip, least=0), abs(was_u1_v) - abs(u1_v), SLIGHT_DIP * level_v),
            *((faint.residual_step, moved_a, faintest_a) for moved_a in residuals_a),
        ]
        if self.frame_s > _FASTEST_TRIP_S:
            signals.append((faint.unseen_trip, self._switched_off(), _SWITCHED_OFF))
        for judge, sizes, faintest in signals:
            for first, peak in self._clear_steps(np.nan_to_num(sizes), faintest):
                seen = glance(first, peak)
                found = _too_brief(seen, live_v) or judge(seen)
                if found and found.event.verdict is Verdict.NOT_ASSESSED:
                    yield found

    def _switched_off(self) -> Reals:
        """The largest share that a feeder has lost, of its load or of its breaker's contact."""
        now, was = (
            np.abs(means[:, BUSBAR_COLUMNS:]).reshape(len(means), -1, FEEDER_COLUMNS)
            for means in (self.after, self.before)
        )
        loads = np.fmin(now[..., 0] / np.where(was[..., 0] > LEAST_LOAD_A, was[..., 0], np.nan), 1)
        left = np.fmin(loads, 1 + now[..., -1] - was[..., -1])
        lost: Reals = 1 - left.min(axis=1, initial=1)
        return lost

    def _clear_steps(self, sizes: Reals, faintest: Reals | float) -> Iterator[tuple[int, int]]:
        """Where each began to show, and where it was largest."""
        calm = 1 - min(_EVENTFUL_S / (len(sizes) * self.frame_s), _MOST_EVENTFUL)
        usual = np.quantile(np.abs(sizes), calm) / math.sqrt(-math.log(1 - calm))
        clear = sizes > np.maximum(_CLEAR * usual, faintest)
        for first, stop in np.diff(clear, prepend=False, append=False).nonzero()[0].reshape(-1, 2):
            yield first, first + int(sizes[first:stop].argmax())


def _too_brief(glance: Glance, live_v: float) -> Sighting | None:
    """What would have been a fault, had more frames shown it."""
    for sighting in survey(glance, {}, live_v, {}, set()).values():
        event = sighting.event
        if event.verdict is Verdict.NOT_ASSESSED:
            return sighting
        if event.kind is not EventKind.DISTURBANCE:
            seen = f"Too briefly to be sure, the phasors read as {event.kind.replace('_', ' ')}"
            return glance.doubt(
                0.0, seen, "that, switching, or a wild value", "samples", feeder=event.feeder
            )
    return None


def _without_wild_frames(values: Phasors) -> Phasors:
    parts = values.view(float)
    middles = np.sort([parts[:-2], parts[1:-1], parts[2:]], axis=0)[1]
    cleaned: Phasors = np.concatenate([middles[:1], middles, middles[-1:]]).view(complex)
    return cleaned
