"""Load current that leaks into the residual, as it does through three unequal transformers."""

from processors.monitoring.admittance import Residual
from processors.monitoring.feeder import Look
from processors.site import Earthing

_MOST_NETWORK_S = {Earthing.ISOLATED: 20e-3, Earthing.COMPENSATED: 3e-3}
"""More than all but the largest networks have, for the feeders that are not measured."""


def is_crosstalk(
    look: Look, residual: Residual, looks: list[Look], earthing: Earthing | None
) -> bool:
    """Whether a feeder's change is in its sensor only: it follows the load, or U0 ignores it."""
    baseline, change_s = look.baseline, residual.current_s
    if baseline.load_a > 1:
        with_load_s = baseline.healthy.current_s * (look.now.load_a / baseline.load_a - 1)
        if abs(change_s - with_load_s) < abs(change_s) / 2:
            return True
    if earthing not in _MOST_NETWORK_S:
        return False  # Through a resistor, a faint fault hardly moves U0 either.
    # A real current returns through the network's admittance, and so must move U0.
    lines_s = sum(other.baseline.admittance.susceptance_s for other in looks)
    most_s = max(_MOST_NETWORK_S[earthing], 2 * lines_s)
    return abs(change_s) > most_s * abs(look.now.point.u0_pu - baseline.healthy.u0_pu)
