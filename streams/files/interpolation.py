"""Values between samples."""

import numpy as np

from processors.arrays import Reals


def lagrange_weights(offsets: Reals) -> Reals:
    """Weights of the polynomial through samples at `offsets`, [..., node], evaluated at 0."""
    weights = np.ones_like(offsets)
    for node in range(offsets.shape[-1]):
        own = offsets[..., node : node + 1]
        spans = own - offsets
        spans[..., node] = 1
        factors = own / spans
        factors[..., node] = 1
        weights *= factors
    return weights.astype(np.float32)


def interpolate(times: Reals, values: Reals, wanted: Reals, nodes: int) -> Reals:
    """Rows of `values` at the `wanted` times, each from the `nodes` nearest rows."""
    nodes = min(nodes, len(times))
    first = np.clip(np.searchsorted(times, wanted) - nodes // 2, 0, len(times) - nodes)
    rows = first[:, None] + np.arange(nodes)
    weights = lagrange_weights(times[rows] - wanted[:, None])
    result = np.zeros((len(wanted), values.shape[1]), np.float32)
    for node in range(nodes):
        result += weights[:, node, None] * values[rows[:, node]]
    return result
