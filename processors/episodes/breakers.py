"""Whether each feeder's breaker is closed: from its contact, or else from its load current."""

from dataclasses import dataclass, field

import numpy as np

from processors.arrays import Phasors, Reals
from processors.events import Event, EventKind
from processors.signal.framing import Window
from processors.signal.layout import ABSENT, Layout, padded

_OPEN_SHARE = 0.05
_CLOSED_SHARE = 0.2
"""Of the load that the feeder carried."""

_CLEAR_OF_NOISE = 100


@dataclass
class Breakers:
    closed: dict[str, bool] = field(default_factory=dict)
    load_a: dict[str, float] = field(default_factory=dict)

    def operations(
        self, substation: str, layout: Layout, window: Window, phasors: Phasors, noise: Reals
    ) -> list[Event]:
        """`phasors` is [cycle, column], and `noise` the RMS noise on each column's phasor."""
        currents_a = np.fmax.reduce(padded(np.abs(phasors))[:, layout.phase_currents], axis=2)
        least_a = currents_a.min(axis=0, initial=np.inf).tolist()
        noise_a = np.fmax.reduce(padded(noise)[layout.phase_currents], axis=1).tolist()
        events = []
        for n, feeder in enumerate(layout.feeders):
            load_a = self.load_a.get(feeder, 0.0)
            if layout.breakers[n] != ABSENT:
                contact = window.samples[:, layout.breakers[n]].reshape(window.cycles, -1)
                states, source = contact.mean(axis=1), "its contact"
            elif self.closed.get(feeder, True) and least_a[n] > _OPEN_SHARE * load_a:
                if least_a[n] > _CLEAR_OF_NOISE * noise_a[n] and not 0 < 3 * load_a < least_a[n]:
                    self.closed[feeder], self.load_a[feeder] = True, least_a[n]
                continue
            elif load_a:
                share = currents_a[:, n] / load_a
                states = np.select([share < _OPEN_SHARE, share > _CLOSED_SHARE], [0, 1], np.nan)
                source = "its current"
            else:
                continue
            events += self._follow(substation, feeder, window, states, source)
        return events

    def _follow(
        self, substation: str, feeder: str, window: Window, states: Reals, source: str
    ) -> list[Event]:
        events = []
        for cycle in np.flatnonzero(~np.isnan(states)):
            closed = bool(states[cycle] > 0.5)
            if closed != self.closed.setdefault(feeder, closed):
                self.closed[feeder] = closed
                event = Event(
                    substation=substation,
                    kind=EventKind.BREAKER_CLOSED if closed else EventKind.BREAKER_OPENED,
                    start_us=window.start_us + round(int(cycle) * 1e6 / window.frequency_hz),
                    duration_s=0.0,
                    feeder=feeder,
                    summary=f"Breaker of {feeder} {'closed' if closed else 'opened'}, by {source}.",
                )
                events.append(event)
        return events
