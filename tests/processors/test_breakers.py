import numpy as np
import pytest

from processors.blocks import PHASE_CURRENTS, Channel, Role
from processors.breakers import Breakers
from processors.signal.layout import layout_of

LAYOUT = layout_of((Channel(Role.UA), *(Channel(role, "F1") for role in PHASE_CURRENTS)))


@pytest.mark.parametrize(
    ("loads_a", "voltage_v", "operations"),
    [
        ([50, 50, 0.1, 0.1, 40], 1e4, ["breaker_opened", "breaker_closed"]),
        ([50, 3000, 3000, 50, 50], 1e4, []),
        ([1000, 4800, 4800, 4800, 3.7, 5.3, 6.3, 2, 1.9, 0, 1.2, 4], 1e4, ["breaker_opened"]),
        ([50, 50, 0, 50], [1e4, 1e4, 0, 1e4], []),
    ],
    ids=["reclosure", "short circuit that goes out", "noise of a large range", "logger's dropout"],
)
def test_a_breaker_is_followed_by_its_current(loads_a, voltage_v, operations):
    sizes = np.repeat(np.array(loads_a, float)[:, None], 5, axis=1)
    sizes[:, 0] = voltage_v
    events = Breakers().operations("north", LAYOUT, np.arange(len(sizes)), sizes)
    assert [event.kind for event in events] == operations


@pytest.mark.parametrize("at_once", [1, 20])
@pytest.mark.parametrize(
    ("loads_a", "step_s", "operations"),
    [
        ([6.9, 5.7, 4.4, 3.0, 1.6, 0.2, 1.4, 2.9], 5, 0),
        ([6.9, 6.9, 6.9, 3.5, 0.1, 0.1], 5, 1),
        ([6.9, 5.7, 4.4, 3.0, 1.6, 0.2, 0.1, 0.1], 0.01, 1),
    ],
    ids=["solar power takes over", "opened amid a mean", "opened behind a filter"],
)
def test_a_load_that_fades_through_zero_is_no_opening(loads_a, step_s, operations, at_once):
    sizes, breakers = np.repeat(np.array(loads_a)[:, None], 5, axis=1), Breakers()
    times_us = np.arange(1, len(sizes) + 1) * round(step_s * 1e6)
    parts = [slice(n, n + at_once) for n in range(0, len(sizes), at_once)]
    events = [e for p in parts for e in breakers.operations("north", LAYOUT, times_us[p], sizes[p])]
    assert len(events) == operations
