"""One feeder on which something like a leak shows, over its last three hours."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Flags, Phasors
from processors.monitoring.insulation import flutter
from processors.monitoring.insulation.floor import floor_siemens
from processors.monitoring.insulation.leaks import leaks_in
from processors.monitoring.insulation.memory import RECENT_MINUTES, Memory
from processors.monitoring.insulation.minutes import U0
from processors.signal.sequence import POSITIVE_ORDER

_SHOWING = 0.6
"""Of the minutes whose flutter counts. What moved before the leak showed was something else."""


@dataclass(frozen=True, slots=True)
class Scene:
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
        scene: Scene,
        feeder: int,
        measured: Flags,
        stepped_minutes: int,
        others_siemens: float,
    ) -> None:
        self.scene, self.feeder, self.others_siemens = scene, feeder, others_siemens
        self.memory = own = scene.memory.of(slice(feeder, feeder + 1))
        self.signals = signals = scene.signals[feeder, None]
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
        self.moves = flutter.moves(own.unexplained(changes[None])[0])
        self.sways = flutter.moves(changes[:, U0])
        # What flutters beyond its noise when healthy does so more on some days than on others.
        noise, learned = flutter.OF_NOISE * own.noise_siemens[0], own.flutter_siemens[0, phase]
        self.usual_flutter_siemens = float(max(learned, noise, 1.6 * learned - noise))

    def flutters(self, minutes: int, times_usual: float, times_sideways: float) -> bool:
        moves, usual = self.moves[-minutes:], self.usual_flutter_siemens
        return bool(
            self.shows[-minutes:].mean() > _SHOWING
            and flutter.flutter(moves.real, usual) > times_usual * usual
            and flutter.one_sidedness(moves) > times_sideways
        )
