"""Whether each feeder's breaker is closed: from its contact, or else from its load current."""

from dataclasses import dataclass, field

import numpy as np

from processors.arrays import Flags, Integers, Reals
from processors.events import Event, EventKind
from processors.signal.layout import ABSENT, Layout, padded

_OPEN_SHARE = 0.05
_OPEN_A = 0.5
_CLOSED_A = 1.0
"""The current must also fall this low: the end of a short circuit is as steep as an opening."""

_LOOK_BACK = 3
"""Steps within which the current must fall. The last before opening is often only part of one."""


@dataclass
class Breakers:
    contacts: dict[str, bool] = field(default_factory=dict)
    without_current: list[str] = field(default_factory=list)
    recent_a: Reals | None = None

    def operations(
        self, substation: str, layout: Layout, times_us: Integers, sizes: Reals
    ) -> list[Event]:
        """`sizes` is [step, column]: RMS currents and contacts, for each cycle or phasor frame."""
        loads_a = np.fmax.reduce(padded(sizes)[:, layout.phase_currents], axis=2)
        if self.recent_a is None:
            self.recent_a = np.repeat(loads_a[:1], _LOOK_BACK, axis=0)
        history_a = np.concatenate([self.recent_a, loads_a])
        before_a, self.recent_a = history_a[:-_LOOK_BACK], history_a[-_LOOK_BACK:].copy()
        fell = (loads_a < np.minimum(_OPEN_SHARE * before_a, _OPEN_A)) & (before_a > _CLOSED_A)
        if not (self.without_current or fell.any() or (layout.breakers != ABSENT).any()):
            return []

        events = []
        for n, feeder in enumerate(layout.feeders):
            if layout.breakers[n] != ABSENT:
                steps, source = self._by_contact(feeder, sizes[:, layout.breakers[n]]), "contact"
            else:
                steps, source = self._by_current(feeder, loads_a[:, n], fell[:, n]), "current"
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

    def _by_current(self, feeder: str, load_a: Reals, fell: Flags) -> list[tuple[int, bool]]:
        steps: list[tuple[int, bool]] = []
        start = 0
        while True:
            is_open = feeder in self.without_current
            changes = (load_a > _CLOSED_A if is_open else fell)[start:]
            if not changes.any():
                return steps
            start += int(np.argmax(changes))
            steps.append((start, is_open))
            (self.without_current.remove if is_open else self.without_current.append)(feeder)


def _event(substation: str, feeder: str, time_us: int, closed: bool, source: str) -> Event:
    return Event(
        substation=substation,
        kind=EventKind.BREAKER_CLOSED if closed else EventKind.BREAKER_OPENED,
        start_us=time_us,
        duration_s=0.0,
        feeder=feeder,
        summary=f"Breaker of {feeder} {'closed' if closed else 'opened'}, by its {source}.",
    )
