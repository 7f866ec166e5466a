"""Whether each feeder's breaker is closed: from its contact, or else from its load current."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processors.arrays import Flags, Integers, Reals
from processors.events import Event, EventKind
from processors.signal.layout import ABSENT, Layout, padded

_OPEN_SHARE = 0.05
_OPEN_A = 0.5
"""The current must also fall this low: the end of a short circuit is as steep as an opening."""
_NOISE_SHARE, _MOST_NOISE_A = 0.001, 5.0
"""Or to what an input that is ranged for the current before reads of nothing."""
_CLOSED = 2.0
"""Times the level that counted as open."""

_LOOK_BACK = 3
"""Steps within which the current must fall. The last before opening is often only part of one."""
_UNFILTERED_STEP_US = 250_000
_ABRUPT = 0.45
"""With steps that long, an opening takes half the load or more in one of them. A load that fades,
as when solar power takes it over, loses a third in each."""


@dataclass
class Breakers:
    contacts: dict[str, bool] = field(default_factory=dict)
    without_current: list[str] = field(default_factory=list)
    recent_a: Reals | None = None
    open_below_a: dict[str, float] = field(default_factory=dict)
    """Of the feeders that are without current."""
    last_us: int | None = None

    def operations(
        self, substation: str, layout: Layout, times_us: Integers, sizes: Reals
    ) -> list[Event]:
        """`sizes` is [step, column]: RMS currents and contacts, for each cycle or phasor frame."""
        has_currents, has_contacts = _what_tells(layout)
        if not (has_currents or has_contacts):
            return []
        loads_a = np.fmax.reduce(padded(sizes)[:, layout.phase_currents], axis=2)
        if self.recent_a is None:
            self.recent_a = np.repeat(loads_a[:1], _LOOK_BACK, axis=0)
        history_a = np.concatenate([self.recent_a, loads_a])
        before_a, self.recent_a = history_a[:-_LOOK_BACK], history_a[-_LOOK_BACK:].copy()
        last_us, self.last_us = self.last_us or int(times_us[0]), int(times_us[-1])
        fell = loads_a < _OPEN_SHARE * before_a
        if not (self.without_current or has_contacts or fell.any()):
            return []

        open_a = np.clip(_NOISE_SHARE * before_a, _OPEN_A, _MOST_NOISE_A)
        fell &= (loads_a < open_a) & (before_a > _CLOSED * _OPEN_A)
        fell &= (sizes > 0).any(axis=1, keepdims=True)  # A logger fills a dropout with zeros.
        drops_a = sliding_window_view(-np.diff(history_a, axis=0), _LOOK_BACK, axis=0)
        faded = drops_a.max(axis=2) < _ABRUPT * before_a
        fell &= ~(faded & (np.diff(times_us, prepend=last_us) > _UNFILTERED_STEP_US)[:, None])
        events = []
        for n, feeder in enumerate(layout.feeders):
            if layout.breakers[n] != ABSENT:
                steps, source = self._by_contact(feeder, sizes[:, layout.breakers[n]]), "contact"
            else:
                steps = self._by_current(feeder, loads_a[:, n], fell[:, n], open_a[:, n])
                source = "current"
            events += [_event(substation, feeder, int(times_us[s]), c, source) for s, c in steps]
        return sorted(events, key=lambda event: event.start_us)

    def _by_contact(self, feeder: str, contact: Reals) -> list[tuple[int, bool]]:
        known = np.flatnonzero(~np.isnan(contact))
        if not len(known):
            return []
        closed = contact[known] > 0.5
        changed = closed != np.append(self.contacts.get(feeder, closed[0]), closed[:-1])
        self.contacts[feeder] = bool(closed[-1])
        return list(zip(known[changed].tolist(), closed[changed].tolist(), strict=True))

    def _by_current(
        self, feeder: str, load_a: Reals, fell: Flags, open_a: Reals
    ) -> list[tuple[int, bool]]:
        steps: list[tuple[int, bool]] = []
        start = 0
        while True:
            is_open = feeder in self.without_current
            closed_a = _CLOSED * self.open_below_a.get(feeder, _OPEN_A)
            changes = (load_a > closed_a if is_open else fell)[start:]
            if not changes.any():
                return steps
            start += int(np.argmax(changes))
            steps.append((start, is_open))
            if is_open:
                self.without_current.remove(feeder)
                self.open_below_a.pop(feeder, None)
            else:
                self.without_current.append(feeder)
                self.open_below_a[feeder] = float(open_a[start])


@lru_cache(maxsize=4096)
def _what_tells(layout: Layout) -> tuple[bool, bool]:
    """Whether there are any phase currents, and any contacts."""
    return bool((layout.phase_currents != ABSENT).any()), bool((layout.breakers != ABSENT).any())


def _event(substation: str, feeder: str, time_us: int, closed: bool, source: str) -> Event:
    return Event(
        substation=substation,
        kind=EventKind.BREAKER_CLOSED if closed else EventKind.BREAKER_OPENED,
        start_us=time_us,
        duration_s=0.0,
        feeder=feeder,
        summary=f"Breaker of {feeder} {'closed' if closed else 'opened'}, by its {source}.",
    )
