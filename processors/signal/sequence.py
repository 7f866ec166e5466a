"""Phasors of whole cycles, and their symmetrical components."""

from functools import lru_cache
from typing import cast

import numpy as np

from processors.arrays import Flags, Phasors, Reals
from processors.signal.layout import Values

POSITIVE_ORDER = np.exp(-2j * np.pi * np.arange(3) / 3)
"""Phases A, B and C of a positive-sequence set."""

_BACKWARD = POSITIVE_ORDER / 3
_FORWARD = _BACKWARD.conj()


def cycle_phasors(samples: Reals, samples_per_cycle: int, order: int = 1) -> Phasors:
    """The RMS phasor of one harmonic in each whole cycle: [sample, ...] to [cycle, ...]."""
    cycles = len(samples) // samples_per_cycle
    folded = samples[: cycles * samples_per_cycle].reshape(
        cycles, samples_per_cycle, samples[:1].size
    )
    parts = fourier_rows(samples_per_cycle, order, samples.dtype.char) @ folded
    return np.reshape(parts[:, 0] + 1j * parts[:, 1], (cycles, *samples.shape[1:]))


def line_to_line(phases: Values, axis: int = 0) -> Values:
    """AB, BC and CA, from samples or phasors with A, B and C along `axis`."""
    return cast(Values, phases - phases.take([1, 2, 0], axis))


def sequence_components(phases: Phasors) -> tuple[Phasors, Phasors]:
    """Positive and negative sequence of phase A, from phasors shaped [..., 3].

    The larger is taken as the positive one, so a network that turns A-C-B has a sound reference.
    """
    return sequences_and_rotation(phases)[:2]


def sequences_and_rotation(phases: Phasors) -> tuple[Phasors, Phasors, Flags | None]:
    """`sequence_components`, and which of the sets turn A-C-B; None if none does."""
    forward: Phasors = np.add.reduce(phases * _FORWARD, -1)
    backward: Phasors = np.add.reduce(phases * _BACKWARD, -1)
    swapped = abs(backward) > abs(forward)
    if not np.count_nonzero(swapped):
        return forward, backward, None
    return np.where(swapped, backward, forward), np.where(swapped, forward, backward), swapped


@lru_cache(maxsize=64)
def fourier_rows(samples_per_cycle: int, order: int, dtype: str) -> Reals:
    """From one cycle to the real and the imaginary part of a harmonic's RMS phasor."""
    angle = 2 * np.pi * order * np.arange(samples_per_cycle) / samples_per_cycle
    rows: Reals = np.array([np.cos(angle), -np.sin(angle)]) * np.sqrt(2) / samples_per_cycle
    return rows.astype(dtype)
