"""Recorders with one converter sample their channels in turn. This puts them back in step."""

from collections.abc import Iterator

import numpy as np

from processors.arrays import Reals
from streams.files.interpolation import lagrange_weights
from streams.files.lookahead import with_following
from streams.raw import RawSamples

_REACH = 4
_LARGEST_SKEW_SAMPLES = 2


def remove_skew(chunks: Iterator[RawSamples], skews_s: Reals) -> Iterator[RawSamples]:
    """`skews_s` is how late each of the first channels is sampled; the others pass unchanged."""
    before: Reals | None = None
    for chunk, following in with_following(chunks):
        joined = following is not None and _follows(chunk, following)
        after = following.values[:_REACH] if following and joined else None
        yield RawSamples(chunk.start_us, chunk.rate_hz, _shifted(chunk, before, after, skews_s))
        before = chunk.values[-_REACH:] if joined else None


def _follows(chunk: RawSamples, following: RawSamples) -> bool:
    elapsed_samples = (following.start_us - chunk.start_us) * chunk.rate_hz / 1e6
    return abs(elapsed_samples - len(chunk.values)) < 0.5


def _shifted(chunk: RawSamples, before: Reals | None, after: Reals | None, skews_s: Reals) -> Reals:
    length, skewed = len(chunk.values), np.flatnonzero(skews_s)
    lead, tail = (0 if part is None else len(part) for part in (before, after))
    known = np.concatenate([part for part in (before, chunk.values, after) if part is not None])
    # Past an end of the recording, the signal's mirror image continues its value and slope.
    padding = ((_REACH - lead, _REACH - tail), (0, 0))
    padded = np.pad(known[:, skewed], padding, mode="reflect", reflect_type="odd")
    lags = np.clip(skews_s[skewed] * chunk.rate_hz, -_LARGEST_SKEW_SAMPLES, _LARGEST_SKEW_SAMPLES)
    weights = lagrange_weights(np.arange(-_REACH, _REACH + 1) + lags[:, None])
    values = chunk.values.copy()
    values[:, skewed] = sum(padded[n : n + length] * tap for n, tap in enumerate(weights.T))
    return values
