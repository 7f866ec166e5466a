"""Whether what shows on a feeder is a leak, and not switching, weather or its sensor."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from processors.arrays import Flags, Phasors, Reals
from processors.monitoring.insulation import flutter
from processors.monitoring.insulation.floor import floor_siemens
from processors.monitoring.insulation.leaks import (
    CAUTION_SIEMENS,
    admittance_doubt,
    caution_siemens,
    fit_leaks,
    leaks_in,
    noise_floor_siemens,
)
from processors.monitoring.insulation.lessons import HOUR
from processors.monitoring.insulation.memory import RECENT_MINUTES, Memory
from processors.monitoring.insulation.minutes import LOADS, U0
from processors.monitoring.insulation.steps import DELAY
from processors.signal.sequence import POSITIVE_ORDER

_FLUTTER_WINDOWS = ((60, 1.9, 2.0), (165, 1.45, 1.5))
"""Minutes, and how many times the usual and the sideways flutter that so short a look needs."""
_FAINT_FLUTTER = (165, 1.2, 1.25)
"""Enough beside a steady climb."""
_GUSTS, _GUSTS_AND_MINUTES = 3, 9
"""In an hour: three long contacts, or five brief ones. Wild frames do not agree so often."""
_GUST_FLUTTERS = 20.0
"""A contact stands this far above the usual flutter, which then cannot feign its gaps."""
_SMOOTH_SIEMENS = 2.8e-6
"""A first shower on one long overhead line stays below this."""
_UNCONFIRMED = 4.0
"""How much more it takes when U0 has not moved as a real current would make it."""
_LOAD_SWING = 0.8
"""Of a feeder's load, over a day."""
_MORE_THAN_OTHERS = 3.0
"""How many times more weather one feeder may catch: a long line on a windy ridge."""
_WORST_WEATHER_SIEMENS = 30e-6
"""Beyond the wet snow of Hänninen's paper C, table 6."""
_SHOWER_MINUTES = 30
"""A shower reaches one feeder first. This gives it the time to show on the others."""
_CLIMB_HALF_HOURS, _CLIMB_SHARE = 6, 0.08
"""Three rises in a row, each over three hours and of this share: slower than rain, and no drift."""
_ASYMMETRY_SIEMENS = 12e-6
"""The most that a switched section adds: a tenth of one phase of 70 km of overhead line."""
_SECTION_SHARE = 1 / 3
RESTLESS_HOURS = 16
"""Longer than daylight, since passing clouds make a solar plant's current flutter too."""


class Sign(StrEnum):
    """Each completes "A leak to earth of 500 kΩ on phase B of feeder F2"."""

    GROWN = "has grown where no switching, retuning or weather explains it."
    FLUTTERS = "flutters, as no switched line does."
    COMES_AND_GOES = "comes and goes, as a tree in wind does."
    LARGE = "came in one step, too large for a line's asymmetry. Check what was switched just then."
    INHERITED = "was there when monitoring began, so its size is rough."


@dataclass(frozen=True, slots=True)
class Finding:
    phase: int
    conductance_siemens: float
    sign: Sign


@dataclass(frozen=True, slots=True)
class Scene:
    """The recent minutes, as one feeder is judged on them."""

    signals: Phasors
    """Of every feeder."""
    measured: Flags
    stepped_minutes: int
    others_siemens: float
    leaking: Flags
    """Which feeders have a known leak."""
    network_siemens: float


