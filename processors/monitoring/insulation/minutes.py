"""Frames averaged by clock minute, many minutes at a time."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Flags, Integers, Phasors, Reals
from processors.frames import Frames
from processors.signal.seconds import group_starts, mean_by_group
from processors.units import MINUTE_US, SECOND_US

RESIDUAL, U0, LOADS = 0, 1, slice(2, 5)
SIGNALS = 5
"""Of each feeder: Ir, U0, and the loads I1, I1·|I1| and I2, all over the positive-sequence voltage.

That makes Ir siemens and U0 per unit, and takes the tap changer out of the picture.
"""

_SHORTEST_US = 15 * SECOND_US
"""A recorder's few seconds around a disturbance are no measure of a minute."""
_STRIKE_PU = 0.01
_WILD_CHANCE = 1e-4
"""That a sound frame is taken for a wild one."""
_BY_FEEDER = ("residual_a", "load_a", "residual_harmonics_a", "sequences_a")


@dataclass(slots=True)
class Minutes:
    """Arrays are [minute] or [feeder, minute], and NaN where not measured."""

    feeders: tuple[str, ...]
    times_us: Integers
    """Of each minute's last frame."""
    steady: Flags
    """Long enough, and not strikes alone."""
    u1_v: Reals
    u0_pu: Phasors
    u0_peak_pu: Reals
    u0_frozen: Flags
    signals: Phasors
    """[feeder, minute, signal]."""
    load_a: Reals
    harmonics_a: Reals
    frozen: Flags

    def of(self, feeders: tuple[str, ...]) -> "Minutes":
        """With these feeders, in this order."""
        if feeders == self.feeders:
            return self
        rows = [self.feeders.index(name) if name in self.feeders else -1 for name in feeders]

        def picked(values: NDArray[Any], absent: float) -> NDArray[Any]:
            padding = np.full((1, *values.shape[1:]), absent, values.dtype)
            return np.concatenate([values, padding])[rows]

        return replace(
            self,
            feeders=feeders,
            signals=picked(self.signals, np.nan),
            load_a=picked(self.load_a, np.nan),
            harmonics_a=picked(self.harmonics_a, np.nan),
            frozen=picked(self.frozen, False),
        )


def joined(parts: list[Frames]) -> Frames:
    """One after the other, with the feeders of all."""
    feeders = tuple(dict.fromkeys(name for part in parts for name in part.feeders))
    loaded = any(part.sequences_a is not None for part in parts)
    parts = [_widened(part, feeders, loaded) for part in parts]
    columns: dict[str, Any] = {
        field.name: np.concatenate([getattr(part, field.name) for part in parts])
        for field in fields(Frames)
        if isinstance(getattr(parts[0], field.name), np.ndarray)
    }
    return Frames(feeders, parts[-1].sampled, **columns)


def _widened(frames: Frames, feeders: tuple[str, ...], loaded: bool) -> Frames:
    if loaded and frames.sequences_a is None:
        frames = replace(frames, sequences_a=np.full((*frames.load_a.shape, 2), np.nan, complex))
    if frames.feeders == feeders:
        return frames
    columns: dict[str, Any] = {}
    for name in _BY_FEEDER:
        if (narrow := getattr(frames, name)) is not None:
            wide = np.full((len(narrow), len(feeders), *narrow.shape[2:]), np.nan, narrow.dtype)
            wide[:, [feeders.index(feeder) for feeder in frames.feeders]] = narrow
            columns[name] = wide
    return replace(frames, feeders=feeders, **columns)


