"""Load current that leaks into the residual, as it does through three unequal transformers."""

from processors.monitoring.insulation.admittance import Point
from processors.monitoring.insulation.feeder import Look
from processors.site import Earthing

_MOST_NETWORK_S = {Earthing.ISOLATED: 20e-3, Earthing.COMPENSATED: 3e-3}
"""More than all but the largest networks have, for the feeders that are not measured."""

_NO_RESISTOR_PU = 0.01
"""A resistor does not let U0 stand this high."""


def follows_load(look: Look, change_s: complex) -> bool:
    baseline = look.baseline
    if not baseline.load_a > 1:
        return False
    with_load_s = baseline.healthy.current_s * (look.now.load_a / baseline.load_a - 1)
    return abs(change_s - with_load_s) < abs(change_s) / 2


def u0_ignores(
    change_s: complex, since: Point, looks: list[Look], earthing: Earthing | None
) -> bool:
    """A real current returns through the network's admittance, and so must move U0."""
    if earthing is None and abs(since.u0_pu) > _NO_RESISTOR_PU:
        earthing = Earthing.ISOLATED
    if earthing not in _MOST_NETWORK_S:
        return False  # Through a resistor, a faint fault hardly moves U0 either.
    lines_s = sum(look.baseline.admittance.susceptance_s for look in looks)
    most_s = max(_MOST_NETWORK_S[earthing], 2 * lines_s)
    return abs(change_s) > most_s * abs(looks[0].now.point.u0_pu - since.u0_pu)