def find(memory: Memory, feeder: int, scene: Scene, confirm_minutes: int) -> Finding | None:
    """For a feeder on which a leak shows in the newest minute."""
    own, signals = memory.of(slice(feeder, feeder + 1)), scene.signals[feeder, None]
    stepped = own.stepped_siemens[0] * (np.arange(RECENT_MINUTES)[::-1] < scene.stepped_minutes)
    leaks = leaks_in(own, signals, stepped)
    size, phase = leaks.conductance_siemens[0], int(leaks.phase[0, -1])
    floor = floor_siemens(own, leaks.sigma_siemens, scene.others_siemens)[0]
    shows = leaks.fits[0] & (size > floor) & scene.measured & (leaks.phase[0] == phase)
    # A leak that was there from the start looks, as it wanes, like one on another phase.
    waning = own.restless_hours.max() > own.restless_hours[0, phase] + 2
    if waning or not shows[-1] or shows.sum() < confirm_minutes:
        return None
    changes, turn = signals - own.baseline[:, None], POSITIVE_ORDER[phase].conjugate()
    left, shifts = own.unexplained(changes)[0] * turn, changes[0, :, U0] * turn
    moves = flutter.moves(left)
    if flutter.drives_the_neutral(moves, flutter.moves(shifts), own.admittance_siemens[0]) is False:
        return None

    usual = max(own.flutter_siemens[0, phase], flutter.OF_NOISE * own.noise_siemens[0])
    contacts = np.sort(size[-HOUR:][shows[-HOUR:]])
    level = float(contacts[len(contacts) * 3 // 4])
    if level > _GUST_FLUTTERS * usual and _is_gusty(left, shows, size < level / 4):
        return Finding(phase, level, Sign.COMES_AND_GOES)
    if any(_flutters(moves, usual, shows, *window) for window in _FLUTTER_WINDOWS):
        return Finding(phase, level, Sign.FLUTTERS)

    if shows[-max(confirm_minutes, DELAY + 2) :].mean() < 0.8:
        return None
    level, step = float(np.sort(size[-3:])[1]), abs(stepped[-1])
    # A section also brings its own answer to the standing U0.
    section = _SECTION_SHARE * own.admittance_siemens[0].imag * abs(signals[0, -1, U0])
    if step > _ASYMMETRY_SIEMENS + section:
        return Finding(phase, level, Sign.LARGE)

    grown = size - (stepped * turn).real
    now, earlier = np.sort(grown[-3:])[1], np.sort(grown[-_SHOWER_MINUTES - 3 :][:3])[1]
    least = _SMOOTH_SIEMENS
    if _has_climbed(own, turn, now):
        least = 0.0 if _flutters(moves, usual, shows, *_FAINT_FLUTTER) else least / 2
    if abs(shifts[-3:].mean()) * scene.network_siemens < now:
        least = _UNCONFIRMED * _SMOOTH_SIEMENS
    bar = max(floor[-1], least, _hidden_load_siemens(own, turn))
    if now + min(step, now / 2) < bar:
        return None
    bar = max(bar, _weather_siemens(memory, feeder, scene))
    if now + min(step, now / 2) < bar or (earlier < bar / 3 and now < _WORST_WEATHER_SIEMENS):
        return None
    return Finding(phase, level, Sign.GROWN)


def inherited(memory: Memory, feeder: int, found: Finding | None) -> Finding | None:
    """A leak that is part of the baseline: it has always fluttered, and is no asymmetry.

    What else was `found` on its phase is only its swell, and saves waiting for the night.
    """
    phase = found.phase if found else int(memory.restless_hours[feeder].argmax())
    if memory.restless_hours[feeder, phase] < (RESTLESS_HOURS // 8 if found else RESTLESS_HOURS):
        return None
    own = memory.of(slice(feeder, feeder + 1))
    if own.flutter_siemens[0, phase] < 1.6 * flutter.OF_NOISE * own.noise_siemens[0]:
        return None
    now = own.history[:, -1:].astype(complex)
    variance = (CAUTION_SIEMENS**2 + own.load_variance(now))[:, :, None]
    leaks = fit_leaks(own, own.unexplained(now), now[:, :, U0], now[:, :, U0], variance)
    size = float(leaks.by_phase_siemens[0, 0, phase])
    beyond = size - (found.conductance_siemens if found else 0)
    return Finding(phase, size, Sign.INHERITED) if beyond > _ASYMMETRY_SIEMENS / 2 else None


def strays_siemens(memory: Memory, signals: Phasors) -> Reals:
    """[feeder, time]: how far each has slowly left its baseline, beyond its own doubts."""
    changes = signals - memory.baseline[:, None]
    doubt = admittance_doubt(memory)[:, 1:] * abs(changes[:, :, U0]) ** 2
    doubt = np.sqrt(doubt + 4 * memory.load_variance(changes))
    usual = noise_floor_siemens(memory)[:, None] / 2
    return np.asarray(np.fmax(abs(memory.unexplained(changes)) - doubt - usual, 0))


def _is_gusty(left: Phasors, shows: Flags, absent: Flags) -> bool:
    touching = shows[-HOUR:][(shows | absent)[-HOUR:]]
    gusts = (touching[1:] & ~touching[:-1]).sum()
    enough = gusts >= _GUSTS and gusts + touching.sum() >= _GUSTS_AND_MINUTES
    return bool(enough and flutter.one_sidedness(np.diff(left[-HOUR:])) > 2.5)


def _flutters(
    moves: Phasors, usual: float, shows: Flags, minutes: int, times_usual: float, sideways: float
) -> bool:
    return bool(
        shows[-minutes:].mean() > 0.2
        and flutter.flutter(moves.real[-minutes:], usual) > times_usual * usual
        and flutter.one_sidedness(moves[-minutes:]) > sideways
    )


def _has_climbed(own: Memory, turn: complex, now_siemens: float) -> bool:
    past = own.unexplained(own.history[:, -4 * _CLIMB_HALF_HOURS :] - own.baseline[:, None])
    levels = (past * turn).real.reshape(4, -1).mean(axis=1)
    return bool(np.diff(levels).min() > _CLIMB_SHARE * now_siemens)


def _hidden_load_siemens(own: Memory, turn: complex) -> float:
    """Where load is not measured, the standing current may be load, until a day has shown."""
    if own.baseline[0, LOADS.start] or not caution_siemens(own)[0]:
        return 0.0
    standing = own.unexplained(own.baseline[:, None])[0, 0] * turn
    return _LOAD_SWING * abs(standing.real) if abs(standing.imag) < abs(standing.real) / 3 else 0.0


def _weather_siemens(memory: Memory, feeder: int, scene: Scene) -> float:
    """What the last hour's weather on the others could have put on this feeder."""
    others = ~scene.leaking & (np.arange(len(scene.leaking)) != feeder)
    strays = strays_siemens(memory, scene.signals[:, -HOUR:])[others]
    strays = np.minimum(strays[:, 2:], strays[:, :-2]).max(axis=1)
    return min(_MORE_THAN_OTHERS * math.hypot(*strays), _WORST_WEATHER_SIEMENS)
