"""Gathers frames into minutes, and judges them as they close, up to a lesson at a time."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from processors.events import PHASES, Event, EventKind
from processors.frames import Frames
from processors.monitoring.faults.watch import FaultState, FaultWatch
from processors.monitoring.healthy import Healthy
from processors.monitoring.insulation import minutes
from processors.monitoring.insulation.closing import Closing, ClosingState
from processors.monitoring.insulation.learning import capacitance
from processors.monitoring.insulation.minutes import LOADS, RESIDUAL, U0
from processors.monitoring.insulation.rules import sensors
from processors.monitoring.insulation.tracking import Insulation
from processors.monitoring.ledger import Ledger
from processors.monitoring.quality import QualityRule
from processors.readings import Readings
from processors.site import BUS
from processors.units import MINUTE_US

_LEAST_LIVE_V = 20.0
_MOST_PARTS = 12
"""Of the open minute. More would be slow to save, and fewer slow to add to."""


@dataclass
class MinuteState(FaultState, ClosingState):
    last_us: int | None = None
    pending: list[Frames] = field(default_factory=list)
    """The minute that is still open."""


class MinuteWatch:
    """Leads the fault watch through the frames, so that each sees what the other knew by then."""

    def __init__(self, ledger: Ledger, state: MinuteState, quality: QualityRule) -> None:
        self._ledger = ledger
        self._state = state
        self._quality = quality
        self._insulation = Insulation(ledger, state.insulation)
        self.faults = FaultWatch(ledger, state, self.healthy)
        self._closing = Closing(ledger, state, self._insulation, self.faults, quality)

    def advance(self, frames: Frames) -> None:
        """`frames` are later than any before them."""
        state, times_us, start = self._state, frames.times_us, 0
        if frames.phases != state.insulation.letters and frames.believable(self.live_v).any():
            state.insulation.letters = frames.phases
        while start < len(times_us):
            minute = int(times_us[start]) // MINUTE_US
            if state.pending and minute != (state.last_us or 0) // MINUTE_US:
                self._close_pending()
            if not start and int(times_us[-1]) // MINUTE_US == minute:
                self._follow(frames)
                self._keep(frames)
                return
            stop = int(times_us.searchsorted((minute + 1) * MINUTE_US))
            self._follow(first := frames.cut(slice(start, stop)))
            if state.pending or stop == len(times_us):
                self._keep(first)
            else:
                stop += self._follow_idle_minutes(first, frames.cut(slice(stop, None)))
                self._close(frames.cut(slice(start, stop)))
            start = stop
        state.pending = [minutes.joined(state.pending)] if state.pending else []

    def observe(self, event: Event) -> None:
        """An event from the sample episodes."""
        if event.kind not in (EventKind.EARTH_FAULT, EventKind.RINGING) or event.ongoing:
            return
        self._closing.coil.observe(event)
        feeder, standing = event.feeder, event.self_extinguished is False and not event.arcing
        if not (standing and feeder and feeder != BUS and event.phase and event.resistance_ohm):
            return
        # A fault that began before the baseline could be taken must not become part of it.
        if self.healthy(feeder).residual_siemens is None:
            fault = PHASES.index(event.phase), 1 / event.resistance_ohm
            self._state.insulation.inherited[feeder] = fault

    def reset(self, feeder: str | None) -> None:
        """Take a feeder (None: every feeder) as healthy from here on."""
        state = self._state
        for name in [name for name in state.insulation.feeders if feeder in (None, name)]:
            self._insulation.reset(name)
            state.harmonics.pop(name, None)
        for index, part in enumerate(state.pending):
            before = np.array([feeder in (None, name) for name in part.feeders], bool)
            state.pending[index] = replace(
                part, residual_a=np.where(before, np.nan, part.residual_a)
            )

    def retire(self, feeder: str) -> None:
        self._insulation.retire(feeder)
        self._state.harmonics.pop(feeder, None)

    def rename(self, old: str, new: str) -> None:
        """What is known of `old` replaces whatever is known of `new`."""
        insulation = self._state.insulation
        if old not in insulation.feeders:
            return
        self.retire(new)
        insulation.feeders[insulation.feeders.index(old)] = new
        for known in (insulation.leaks, insulation.phases, self._state.harmonics):
            if old in known:
                known[new] = known.pop(old)  # type: ignore[assignment]

    def rewind(self, to_us: int) -> None:
        """The clock was set back, and the next frame is of that time. All that is learned stays."""
        self._state.last_us = to_us - 1
        for harmonics in self._state.harmonics.values():
            harmonics.last_us = min(harmonics.last_us, to_us)

    def finish(self) -> None:
        self._close_pending()
        self._insulation.imitators.finish()
        self._state.insulation.inherited.clear()

    def take_readings(self) -> list[Readings]:
        return self._closing.take_readings()

    def healthy(self, feeder: str) -> Healthy:
        insulation, substation = self._state.insulation, self._ledger.substation
        if feeder not in insulation.feeders:
            rated = capacitance.rated_siemens(substation, feeder, insulation.usual_u1_v)
            return Healthy(rated, capacitance.RATED_ERROR) if rated else Healthy()
        memory, column = insulation.memory, insulation.feeders.index(feeder)
        admittance, error = None, 1.0
        if memory.admittance_rated[column] or memory.admittance_measured[column]:
            admittance = complex(memory.admittance_siemens[column])
            error = math.sqrt(memory.admittance_variance[column, 1]) / admittance.imag
        baseline = memory.baseline[column]
        if np.isnan(baseline[RESIDUAL]):
            return Healthy(admittance, error)
        residual = complex(baseline[RESIDUAL])
        if memory.started[column]:
            residual += memory.load_gains[column] @ (memory.recent[column, -1] - baseline)[LOADS]
            if feeder not in insulation.leaks:
                return Healthy(admittance, error, complex(residual), complex(baseline[U0]))
            residual -= memory.stepped_siemens[column]
        return Healthy(admittance, error, complex(residual), complex(baseline[U0]))

    def admittances_siemens(self) -> dict[str, complex]:
        """Ir/U0 of each healthy feeder, as learned or else from the nameplate."""
        names = [*(f.id for f in self._ledger.substation.feeders), *self._state.insulation.feeders]
        found = {name: self.healthy(name).admittance_siemens for name in dict.fromkeys(names)}
        return {name: admittance for name, admittance in found.items() if admittance}

    @property
    def live_v(self) -> float:
        usual_v = self._ledger.substation.phase_voltage_v or self._state.insulation.usual_u1_v
        return max((usual_v or 0.0) / 2, _LEAST_LIVE_V)

    def _follow_idle_minutes(self, first: Frames, rest: Frames) -> int:
        """Those that can be closed along with the minute `first`. Gives the number of frames."""
        minute, times_us = int(first.times_us[0]) // MINUTE_US, rest.times_us
        if self._quality.waiting or self._closing.stands_apart(first):
            return 0
        # The block's last minute stays open.
        end = min(minute + self._insulation.minutes_to_lesson, int(times_us[-1]) // MINUTE_US)
        count = int(times_us.searchsorted(end * MINUTE_US))
        if count and (due_us := self.faults.first_due_us(rest.cut(slice(count)))) is not None:
            count = int(times_us.searchsorted(due_us // MINUTE_US * MINUTE_US))
        if count:
            self._follow(rest.cut(slice(count)))
        return count

    def _follow(self, frames: Frames) -> None:
        self._state.last_us = int(frames.times_us[-1])
        self.faults.advance(frames, self.live_v)
        self._quality.flowing(frames)

    def _keep(self, frames: Frames) -> None:
        pending = self._state.pending
        pending.append(replace(frames, instants=None))
        if len(pending) > _MOST_PARTS:
            pending[:] = [minutes.joined(pending)]

    def _close_pending(self) -> None:
        parts, self._state.pending = self._state.pending, []
        if parts:
            self._close(parts[0] if len(parts) == 1 else minutes.joined(parts))

    def _close(self, frames: Frames) -> None:
        """Whole minutes. Those that cannot be measured are dealt with one at a time."""
        sound, starts = frames.believable(self.live_v), minutes.minute_starts(frames.times_us)
        if sound.all() or np.logical_or.reduceat(sound, starts).all():
            means = minutes.summarise(frames if sound.all() else frames.cut(sound))
            if len(starts) == 1 or (means.steady & ~means.u0_frozen).all():
                self._closing.close(means, frames.sampled)
                return
        if len(starts) == 1:
            self.faults.expire(now_us := int(frames.times_us[-1]))
            self._quality.judge(BUS, sensors.voltage_problem(frames, self.live_v), now_us)
            return
        for start, stop in zip(starts, [*starts[1:], None], strict=True):
            self._close(frames.cut(slice(start, stop)))
