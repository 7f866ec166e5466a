"""A frame and a row for each second, from phasors and, where there are samples, harmonics."""

from typing import cast

import numpy as np

from processors.arrays import Integers, Phasors, Reals
from processors.events import PHASES, Phase
from processors.frames import Frames
from processors.instants import Instants
from processors.readings import COLUMNS, Readings, Table
from processors.signal.distortions import Distortions
from processors.signal.layout import Layout, Values, mean_of_known, padded
from processors.signal.sequence import POSITIVE_ORDER, sequences_and_rotation
from processors.site import BUS
from processors.units import SECOND_US

_TO_SEQUENCES = np.column_stack([POSITIVE_ORDER.conj(), POSITIVE_ORDER]) / 3
_BACKWARDS: tuple[Phase, ...] = ("A", "C", "B")
_PLAIN_ROTATION = 0.5
"""U2 against U1. A fault between two phases makes them equal, and hides the rotation."""


def mean_frames(
    layout: Layout, times_us: Integers, phasors: Phasors, distortions: Distortions | None = None
) -> Frames:
    """[time, column] phasors, turned to the positive-sequence voltage and averaged by second."""
    phasors = padded(phasors, complex)
    u1, u2, backwards = sequences_and_rotation(phasors.take(layout.voltages, 1))
    u1_v, u0_v = abs(u1), phasors[:, layout.u0]
    turn = u1.conj() * (1 / np.where(u1_v > 0, u1_v, np.nan))
    phases = PHASES
    if backwards is not None:
        backwards &= abs(u2) < _PLAIN_ROTATION * u1_v
        phases = _BACKWARDS if u1_v[backwards].sum() > np.nansum(u1_v) / 2 else PHASES
    seconds = times_us // SECOND_US
    starts = group_starts(seconds)
    residual_a = mean_by_group(phasors.take(layout.residuals, 1) * turn[:, None], starts)
    load_a = unknown = np.full(residual_a.shape, np.nan)
    sequences_a = subharmonic_v = None
    if layout.has_phase_currents:
        currents = phasors.take(layout.phase_currents, 1)
        by_phase_a = abs(currents).transpose(2, 0, 1).copy()  # A short last axis is slow to sum.
        load_a = mean_by_group(mean_of_known(by_phase_a), starts)
        sequences_a = currents.reshape(-1, 3).dot(_TO_SEQUENCES).reshape(len(turn), -1, 2)
        if backwards is not None:
            sequences_a[backwards] = sequences_a[backwards, :, ::-1]
        sequences_a = mean_by_group(sequences_a * turn[:, None, None], starts)
    if distortions:
        subharmonic_v = distortions.busbar["subharmonic_v"][seconds[starts].searchsorted(seconds)]
    return Frames(
        feeders=layout.feeders,
        sampled=distortions is not None,
        times_us=seconds[starts] * SECOND_US,
        u1_v=mean_by_group(u1_v, starts),
        u2_v=mean_by_group(abs(u2), starts),
        u0_v=mean_by_group(u0_v * turn, starts),
        u0_peak_v=np.fmax.reduceat(abs(u0_v), starts),
        residual_a=residual_a,
        load_a=load_a,
        residual_harmonics_a=distortions.residual_harmonics_a if distortions else unknown,
        sequences_a=sequences_a,
        instants=Instants(layout, times_us, phasors, turn, subharmonic_v),
        phases=phases,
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
    feeder = {"residual_a": np.abs(frames.residual_a), "load_a": frames.load_a}
    if distortions:
        busbar |= distortions.busbar
        feeder |= distortions.feeder
    tables: list[tuple[Table, tuple[str, ...], dict[str, Reals]]] = [(Table.BUSBAR, (BUS,), busbar)]
    if frames.feeders:
        tables.append((Table.FEEDER, frames.feeders, feeder))
    rows = []
    for table, feeders, columns in tables:
        names = COLUMNS[table]
        values = np.full((len(frames.times_us), len(feeders), len(names)), np.nan, np.float32)
        by_name = values[:, 0].T if table is Table.BUSBAR else values.transpose(2, 0, 1)
        for name, column in columns.items():
            by_name[names.index(name)] = column
        rows.append(Readings(substation, table, feeders, frames.times_us, values))
    return rows


def second_starts(times_us: Integers) -> Integers:
    """Index of the first time in each second."""
    return group_starts(times_us // SECOND_US)


def group_starts(labels: Integers) -> Integers:
    """Index of the first in each run of equal labels."""
    is_first = np.empty(len(labels), bool)
    is_first[:1], is_first[1:] = True, labels[1:] != labels[:-1]
    return is_first.nonzero()[0]


def mean_by_group(values: Values, starts: Integers) -> Values:
    """Along the first axis, leaving NaN out."""
    if len(starts) == len(values):
        return values
    known = ~np.isnan(values)
    counts = np.add.reduceat(known, starts, dtype=float)
    counts[counts == 0] = np.nan
    return cast(Values, np.add.reduceat(np.where(known, values, 0), starts) * (1 / counts))
