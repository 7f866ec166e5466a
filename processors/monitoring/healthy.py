"""What the slow watch has learned of a feeder, for those who must judge a fault in a moment."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Healthy:
    """None where it is not known."""

    admittance_siemens: complex | None = None
    """Ir/U0, as learned or else from the nameplate."""
    admittance_error: float = 1.0
    """Its standard deviation, as a share of it."""
    residual_siemens: complex | None = None
    """The residual current with no fault, over the positive-sequence voltage, at `u0_pu`."""
    u0_pu: complex = 0j
