"""Whether what shows on a feeder is a leak, and not switching, a loop, load or its sensor."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from processors.arrays import Phasors
from processors.monitoring.insulation import flutter
from processors.monitoring.insulation.fit import CAUTION_SIEMENS, fit_leaks
from processors.monitoring.insulation.leaks.growth import has_grown, weather_siemens
from processors.monitoring.insulation.leaks.suspect import Suspect
from processors.monitoring.insulation.learning.steps import DELAY
from processors.monitoring.insulation.learning.switching import ASYMMETRY_SIEMENS, section_siemens
from processors.monitoring.insulation.memory import HALF_HOUR, HOUR, Memory
from processors.monitoring.insulation.minutes import LOADS, RESIDUAL, U0

RESTLESS_HOURS = 16
"""Longer than daylight, since passing clouds make a solar plant's current flutter too."""

_FLUTTER_WINDOWS = ((80, 1.7, 2.0), (164, 1.4, 1.6))
"""Minutes, and how many times the usual and the sideways flutter that so short a look needs."""
_SHOWING = 0.6
"""Of the minutes that count. What moved before the leak showed was something else."""
_GUSTS, _GUSTS_AND_MINUTES = 3, 9
"""In an hour: three long contacts, or five brief ones. Wild frames do not agree so often."""
_GUST_FLUTTERS = 20.0
"""A contact stands this far above the usual flutter, which then cannot feign its gaps."""
_STILL, _STILL_SIGMAS = 0.05, 3.5
"""Of its size; and of its noise, further than thirty minutes of that reach."""
_MIRRORED, _MIRRORED_MOVES = 0.5, 0.75
"""The share that two opposite currents may leave; and their moves, in which noise adds up."""
_UNLOADED = 0.8
"""Of its moves. Where load explains so many that less is left, it may explain the rest."""
_SWING_MOVES = 200.0
"""The most that load swings in a day, against its change in a few minutes."""
_LOAD_FLUTTER = 0.013
"""Of itself. Load that is not measured induces a real current, which flutters less than this."""
_LESSER = 0.6
"""Of a leak elsewhere. A lesser one that moves in step with U0 may be no more than its echo."""


class Sign(StrEnum):
    """Each completes "A leak to earth of 500 kΩ on phase B of feeder F2"."""

    GROWN = "has grown where no switching, retuning or weather explains it."
    FLUTTERS = "flutters, as no switched line does."
    COMES_AND_GOES = "comes and goes, as a tree in wind does."
    LARGE = "came in one step, too large for a line's asymmetry. Check what was switched just then."
    INHERITED = "was there when monitoring began, so its size is rough."


@dataclass(frozen=True, slots=True)
class FoundLeak:
    phase: int
    conductance_siemens: float
    sign: Sign


def is_still(memory: Memory, signals: Phasors, feeder: int, size_siemens: float) -> bool:
    """Whether what shows has moved by little more than noise in the last half hour."""
    left = memory.unexplained(signals[:, -HALF_HOUR:])[feeder]
    most = max(_STILL * size_siemens, _STILL_SIGMAS * memory.noise_siemens[feeder])
    return bool(abs(left - left.mean()).max() < most)