def minute_starts(times_us: Integers) -> Integers:
    """Index of the first time in each minute."""
    return group_starts(times_us // MINUTE_US)


def summarise(frames: Frames) -> Minutes:
    """`frames` are believable, and their minutes complete."""
    starts, count = minute_starts(frames.times_us), len(frames.feeders)
    sizes = np.concatenate([starts[1:], [len(frames.times_us)]]) - starts
    times_us = frames.times_us[starts + sizes - 1]
    per_volt = (1 / frames.u1_v).astype(np.float32)
    columns = [frames.u0_v[:, None], frames.residual_a]
    if frames.sequences_a is not None:
        columns += [frames.sequences_a[:, :, 0], frames.sequences_a[:, :, 1]]
    table = np.concatenate(columns, axis=1, dtype=np.complex64)
    magnitudes = abs(table[:, : 1 + count])
    frozen = _frozen(magnitudes, starts, sizes)
    table *= per_volt[:, None]

    # A second with a strike in it has a mean that no state of the network ever had.
    struck = frames.u0_peak_v > 1.1 * magnitudes[:, 0] + _STRIKE_PU * frames.u1_v
    steady = ~np.logical_and.reduceat(struck, starts)
    if frames.sampled:
        steady &= times_us - frames.times_us[starts] >= _SHORTEST_US
    means = _means(table, starts, sizes)
    left_out = struck | _wild(table - means.repeat(sizes, axis=0), starts, sizes)
    if left_out.any():
        left_out &= ~np.logical_and.reduceat(left_out, starts).repeat(sizes)
        kept = np.add.reduceat(~left_out, starts, dtype=int)
        means = _means(table[~left_out], kept.cumsum() - kept, kept)

    u1_v = np.add.reduceat(frames.u1_v, starts) / sizes
    signals = np.full((count, len(starts), SIGNALS), np.nan, np.complex64)
    signals[:, :, RESIDUAL], signals[:, :, U0] = means[:, 1 : 1 + count].T, means[:, 0]
    if frames.sequences_a is not None:
        positive, negative = means[:, 1 + count :].T.reshape(2, count, -1).astype(complex)
        signals[:, :, 2], signals[:, :, 4] = positive, negative
        signals[:, :, 3] = positive * (abs(positive) * u1_v)
    harmonics_a = np.full((len(starts), count), np.nan)
    if not np.isnan(frames.residual_harmonics_a).all():
        harmonics_a = mean_by_group(frames.residual_harmonics_a, starts)
    return Minutes(
        feeders=frames.feeders,
        times_us=times_us,
        steady=steady,
        u1_v=u1_v,
        u0_pu=means[:, 0].astype(complex),
        u0_peak_pu=np.fmax.reduceat(frames.u0_peak_v * per_volt, starts),
        u0_frozen=frozen[:, 0],
        signals=signals,
        load_a=frames.load_a[starts + sizes - 1].T,
        harmonics_a=harmonics_a.T,
        frozen=frozen[:, 1:].T,
    )


def _means(table: Phasors, starts: Integers, sizes: Integers) -> Phasors:
    missing = ~np.isfinite(table)
    counts: NDArray[Any] = sizes[:, None]
    if missing.any():
        table, counts = np.where(missing, 0, table), np.add.reduceat(~missing, starts, dtype=int)
    shares = (1 / np.where(counts, counts, np.nan)).astype(np.float32)
    return np.asarray(np.add.reduceat(table, starts) * shares)


def _wild(deviations: Phasors, starts: Integers, sizes: Integers) -> Flags:
    """Frames that hold too much of their minute's scatter in any channel: Grubbs's test."""
    squares = np.fmax(np.square(abs(deviations), dtype=float), 0)
    share = (1 - _WILD_CHANCE ** (1 / np.maximum(sizes - 2, 1))) * (sizes - 1) / sizes
    most = np.add.reduceat(squares, starts) * np.where(sizes > 2, share, 1)[:, None]
    return np.asarray((squares > most.repeat(sizes, axis=0)).any(axis=1))


def _frozen(magnitudes: Reals, starts: Integers, sizes: Integers) -> Flags:
    """Which channels repeat one magnitude for a minute, while another shows its noise."""
    highest = np.maximum.reduceat(magnitudes, starts)
    spreads = highest - np.minimum.reduceat(magnitudes, starts)
    noisy = (spreads > 1e-3 * highest).any(axis=1) & (sizes > 3)
    return np.asarray((spreads <= 1e-6 * highest) & noisy[:, None])
