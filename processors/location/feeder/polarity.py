"""The polarity of the first transient, as a wiper relay judges it."""

import numpy as np

from processors.arrays import Reals
from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes
from processors.location.feeder.opinion import Opinion, memberships_by_direction
from processors.physics.waves import roughness

LEAST_RATE_HZ = 2000.0
"""For a few samples in the first half wave."""
_CREST_SIGMAS, _CREST_SHARE = 8.0, 0.1
"""A first crest, against the noise and against the whole swing."""
_PAST_CREST = 0.8
"""Of the crest. A ripple on the rising front falls back less."""
_AT_REST = 0.2
"""Of the crest: the most that the neutral may have moved before the onset."""


def first_half_wave(u0_v: Reals, noise_v: float) -> int | None:
    """Where the first half wave of charging current ends: the first crest of Δu0, if it has one."""
    size = np.abs(u0_v)
    highest = np.maximum.accumulate(size)
    crested = (highest > max(_CREST_SIGMAS * noise_v, _CREST_SHARE * size.max(initial=0))) & (
        size < _PAST_CREST * highest
    )
    return int(size[: crested.argmax()].argmax()) if crested.any() else None


def transient_polarity(changes: Changes) -> Opinion:
    """The first half wave opposes the neutral voltage on the faulty feeder, and on no other."""
    changes.need_pre_fault()
    changes.need_rate(LEAST_RATE_HZ)
    cycles, record = changes.cycles, changes.record
    span = slice(cycles.start, record.onset + cycles.length)
    residuals, u0 = cycles.change(changes.residuals, span), cycles.change(record.u0, span)
    crest = first_half_wave(u0, float(cycles.noise(record.u0)))
    # A neutral that has already moved was struck earlier: this half wave is not the first.
    if not crest or np.abs(u0[: cycles.length // 16 + 1]).max() > _AT_REST * abs(u0[crest]):
        raise NotApplicableError("the fault has no distinct first transient")
    wave = residuals[:, : crest + 1]
    outflow = -np.sign(u0[crest]) * wave.mean(axis=-1)
    noise = cycles.noise(changes.residuals) * np.sqrt(1 + 1 / len(cycles.before))
    support = memberships_by_direction(outflow, np.maximum(noise, roughness(wave)) / np.sqrt(crest))
    return Opinion("first half wave against u0", outflow, support)
