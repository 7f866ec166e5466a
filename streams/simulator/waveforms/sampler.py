"""Samples a circuit's solution through an analogue anti-aliasing filter.

The solution is a sum of exponentials, and so is the filter's response to it: the same rates,
and the filter's own poles. Nothing is integrated, and nothing oversampled.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from processors.arrays import Phasors, Reals
from streams.simulator.waveforms.circuit import Modes, evolution
from streams.simulator.waveforms.solver import Segment

FILTER_ORDER = 6
CUTOFF = 0.4
"""Of the Butterworth filter, against the sampling rate. It delays by about 1.5 samples."""

_CHUNK = 256
_DIED_OUT = -25.0


def sample(
    segments: Iterable[Segment], outputs: Reals, lead_s: Reals, rate_hz: float
) -> Iterator[tuple[Segment, Reals]]:
    """Consecutive chunks of [instant, channel], each with the segment that it lies in.

    `outputs` is [channel, state]. `lead_s` is each channel's angle error, as a time.
    """
    poles, residues = _butterworth(2 * math.pi * CUTOFF * rate_hz)
    known: dict[Modes, tuple[Phasors, Phasors, Phasors, Phasors]] = {}
    held = None  # the filters' states, [channel, pole]
    for segment in segments:
        modes = segment.modes
        if modes not in known:
            rates = np.concatenate([modes.rates, poles])
            steps = evolution(rates, np.arange(_CHUNK) / rate_hz)
            known[modes] = rates, steps, outputs @ modes.shapes, 1 / (modes.rates[:, None] - poles)
        rates, steps, shapes, lags = known[modes]

        signal = shapes * segment.amplitudes
        settling = np.zeros((len(outputs), len(poles))) if held is None else held - signal @ lags
        terms = np.hstack([signal * (lags @ residues), settling * residues])
        terms *= 1 + np.outer(lead_s, rates)
        for values in _chunks(segment, terms, rates, steps, rate_hz):
            yield segment, values

        decay = evolution(rates, segment.end_s - segment.start_s)
        held = (signal * decay[: len(lags)]) @ lags + settling * decay[len(lags) :]


def _chunks(
    segment: Segment, terms: Phasors, rates: Phasors, steps: Phasors, rate_hz: float
) -> Iterator[Reals]:
    first = instants_before(segment.start_s, rate_hz)
    end = math.inf if math.isinf(segment.end_s) else instants_before(segment.end_s, rate_hz)
    alive = terms.any(axis=0)
    while first < end:
        elapsed_s = first / rate_hz - segment.start_s
        alive &= rates.real * elapsed_s > _DIED_OUT
        count = int(min(_CHUNK, end - first))
        now = terms[:, alive] * evolution(rates[alive], max(elapsed_s, 0.0))
        yield (steps[:count, alive] @ now.T).real
        first += count


def instants_before(time_s: float, rate_hz: float) -> int:
    return math.ceil(time_s * rate_hz - 1e-6)


def _butterworth(cutoff_rad_s: float) -> tuple[Phasors, Phasors]:
    """Poles and residues: H(s) = Σ residue/(s − pole)."""
    turns = (2 * np.arange(FILTER_ORDER) + FILTER_ORDER + 1) / (2 * FILTER_ORDER)
    poles = np.exp(1j * np.pi * turns)
    residues = 1 / np.prod(poles[:, None] - poles + np.eye(FILTER_ORDER), axis=1)
    return cutoff_rad_s * poles, cutoff_rad_s * residues
