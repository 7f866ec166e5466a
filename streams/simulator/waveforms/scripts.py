"""How arcs, breakers and iron behave. Each opens only at a current zero."""

import math

import numpy as np
from numpy.random import Generator

from streams.simulator.waveforms.circuit import Gap, Gauge
from streams.simulator.waveforms.equipment import Core
from streams.simulator.waveforms.incidents import EmanuelArc, Restrikes
from streams.simulator.waveforms.solver import Script, Switches, Wait

_LONGEST_ARC_S = 0.04
"""With no current zero by then, the current is chopped."""
_SETTLED_S = 2.0
"""A core that has not saturated for this long is watched no further."""


def current_zero(switches: Switches, gauge: Gauge, after_s: float) -> Script:
    value = yield Wait(after_s, gauge)
    until_s = switches.now_s + _LONGEST_ARC_S
    yield Wait(until_s, gauge, low=0.0) if value > 0 else Wait(until_s, gauge, high=0.0)


def steady_fault(switches: Switches, gap: Gap, start_s: float, end_s: float) -> Script:
    """One that starts before the recording is in its steady state already."""
    if start_s >= 0:
        yield Wait(start_s)
    switches.conducting[gap] = 0.0
    yield from current_zero(switches, gap.voltage, end_s)
    del switches.conducting[gap]


def restriking_fault(
    switches: Switches,
    gap: Gap,
    span_s: tuple[float, float],
    arc: Restrikes,
    peak_v: float,
    rng: Generator,
) -> Script:
    start_s, end_s = span_s
    yield Wait(start_s)
    while True:
        strike_v = arc.strike_pu * peak_v * rng.uniform(0.95, 1.05)
        yield Wait(end_s, gap.voltage, -strike_v, strike_v)
        if switches.now_s >= end_s:
            return
        switches.conducting[gap] = 0.0
        yield from current_zero(switches, gap.voltage, switches.now_s + arc.burn_s)
        del switches.conducting[gap]
        yield Wait(switches.now_s + arc.recovery_s)


def emanuel_fault(
    switches: Switches,
    gap: Gap,
    span_s: tuple[float, float],
    arc: EmanuelArc,
    peak_v: float,
    rng: Generator,
) -> Script:
    """Two opposed diodes, each behind a DC voltage (Emanuel et al., as given by Ravlić)."""
    start_s, end_s = span_s
    yield Wait(start_s)
    while True:
        flicker = rng.uniform(1 - arc.flicker, 1 + arc.flicker, 2)
        low_v, high_v = peak_v * flicker * (-arc.negative_pu, arc.positive_pu)
        voltage = yield Wait(end_s, gap.voltage, low_v, high_v)
        if switches.now_s >= end_s:
            return
        switches.conducting[gap] = high_v if voltage > 0 else low_v
        band = (high_v, math.inf) if voltage > 0 else (-math.inf, low_v)
        yield Wait(switches.now_s + _LONGEST_ARC_S, gap.voltage, *band)
        del switches.conducting[gap]
        yield Wait(switches.now_s + 0.001)  # the gap cools, and cannot strike again at once


def closing(switches: Switches, pole: int, time_s: float) -> Script:
    switches.opened.add(pole)
    yield Wait(time_s)
    switches.opened.discard(pole)


def opening(switches: Switches, pole: int, time_s: float, dead_s: float = math.inf) -> Script:
    yield from current_zero(switches, Gauge(np.array([pole]), np.ones(1)), time_s)
    switches.opened.add(pole)
    yield Wait(time_s + dead_s)
    switches.opened.discard(pole)


def saturating(switches: Switches, core: Core, start_s: float) -> Script:
    """The saturated branch conducts while the flux is beyond a knee."""
    switches.opened.add(core.saturated)
    yield Wait(start_s)
    flux, (low, high) = Gauge(np.array([core.linear]), np.ones(1)), core.knees_a
    while True:
        until_s = switches.now_s + _SETTLED_S
        value = yield Wait(until_s, flux, low, high)
        if switches.now_s >= until_s:
            return
        switches.opened.discard(core.saturated)
        beyond = (high, math.inf) if value > 0 else (-math.inf, low)
        yield Wait(switches.now_s + _SETTLED_S, flux, *beyond)
        switches.opened.add(core.saturated)
