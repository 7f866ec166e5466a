"""A frame and a row for each second, from phasors and, where there are samples, harmonics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from processors.arrays import Integers, Phasors, Reals
from processors.frames import Frames
from processors.instants import Instants
from processors.readings import COLUMNS, Readings, Table
from processors.signal.harmonics import (
    HIGH_BAND,
    LOW_BAND,
    THD_ORDERS,
    Harmonics,
    band_power,
    distortion_percent,
)
from processors.signal.layout import ABSENT, Layout, Values, padded
from processors.signal.sequence import POSITIVE_ORDER, sequence_components
from processors.site import BUS
from processors.units import SECOND_US

_TO_SEQUENCES = np.column_stack([POSITIVE_ORDER.conj(), POSITIVE_ORDER]) / 3
_BIN_HZ = 5.0
_RINGING_FLOOR = 0.002
"""Of the phase voltage. Below it a subharmonic's frequency would be that of noise."""


@dataclass(frozen=True, eq=False)
class Distortions:
    """One second's harmonic quantities, by column of the tables."""

    busbar: Mapping[str, float]
    feeder: Mapping[str, Reals]
    residual_harmonics_a: Reals


def mean_frames(
    layout: Layout, times_us: Integers, phasors: Phasors, distortions: Distortions | None = None
) -> Frames:
    """[time, column] phasors, turned to the positive-sequence voltage and averaged by second."""
    phasors = padded(phasors.astype(complex))
    u1, u2 = sequence_components(phasors[:, layout.voltages])
    u1_v = np.abs(u1)
    turn = u1.conj() * (1 / np.where(u1_v > 0, u1_v, np.nan))
    currents = phasors[:, layout.phase_currents]
    seconds = times_us // SECOND_US
    starts = second_starts(times_us)
    residual_a = mean_by_group(phasors[:, layout.residuals] * turn[:, None], starts)
    unknown = np.full(residual_a.shape, np.nan)
    sequences_a = None
    if layout.phase_currents.max(initial=ABSENT) != ABSENT:
        sequences_a = np.dot(currents.reshape(-1, 3), _TO_SEQUENCES).reshape(len(turn), -1, 2)
        sequences_a = mean_by_group(sequences_a * turn[:, None, None], starts)
    subharmonic_v = distortions.busbar["subharmonic_v"] if distortions else np.nan
    return Frames(
        feeders=layout.feeders,
        sampled=distortions is not None,
        times_us=seconds[starts] * SECOND_US,
        u1_v=mean_by_group(u1_v, starts),
        u2_v=mean_by_group(np.abs(u2), starts),
        u0_v=mean_by_group(phasors[:, layout.u0] * turn, starts),
        u0_peak_v=np.fmax.reduceat(np.abs(phasors[:, layout.u0]), starts),
        residual_a=residual_a,
        load_a=mean_by_group(_mean_of_known(np.abs(currents), axis=2), starts),
        residual_harmonics_a=distortions.residual_harmonics_a[None] if distortions else unknown,
        sequences_a=sequences_a,
        instants=Instants(layout, times_us, phasors, turn, subharmonic_v),
    )


def second_rows(
    substation: str, frames: Frames, frequency_hz: Reals, distortions: Distortions | None = None
) -> list[Readings]:
    """The rows of the busbar's and the feeders' tables."""
    u0_v = np.abs(frames.u0_v)
    busbar = {
        "frequency_hz": frequency_hz,
        "u1_v": frames.u1_v,
        "u2_v": frames.u2_v,
        "u0_v": u0_v,
        "u0_percent": 100 * u0_v / np.where(frames.u1_v > 0, frames.u1_v, np.nan),
    }
    tables = [
        (Table.BUSBAR, (BUS,), {name: column[:, None] for name, column in busbar.items()}),
        (
            Table.FEEDER,
            frames.feeders,
            {"residual_a": abs(frames.residual_a), "load_a": frames.load_a},
        ),
    ]
    harmonic = (distortions.busbar, distortions.feeder) if distortions else ({}, {})
    rows = []
    for (table, feeders, columns), more in zip(tables, harmonic, strict=True):
        values = np.full((len(frames.times_us), len(feeders), len(COLUMNS[table])), np.nan, "f4")
        for name, column in {**columns, **more}.items():
            values[:, :, COLUMNS[table].index(name)] = column
        if feeders:
            rows.append(Readings(substation, table, feeders, frames.times_us, values))
    return rows


def second_distortions(layout: Layout, windows: Sequence[Harmonics]) -> Distortions:
    """The RMS over a second's windows, as IEC 61000-4-30 aggregates them."""
    power = padded(_mean_of_known(np.array([w.power for w in windows])))
    noise = padded(_mean_of_known(np.array([w.noise_power for w in windows])))
    thd, low, high = (
        distortion_percent(power, noise, b) for b in (THD_ORDERS, LOW_BAND, HIGH_BAND)
    )
    below_mains = padded(np.array([w.below_mains for w in windows]))[:, :, layout.u0]
    ringing_v, ringing_bin = _strongest_subharmonic(below_mains)
    ringing = ringing_v**2 > _RINGING_FLOOR**2 * np.fmax.reduce(power[0, layout.voltages])
    return Distortions(
        busbar={
            "thd_percent": np.fmax.reduce(thd[layout.voltages]),
            "u0_thd_low_percent": low[layout.u0],
            "u0_thd_high_percent": high[layout.u0],
            "subharmonic_v": ringing_v,
            "subharmonic_hz": ringing_bin * _BIN_HZ if ringing else np.nan,
        },
        feeder={
            "thd_percent": np.fmax.reduce(thd[layout.phase_currents], axis=1),
            "residual_thd_low_percent": low[layout.residuals],
            "residual_thd_high_percent": high[layout.residuals],
        },
        residual_harmonics_a=np.sqrt(
            band_power(power[:, layout.residuals], (LOW_BAND[0], HIGH_BAND[1]))
        ),
    )


def second_starts(times_us: Integers) -> Integers:
    """Index of the first time in each second."""
    seconds = times_us // SECOND_US
    return np.flatnonzero(np.concatenate([[True], seconds[1:] != seconds[:-1]]))


def mean_by_group(values: Values, starts: Integers) -> Values:
    """Along the first axis, leaving NaN out."""
    if len(starts) == len(values):
        return values
    known = ~np.isnan(values)
    counts = np.add.reduceat(known, starts, dtype=float)
    counts[counts == 0] = np.nan
    return cast(Values, np.add.reduceat(np.where(known, values, 0), starts) * (1 / counts))


def _mean_of_known(values: Reals, axis: int = 0) -> Reals:
    mean: Reals = values.sum(axis=axis) / values.shape[axis]
    if not np.isnan(mean).any():
        return mean
    counts = (~np.isnan(values)).sum(axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(counts > 0, counts, np.nan))


def _strongest_subharmonic(power: Reals) -> tuple[float, float]:
    """RMS below the mains in the worst window of [window, bin − 1], and its peak's centre bin."""
    worst = power[np.argmax(power.sum(axis=1))]
    peak = int(np.argmax(worst))
    near = np.arange(max(peak - 1, 0), min(peak + 2, len(worst)))
    centre = (near + 1) @ worst[near] / worst[near].sum() if worst[peak] > 0 else np.nan
    return float(np.sqrt(worst.sum())), float(centre)
