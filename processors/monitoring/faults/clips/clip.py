"""Holds a recording's frames while it is short, and at its end asks what else they show.

A clip is made for one event. A stream or a log holds such small steps all day, and reports none.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from processors.events import Event, Verdict
from processors.frames import Frames
from processors.monitoring.faults.clips import faint
from processors.monitoring.faults.clips.steps import AFTERMATH_S, Found, Steps
from processors.monitoring.faults.rows import LEAD_US, Rows, rows_of
from processors.monitoring.faults.sightings import dips
from processors.monitoring.faults.sightings.carried import heavy_siemens
from processors.monitoring.faults.sightings.glance import SLOW_STEP_S, Glance, Sighting
from processors.monitoring.faults.sightings.instant import U0, Instant
from processors.monitoring.healthy import Healthy
from processors.physics.verdict import LONGEST_CLIP_S
from processors.site import BUS, Substation

_MEANS_S = 0.08, 0.2
"""The first keeps what is brief. The second takes out a PMU's ripple, which may alias to 5 Hz."""
_FASTEST_TRIP_S = 0.06
"""Between frames further apart, a fault may come and be cleared."""
_FAINTEST_ARC = 0.75
"""Of a heavy current. An arc within a relay's reach may pass no more."""


@dataclass
class Clip:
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

    def first_doubt(self, site: Substation, healthy: Callable[[str], Healthy]) -> Event | None:
        """The earliest step that is not surely harmless, if all that was reported is."""
        if any(event.verdict is not Verdict.DISTURBANCE for event in self.reported):
            return None
        times_us = np.concatenate([part.times_us for part in self.parts])
        values = np.concatenate([part.values for part in self.parts])
        live = np.abs(values[:, :U0]).sum(axis=1) > self.live_v
        if live.sum() < 3:
            return None
        doubts: list[Event] = []
        for mean_s in _MEANS_S:
            steps = Steps(times_us[live], values[live], mean_s)
            if not doubts and steps.frame_s <= SLOW_STEP_S and len(steps.after):
                doubts += self._doubts(steps, partial(self._glance, site, healthy, steps))
        return min(doubts, key=lambda event: event.start_us, default=None)

    def _doubts(self, steps: Steps, glance_at: Callable[[int, int], Glance]) -> Iterator[Event]:
        faintest_a = _FAINTEST_ARC * heavy_siemens(glance_at(0, 0), BUS) * steps.level_v
        questions: list[tuple[Found, Callable[[Glance], Sighting | None]]] = [
            (steps.of_neutral(), faint.neutral_step),
            (steps.of_neutral_and_back(), faint.neutral_blip),
            (steps.of_unbalance(), faint.unbalance_step),
            (steps.of_voltage_down(), partial(dips.dip, least=0)),
            (steps.of_residuals(faintest_a), faint.residual_step),
        ]
        if steps.frame_s > _FASTEST_TRIP_S:
            questions.append((steps.of_feeders_off(), faint.unseen_trip))
        for found, judge in questions:
            for glance in (glance_at(*rows) for rows in found):
                if self._is_reported(glance.time_us):
                    continue
                sighting = faint.too_brief(glance, self.live_v) or judge(glance)
                if sighting and sighting.event.verdict is Verdict.NOT_ASSESSED:
                    yield sighting.event

    def _glance(
        self,
        site: Substation,
        healthy: Callable[[str], Healthy],
        steps: Steps,
        first: int,
        peak: int,
    ) -> Glance:
        feeders, time_us = self.parts[0].feeders, int(steps.times_us[first])
        now, before = Instant(feeders, steps.after[peak]), Instant(feeders, steps.before[first])
        return Glance(site, healthy, time_us, now, before, [now.u0_v] * 2, steps.frame_s)

    def _is_reported(self, time_us: int) -> bool:
        spans = ((e.start_us - LEAD_US, e.end_us + AFTERMATH_S * 1e6) for e in self.reported)
        return any(start_us < time_us < end_us for start_us, end_us in spans)
