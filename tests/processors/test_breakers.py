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
