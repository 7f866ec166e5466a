"""Runs a circuit from one switching to the next.

Whatever works a switch is a script: a generator that yields what it waits for, is sent the value
that it watched, and moves the switches in between.
"""

import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from processors.arrays import Phasors, Reals
from streams.simulator.waveforms.circuit import Circuit, Gap, Gauge, Modes, evolution

_SCAN_S = np.arange(257) * 25e-6
"""Where a watched signal is looked at, ahead of the present."""


@dataclass(frozen=True)
class Wait:
    """Until a time, or until the gauge leaves the band from `low` to `high`."""

    until_s: float
    gauge: Gauge | None = None
    low: float = -math.inf
    high: float = math.inf


Script = Generator[Wait, float, None]


@dataclass
class Switches:
    """What scripts see and change."""

    now_s: float = 0.0
    opened: set[int] = field(default_factory=set)
    conducting: dict[Gap, float] = field(default_factory=dict)
    """With each gap's arc voltage."""


@dataclass(frozen=True, eq=False)
class Segment:
    """The solution from one switching to the next."""

    start_s: float
    end_s: float
    modes: Modes
    amplitudes: Phasors
    opened: frozenset[int]
    conducting: dict[Gap, float]

    def amplitudes_at(self, time_s: float) -> Phasors:
        return self.amplitudes * evolution(self.modes.rates, time_s - self.start_s)

    def state_at(self, time_s: float) -> Reals:
        return (self.modes.shapes @ self.amplitudes_at(time_s)).real


def solve(
    circuit: Circuit, switches: Switches, scripts: Iterable[Script], end_s: float
) -> Iterator[Segment]:
    """Starts in the steady state that the scripts have set up by their first wait."""
    waits = {script: next(script) for script in scripts}
    segment = _begin(circuit, switches, None)
    scans: dict[Modes, Phasors] = {}
    while True:
        time_s, script = _next_due(segment, waits, switches.now_s, end_s, scans)
        if script is None:
            yield replace(segment, end_s=end_s)
            return
        switches.now_s = time_s = float(time_s)
        state = segment.state_at(time_s)
        gauge = waits[script].gauge
        value = float(gauge.weights @ state[gauge.states]) if gauge else 0.0
        try:
            waits[script] = script.send(value)
        except StopIteration:
            del waits[script]
        if switches.opened != segment.opened or switches.conducting != segment.conducting:
            yield replace(segment, end_s=time_s)
            segment = _begin(circuit, switches, state)


def _begin(circuit: Circuit, switches: Switches, state: Reals | None) -> Segment:
    opened, conducting = frozenset(switches.opened), dict(switches.conducting)
    modes = circuit.modes(opened, tuple(conducting))
    amplitudes = modes.amplitudes(switches.now_s, list(conducting.values()), state)
    return Segment(switches.now_s, math.inf, modes, amplitudes, opened, conducting)


def _next_due(
    segment: Segment,
    waits: dict[Script, Wait],
    now_s: float,
    end_s: float,
    scans: dict[Modes, Phasors],
) -> tuple[float, Script | None]:
    due_s, due = end_s, None
    for script, wait in waits.items():
        if wait.until_s < due_s:
            due_s, due = max(wait.until_s, now_s), script
    watches = [
        (script, wait, wait.gauge.of(segment.modes.shapes))
        for script, wait in waits.items()
        if wait.gauge and (wait.low, wait.high) != (-math.inf, math.inf)
    ]
    while watches and now_s < due_s:
        if segment.modes not in scans:
            scans[segment.modes] = evolution(segment.modes.rates, _SCAN_S)
        amplitudes = segment.amplitudes_at(now_s)
        for script, wait, shape in watches:
            ahead = (scans[segment.modes] @ (shape * amplitudes)).real
            crossing_s = now_s + _crossing_s(ahead, wait)
            if crossing_s < due_s:
                due_s, due = crossing_s, script
        now_s += _SCAN_S[-1]
    return due_s, due


def _crossing_s(values: Reals, wait: Wait) -> float:
    # The first value is skipped: a script that has just switched stands on its band's edge.
    outside = np.flatnonzero((values[1:] < wait.low) | (values[1:] > wait.high))
    if not len(outside):
        return math.inf
    before, after = values[outside[0] : outside[0] + 2]
    inside = wait.low < before < wait.high
    part = (np.clip(after, wait.low, wait.high) - before) / (after - before) if inside else 1.0
    return float(_SCAN_S[outside[0]] + max(part, 1e-3) * _SCAN_S[1])