def find(suspect: Suspect, confirm_minutes: int) -> FoundLeak | None:
    shows, size = suspect.shows, suspect.size_siemens
    if not shows[-1] or shows.sum() < min(confirm_minutes, len(shows) // 2):
        return None
    contacts = np.sort(size[-HOUR:][shows[-HOUR:]])
    level, sign = float(contacts[len(contacts) * 3 // 4]), None
    if _is_gusty(suspect, level):
        sign = Sign.COMES_AND_GOES
    elif any(
        shows[-minutes:].mean() > _SHOWING and suspect.flutters(minutes, *times)
        for minutes, *times in _FLUTTER_WINDOWS
    ):
        network = suspect.around.network_siemens
        real = not flutter.leaves_the_neutral_alone(suspect.moves, suspect.sways, network)
        # Wet snow comes and goes fast enough to pass for flutter.
        if real and level > weather_siemens(suspect):
            sign = Sign.FLUTTERS
    elif shows[-max(confirm_minutes, DELAY + 2) :].mean() >= _SHOWING:
        level = float(np.sort(size[-3:])[1])
        if abs(suspect.stepped_siemens[-1]) > section_siemens(suspect.memory)[0]:
            sign = Sign.LARGE
        elif has_grown(suspect):
            sign = Sign.GROWN
    return FoundLeak(suspect.phase, level, sign) if sign and not _has_an_alibi(suspect) else None


def inherited(memory: Memory, feeder: int, found: FoundLeak | None) -> FoundLeak | None:
    """A leak that is part of the baseline: it has always fluttered, and is no asymmetry.

    What else was `found` on its phase is only its swell, and saves waiting for the night.
    """
    phase = found.phase if found else int(memory.restless_hours[feeder].argmax())
    if memory.restless_hours[feeder, phase] < (2 if found else RESTLESS_HOURS):
        return None
    own = memory.of(slice(feeder, feeder + 1))
    if own.flutter_siemens[0, phase] < flutter.RESTLESS * flutter.OF_NOISE * own.noise_siemens[0]:
        return None
    now = own.history[:, -1:].astype(complex)
    variance = (CAUTION_SIEMENS**2 + own.load_variance(now))[:, :, None]
    leaks = fit_leaks(own, own.unexplained(now), now[:, :, U0], now[:, :, U0], variance)
    size = float(leaks.by_phase_siemens[0, 0, phase])
    if not own.baseline[0, LOADS.start] and own.flutter_siemens[0, phase] < _LOAD_FLUTTER * size:
        return None
    beyond = size - (found.conductance_siemens if found else 0)
    return FoundLeak(phase, size, Sign.INHERITED) if beyond > ASYMMETRY_SIEMENS / 2 else None


def _is_gusty(suspect: Suspect, level_siemens: float) -> bool:
    shows, absent = suspect.shows[-HOUR:], suspect.size_siemens[-HOUR:] < level_siemens / 4
    touching = shows[shows | absent]
    gusts = (touching[1:] & ~touching[:-1]).sum()
    if gusts < _GUSTS or gusts + touching.sum() < _GUSTS_AND_MINUTES:
        return False
    changes = np.diff(suspect.signals[:, -HOUR:], axis=1) * suspect.turn
    moves, sways = suspect.memory.unexplained(changes)[0], changes[0, :, U0]
    return bool(
        level_siemens > _GUST_FLUTTERS * suspect.usual_flutter_siemens
        and flutter.one_sidedness(moves) > 2.5
        and not flutter.leaves_the_neutral_alone(moves, sways, suspect.around.network_siemens)
    )


def _has_an_alibi(suspect: Suspect) -> bool:
    own, moves = suspect.memory, suspect.moves
    # A leak that was there from the start looks, as it wanes, like one on another phase.
    waning = own.restless_hours.max() > own.restless_hours[0, suspect.phase] + 2
    waning &= suspect.size_siemens[-1] < ASYMMETRY_SIEMENS
    follows_load = np.linalg.norm(suspect.unloaded_moves) < _UNLOADED * np.linalg.norm(moves)
    if waning or (follows_load and _could_swing_so_far(suspect, moves - suspect.unloaded_moves)):
        return True
    drives = flutter.drives_the_neutral(moves, suspect.sways, own.admittance_siemens[0])
    if drives:
        signals = suspect.around.signals[:, :, [RESIDUAL, U0]]
        currents, u0_pu = flutter.moves(signals.transpose(2, 0, 1))
        # A sensor's angle error makes a long cable look like a source too, but a weaker one.
        power = (currents * u0_pu.conj()).sum(axis=1)
        given = np.maximum(-power.real, -power.imag)
        drives = bool(
            given[suspect.feeder] >= given[~suspect.around.leaking].max() / 2
            and suspect.size_siemens[-1] >= _LESSER * suspect.others_siemens
        )
    return drives is False or _circles(suspect, by_its_moves=not drives)


def _circles(suspect: Suspect, by_its_moves: bool) -> bool:
    """A current in a closed loop leaves on one feeder and returns on another.

    Medians pass over the minutes in which a step was spliced, or the coil moved.
    """
    memory, signals = suspect.around.memory, suspect.around.signals[:, -HOUR:]
    left = memory.unexplained(signals[:, -DELAY:] - memory.baseline[:, None])
    # With the load left in, as each of the two has learned another part of the loop's.
    moves = signals[:, flutter.SPAN :] - signals[:, : -flutter.SPAN]
    moves = moves[:, :, RESIDUAL] - memory.admittance_siemens[:, None] * moves[:, :, U0]
    by_its_moves &= _could_swing_so_far(suspect, moves[suspect.feeder])
    return _is_mirrored(left, suspect.feeder, _MIRRORED) or (
        by_its_moves and _is_mirrored(moves, suspect.feeder, _MIRRORED_MOVES)
    )


def _could_swing_so_far(suspect: Suspect, moves: Phasors) -> bool:
    """Whether a current that follows load with these moves could be as large as the suspect."""
    return bool(suspect.size_siemens[-1] < _SWING_MOVES * abs(moves).mean())


def _is_mirrored(currents: Phasors, feeder: int, share: float) -> bool:
    sums = np.median(abs(currents + currents[feeder]), axis=1)
    return bool(np.nanmin(sums) < share * sums[feeder] / 2)
