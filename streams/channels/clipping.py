"""Signals that ran into the limit of their converter."""

import numpy as np

from processors.arrays import Flags, Reals
from streams.channels.probe import Probe


def clipped_columns(probe: Probe, columns: set[int]) -> set[int]:
    if probe.samples is None or len(probe.samples) < 8:
        return set()
    samples = probe.samples
    found = set()
    for extremes in (np.fmax.reduce(samples), np.fmin.reduce(samples)):
        at_limit = samples == extremes
        flat = at_limit[2:] & at_limit[1:-1] & at_limit[:-2]
        for column in columns.intersection(np.flatnonzero(flat.any(axis=0)).tolist()):
            if _is_cut_off(samples[:, column], at_limit[:, column], float(extremes[column])):
                found.add(column)
    return found


def _is_cut_off(signal: Reals, at_limit: Flags, limit: float) -> bool:
    """A coarse converter flattens a peak too, but the signal leaves that one step by step."""
    edges = np.flatnonzero(at_limit[1:] != at_limit[:-1])
    levels = np.unique(signal[np.isfinite(signal)])
    if len(edges) < 4 or len(levels) < 10 or abs(limit) < 0.5 * np.abs(levels).max():
        return False
    drop = np.quantile(np.abs(signal[edges + 1] - signal[edges]), 0.75)
    one_step = np.diff(levels).min()
    return bool(drop > max(0.005 * abs(limit), 3.5 * one_step))
