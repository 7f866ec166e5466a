"""A record cut into mains cycles, so that what stood before the fault can be taken away."""

import numpy as np

from processors.arrays import Phasors, Reals
from processors.fault_record import FaultRecord
from processors.location.abstention import NotApplicableError
from processors.physics.waves import less_mean_cycle
from processors.signal.sequence import POSITIVE_ORDER

_ASSUMED_NOISE = 0.01
"""Of a signal's peak, where there are not two cycles to compare."""

_NOISE_CYCLES = 10
"""Compared, where too few came before the fault."""

_SETTLED_CYCLES = 3
"""Before the fault. Fewer may hide a neutral that still rings."""


class Cycles:
    """Whole cycles counted from just before the onset. Signals have time on their last axis."""

    def __init__(self, record: FaultRecord) -> None:
        self.length = length = record.samples_per_cycle
        samples = len(record.u0)
        self.start = int(np.clip(record.onset - length // 8, 0, samples))
        ahead, self._origin = divmod(self.start, length)
        self._count = (samples - self._origin) // length
        # A faint fault may have begun a cycle before its onset was seen.
        self.before = range(ahead - 1 if ahead > 2 else ahead)
        self.settled_before = len(self.before) >= _SETTLED_CYCLES
        faulted = min((record.end - self._origin) // length, self._count)
        self.sustained = faulted > ahead + 1
        """Whether the fault outlasted its transient by a whole cycle."""
        self.first = range(ahead, min(ahead + 1, self._count))
        self.during = range(ahead + 1, faulted) if self.sustained else self.first
        self.settled = self.during[len(self.during) // 2 :]

        self._kernel = np.exp(-2j * np.pi * np.arange(length) / length) * np.sqrt(2) / length
        voltages = self._split(record.voltages) @ self._kernel
        self.order: Phasors = max(
            POSITIVE_ORDER, POSITIVE_ORDER.conj(), key=lambda o: np.abs(o.conj() @ voltages).sum()
        )
        """The way the phases turn: recorders are also wired A, C, B."""
        self._turn = np.exp(-1j * np.angle(self.order.conj() @ voltages))

    def phasor(self, signal: Reals, cycles: range) -> Phasors:
        """Mean RMS phasor, against the positive-sequence voltage so that it does not drift."""
        if not cycles:
            raise NotApplicableError("less than a cycle was recorded")
        return np.asarray(self._phasors(signal, cycles).mean(axis=-1))

    def phasor_change(self, signal: Reals, cycles: range) -> Phasors:
        """The change from before the fault; the whole phasor if nothing came before."""
        during = self.phasor(signal, cycles)
        return during - self.phasor(signal, self.before) if self.before else during

    def phasor_noise(self, signal: Reals) -> Reals:
        """Standard deviation of `phasor_change` over `during`, along any one direction."""
        per_cycle = self.noise(signal) / np.sqrt(self.length)
        if len(self.before) > 2:
            # Wandering load shows in the phasors far more than white noise would.
            scatter = self._phasors(signal, self.before).std(axis=-1, ddof=1) / np.sqrt(2)
            per_cycle = np.maximum(per_cycle, scatter)
        averaged = sum(1 / len(cycles) for cycles in (self.before, self.during) if cycles)
        return np.asarray(per_cycle * np.sqrt(averaged))

    def change(self, signal: Reals, span: slice) -> Reals:
        """The samples of `span`, less the mean cycle before the fault."""
        if not self.before:
            return signal[..., span]
        reference = slice(self._origin, self._origin + len(self.before) * self.length)
        needed = signal[..., : max(reference.stop, span.indices(signal.shape[-1])[1])]
        return less_mean_cycle(needed, self.length, reference)[..., span]

    def noise(self, signal: Reals) -> Reals:
        """Standard deviation of a sample, from how much each cycle differs from the next."""
        cycles = self._split(signal)[
            ..., : len(self.before) if len(self.before) > 1 else _NOISE_CYCLES, :
        ]
        if cycles.shape[-2] < 2:
            return np.asarray(_ASSUMED_NOISE * np.abs(signal).max(axis=-1, initial=0))
        # The quieter half, since a strike or its ringing is not noise.
        steps = np.sort(np.square(np.diff(cycles, axis=-2)).mean(axis=-1), axis=-1)
        return np.asarray(np.sqrt(steps[..., : steps.shape[-1] // 2 + 1].mean(axis=-1) / 2))

    def _split(self, signal: Reals) -> Reals:
        whole = signal[..., self._origin : self._origin + self._count * self.length]
        return whole.reshape(*signal.shape[:-1], self._count, self.length)

    def _phasors(self, signal: Reals, cycles: range) -> Phasors:
        chosen = slice(cycles.start, cycles.stop)
        return np.asarray((self._split(signal)[..., chosen, :] @ self._kernel) * self._turn[chosen])
