"""Fleets under a named scenario, a stretch at a time, so that they can go on for ever."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from processors.units import DAY_S, HOUR_S
from streams.simulator.fleets.fleet import Fleet, Station, breakdown_recording
from streams.simulator.histories.changes import Change
from streams.simulator.histories.history import History
from streams.simulator.histories.random_histories import (
    FAULTS,
    HISTORIES,
    SETTLING_S,
    random_fault,
    random_history,
    random_imitators,
)
from streams.simulator.network import Network, ScenarioError
from streams.simulator.waveforms.random_cases import CASES, random_case
from streams.simulator.waveforms.recording import DEFAULT_START_US, Recording

MIXED = "mixed"
SCENARIOS = (MIXED, *HISTORIES, *CASES)

_FAULTS_A_DAY = 0.25
_RECORDINGS_A_DAY = 2.0
_PASSING_CASES = {
    "self_extinguishing": 0.35,
    "high_speed_reclosure": 0.15,
    "load": 0.3,
    "capacitor": 0.2,
}
"""Those after which the neutral is as it was, with their shares."""
_APART_S = 60.0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """`name` is one of `SCENARIOS`. Each network draws its own incidents, from its seed."""

    name: str = MIXED
    start_us: int = DEFAULT_START_US
    duration_s: float | None = None
    """None: a day of phasors, or as many samples as the case needs."""
    frame_hz: float = 0.2
    rate_hz: float = 6400.0
    view: str = "whole"
    """One of `VIEWS`, for recordings."""

    def fleets(self, networks: Sequence[Network]) -> Iterator[Fleet]:
        """One after another in time: a day each if mixed, else one in all."""
        if self.name != MIXED:
            if self.name in HISTORIES and self.duration_s == math.inf:
                raise ScenarioError(f"the scenario {self.name!r} needs a duration")
            return iter([Fleet([self._station(network) for network in networks])])
        duration_s = self.duration_s or DAY_S
        days = itertools.takewhile(lambda day: day * DAY_S < duration_s, itertools.count())
        return (Fleet([self._day(n, day, duration_s) for n in networks]) for day in days)

    def _station(self, network: Network) -> Station:
        if self.name in HISTORIES:
            history = random_history(
                network.seed,
                self.name,
                network=network,
                duration_s=self.duration_s or DAY_S,
                start_us=self.start_us,
                frame_hz=self.frame_hz,
            )
            return Station(history)
        case = self._case(network.seed, self.name, network, self.start_us)
        return Station(recordings=[replace(case, duration_s=self.duration_s or case.duration_s)])

    def _case(self, seed: int, name: str, network: Network, start_us: int) -> Recording:
        return random_case(
            seed, name, network=network, start_us=start_us, rate_hz=self.rate_hz, view=self.view
        )

    def _day(self, network: Network, day: int, duration_s: float) -> Station:
        """Whatever starts on one day is over by the end of the next."""
        since_s, until_s = day * DAY_S, min((day + 1) * DAY_S, duration_s)
        changes = [c for d in range(max(day - 1, 0), day + 1) for c in _changes(network, d)]
        history = History(
            network, changes, duration_s=until_s, start_us=self.start_us, frame_hz=self.frame_hz
        )
        recordings = {
            fault.breakdown_s: replace(breakdown_recording(history, fault), rate_hz=self.rate_hz)
            for fault in history.faults
            if since_s + _APART_S < fault.breakdown_s < until_s - _APART_S
        }
        rng = np.random.default_rng([network.seed, day, 9])
        for time_s in (since_s + DAY_S * rng.random(rng.poisson(_RECORDINGS_A_DAY)) // 1).tolist():
            name = str(rng.choice(list(_PASSING_CASES), p=list(_PASSING_CASES.values())))
            seed = int(rng.integers(2**31))
            broken = any(f.breakdown_s < time_s < f.repaired_s for f in history.faults)
            clear = all(abs(time_s - other_s) > _APART_S for other_s in recordings)
            if clear and not broken and time_s < until_s - _APART_S:
                now, start_us = history.network_at(time_s), history.time_us(time_s)
                recordings[time_s] = self._case(seed, name, now, start_us)
        return Station(history, list(recordings.values()), since_s)


def _changes(network: Network, day: int) -> list[Change]:
    rng = np.random.default_rng([network.seed, day, 10])
    span_s = (day * DAY_S or SETTLING_S, (day + 1) * DAY_S)
    changes = random_imitators(network, rng, span_s)
    if rng.random() < _FAULTS_A_DAY:
        start_s, what = rng.uniform(*span_s), str(rng.choice(list(FAULTS)))
        fault = random_fault(what, network, rng, start_s, start_s + rng.uniform(6, 20) * HOUR_S)
        changes.append(replace(fault, repaired_s=fault.breakdown_s + rng.uniform(300, 1800)))
    return changes
