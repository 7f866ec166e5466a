"""Whether a leak that hardly flutters has grown beyond what weather, load and drift could do."""

import math

import numpy as np

from processors.arrays import Phasors, Reals
from processors.monitoring.insulation.fit import (
    CAUTION_SIEMENS,
    admittance_doubt,
    caution_siemens,
    noise_floor_siemens,
)
from processors.monitoring.insulation.leaks.suspect import Suspect
from processors.monitoring.insulation.learning.steps import DELAY
from processors.monitoring.insulation.learning.switching import section_siemens
from processors.monitoring.insulation.memory import HOUR, Memory
from processors.monitoring.insulation.minutes import LOADS, U0

_SHOWER_SIEMENS = CAUTION_SIEMENS
"""The first shower on one long overhead line stays below this."""
_SHOWER_MINUTES = 30
"""A shower reaches one feeder first. This gives it the time to show on the others."""
_MORE_THAN_OTHERS = 3.0
"""How many times more weather one feeder may catch: a long line on a windy ridge."""
_WORST_WEATHER_SIEMENS = 30e-6
"""Beyond the wet snow of Hänninen's paper C, table 6."""
_CLIMB_HALF_HOURS, _CLIMB_LEAST, _CLIMB_MOST = 6, 0.08, 0.45
"""Three rises in a row, each over three hours and between these shares: slower than rain."""
_BEFORE_THE_CLIMB = 0.42
"""The most of it that was there before. A day's even drift had 0.56."""
_QUICKENING = 1.25
"""The third rise against the first, as of a leak that doubles in 18 hours. Drift is even."""
_STRAIGHT = 0.15
"""Of the climb: how far it may stray across its phase. Drift goes any way."""
_CLIMBED = {False: (0.55, 0.37), True: (0.42, 0.22)}
"""What is then left of a shower's bar, by whether load is measured: smooth, and fluttering."""
_FLUTTERING = (1.15, 1.65)
"""Liveliness: what noise gives one time in four, and one time in a hundred."""
_DRIFT = 2.5
"""What has not doubled in a day may be drift, and needs this many times a shower's bar."""
_UNCONFIRMED_SIEMENS = 100e-6
"""10 kΩ. It takes this much if U0 has not moved as a real current would have made it."""
_AT_ONCE = 0.55
"""With this share in one rise, it is a step that was lost among others."""
_LOAD_SWING = 0.8
"""Of a feeder's load, over a day."""


def has_grown(suspect: Suspect) -> bool:
    own, step = suspect.memory, abs(suspect.stepped_siemens[-1])
    grown = suspect.size_siemens - suspect.stepped_siemens.real
    now, earlier = np.sort(grown[-3:])[1], np.sort(grown[-_SHOWER_MINUTES - 3 :][:3])[1]
    day = suspect.last_day()
    past = day.real

    doubled = past[:3].max() < now / 2
    bar = _SHOWER_SIEMENS * (_left_by_a_climb(suspect, day, now) if doubled else 1)
    if abs(suspect.changes[-3:, U0].mean()) * suspect.around.network_siemens < now:
        bar = _UNCONFIRMED_SIEMENS
    # `now` is three minutes picked out of thousands, so a minute's noise is allowed for again.
    bar = max(bar, suspect.floor_siemens + own.noise_siemens[0] / 2, _hidden_load_siemens(suspect))
    lately = (grown[DELAY:] - grown[:-DELAY]).max() - 2 * own.noise_siemens[0]
    if max(lately, (past[2:-4] - past[:-6]).max()) > _AT_ONCE * now:
        bar = max(bar, section_siemens(own)[0] - step)
    if not doubled:
        bar *= _DRIFT

    # Growth on top of a watched step counts for more.
    size = now + min(step, now / 2)
    if size < bar or size < (bar := max(bar, weather_siemens(suspect))):
        return False
    return bool(earlier > bar / 3 or now > _WORST_WEATHER_SIEMENS)


def strays_siemens(memory: Memory, signals: Phasors) -> Reals:
    """[feeder, time]: how far each has slowly left its baseline, beyond its own doubts."""
    changes = signals - memory.baseline[:, None]
    shift = changes[:, :, U0]
    # An error in Y lies almost wholly across the shift of U0, so the two parts are weighed apart.
    parts = (memory.unexplained(changes) * np.exp(-1j * np.angle(shift)))[..., None].view(float)
    doubt = admittance_doubt(memory)[:, None] * abs(shift[..., None]) ** 2
    doubt = np.sqrt(doubt + 4 * memory.load_variance(changes)[..., None])
    beyond = np.fmax(abs(parts) - doubt, 0)
    usual = np.maximum(noise_floor_siemens(memory), memory.swing_siemens.min(axis=1))[:, None] / 1.5
    return np.asarray(np.fmax(np.hypot(beyond[..., 0], beyond[..., 1]) - usual, 0))


def _left_by_a_climb(suspect: Suspect, day: Phasors, now_siemens: float) -> float:
    """The share of a shower's bar that is left, after twelve hours unlike rain and unlike drift."""
    levels = day[-4 * _CLIMB_HALF_HOURS :].reshape(4, -1).mean(axis=1) / now_siemens
    rises = np.diff(levels.real, append=1)
    smooth, fluttering = _CLIMBED[bool(suspect.memory.baseline[0, LOADS.start])]
    if rises.max() > _CLIMB_MOST or rises[:-1].min() < 0 or levels[0].real > _BEFORE_THE_CLIMB:
        return 1.0
    steady = rises[:-1].min() > _CLIMB_LEAST and np.ptp(levels.imag) < _STRAIGHT
    shares = smooth if steady and rises[2] > _QUICKENING * rises[0] else 1.0, fluttering
    return float(np.interp(suspect.liveliness(), _FLUTTERING, shares))


def _hidden_load_siemens(suspect: Suspect) -> float:
    """Where load is not measured, the standing current may be load, until a day has shown."""
    own = suspect.memory
    if own.baseline[0, LOADS.start] or not caution_siemens(own)[0]:
        return 0.0
    standing = own.unexplained(own.baseline[:, None])[0, 0] * suspect.turn
    return _LOAD_SWING * abs(standing.real) if abs(standing.imag) < abs(standing.real) / 3 else 0.0


def weather_siemens(suspect: Suspect) -> float:
    """What the last hour's weather on the others could have put on this feeder."""
    around = suspect.around
    others = ~around.leaking & (np.arange(len(around.leaking)) != suspect.feeder)
    strays = strays_siemens(around.memory, around.signals[:, -HOUR:])[others]
    strays = np.minimum(strays[:, 2:], strays[:, :-2]).max(axis=1)
    return min(_MORE_THAN_OTHERS * math.hypot(*strays), _WORST_WEATHER_SIEMENS)
