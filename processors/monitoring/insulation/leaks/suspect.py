"""One feeder on which something like a leak shows, over its last three hours."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Flags, Phasors
from processors.monitoring.insulation import flutter
from processors.monitoring.insulation.fit import leaks_in
from processors.monitoring.insulation.leaks.floor import floor_siemens
from processors.monitoring.insulation.learning.lessons import MOST_GAIN
from processors.monitoring.insulation.learning.steps import DELAY
from processors.monitoring.insulation.memory import (
    DAY_MINUTES,
    HALF_HOUR,
    RECENT_MINUTES,
    Memory,
)
from processors.monitoring.insulation.minutes import LOADS, U0
from processors.signal.sequence import POSITIVE_ORDER


@dataclass(frozen=True, slots=True)
class Surroundings:
    """The busbar in the minute at hand."""

    memory: Memory
    signals: Phasors
    """[feeder, recent minute, signal]."""
    leaking: Flags
    """Which feeders have a known leak."""
    network_siemens: float


class Suspect:
    """Arrays are by minute. Phasors are turned so that the suspected phase's voltage is real."""

    def __init__(
        self,
        around: Surroundings,
        feeder: int,
        measured: Flags,
        stepped_minutes: int,
        untaught_minutes: int,
        others_siemens: float,
    ) -> None:
        self.around, self.feeder, self.others_siemens = around, feeder, others_siemens
        self._untaught_minutes = untaught_minutes
        self.memory = own = around.memory.of(slice(feeder, feeder + 1))
        self.signals = signals = around.signals[feeder, None]
        since_step = np.arange(RECENT_MINUTES)[::-1] < stepped_minutes
        leaks = leaks_in(own, signals, since_step)
        self.phase = phase = int(leaks.phase[0, -1])
        self.turn = turn = POSITIVE_ORDER[phase].conjugate()
        self.size_siemens = size = leaks.by_phase_siemens[0, :, phase]
        self.stepped_siemens = own.stepped_siemens[0] * turn * since_step
        floor = floor_siemens(own, leaks.sigma_siemens, others_siemens)[0]
        self.floor_siemens = float(floor[-1])
        self.shows: Flags = leaks.fits[0] & (size > floor) & measured & (leaks.phase[0] == phase)

        self.changes = changes = (own.tamed(signals) - own.baseline[:, None])[0] * turn
        self._left = own.unexplained(changes[None])[0]
        self.moves = flutter.moves(self._left)
        self.unloaded_moves = _less_load(self.moves, changes, own.baseline[0])
        self.sways = flutter.moves(changes[:, U0])
        noise = flutter.OF_NOISE * own.noise_siemens[0]
        self._most_flutter_siemens = most = max(own.flutter_siemens[0, phase], noise)
        # What flutters beyond its noise when healthy does so more on some days than on others.
        self.usual_flutter_siemens = float(max(most, 1.6 * most - noise))

    def last_day(self) -> Phasors:
        """What was unexplained, by half hour: the history, and what it has yet to be taught."""
        own, halves = self.memory, DAY_MINUTES // HALF_HOUR
        taught = own.unexplained(own.history[:, -halves:] - own.baseline[:, None])[0] * self.turn
        count = self._untaught_minutes // HALF_HOUR
        since = self._left[-DELAY - self._untaught_minutes :][: count * HALF_HOUR]
        return np.concatenate([taught[count:], since.reshape(-1, HALF_HOUR).mean(axis=1)])

    def liveliness(self) -> float:
        """Its flutter against the most when healthy, times that along its phase against across."""
        moves, most = self.unloaded_moves, self._most_flutter_siemens
        return float(flutter.flutter(moves.real, most) / most * flutter.one_sidedness(moves))

    def flutters(self, minutes: int, times_usual: float, times_sideways: float) -> bool:
        moves, usual = self.unloaded_moves[-minutes:], self.usual_flutter_siemens
        return bool(
            flutter.flutter(moves.real, usual) > times_usual * usual
            and flutter.one_sidedness(moves) > times_sideways
        )


def _less_load(moves: Phasors, changes: Phasors, baseline: Phasors) -> Phasors:
    """A sensor near saturation passes on more of the load than it was seen to, so fit it afresh."""
    loads = flutter.moves(changes[:, LOADS].T)
    loads[1] *= abs(baseline[LOADS.start]) / (abs(baseline[LOADS.start + 1]) + 1e-30)
    # An unloaded feeder's leak is three times its I1, which no sensor's gain could explain.
    ridge = flutter.SPAN * np.mean(abs(moves) ** 2) / MOST_GAIN**2 + 1e-30
    gains = np.linalg.solve(loads.conj() @ loads.T + ridge * np.eye(3), loads.conj() @ moves)
    return np.asarray(moves - gains @ loads)
