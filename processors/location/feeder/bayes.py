"""Hänninen's point and overall probabilities that a feeder has failed (§4.3, paper D)."""

import math

import numpy as np

from processors.arrays import Reals
from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes
from processors.location.feeder.compensated import compensated_currents_a, compensation_errors_a
from processors.location.feeder.opinion import Opinion
from processors.location.neutral_voltage import network_admittance_siemens
from processors.site import Earthing

PAPER_CURRENT_A = 0.1
"""The size of the paper's fault currents, for which its least density of 0.01 per A was chosen."""
STANDS_OUT = 2.5
"""A compensated current against its error, for the presumption that a feeder has failed."""
COIL_SPREAD = math.sqrt(200)
"""With a coil, the paper gives only bounds for eq. 21, 1 and 200: this is their geometric mean."""


def sound_deviation(currents: Reals) -> float:
    """σ0: the RMS of the currents without the largest and smallest (eq. 8). 0 for under three."""
    middle = np.sort(currents)[1:-1]
    return math.sqrt(np.mean(middle**2)) if len(middle) else 0.0


def widened(sigma_0: float, largest: float, least_density: float = 0.01) -> float:
    """σ0, raised until a sound feeder's density at the largest current is `least_density` (§5)."""
    sigma = largest / 4
    for _ in range(20):  # The density's own equation, as a contraction; it holds below about 10 A.
        sigma = largest / math.sqrt(-2 * math.log(least_density * sigma * math.sqrt(2 * math.pi)))
    return max(sigma_0, sigma)


def failed_deviation(currents: Reals, sigma_0: float) -> float:
    """σ1C, the error of the failed feeder's current, which grows with its size (eq. 14)."""
    average = float(np.sort(currents)[1:-1].mean()) if len(currents) > 2 else 0.0
    return sigma_0 * math.sqrt(currents.max() / (3 * (average or sigma_0)) + 2 / 3)


def probabilities(currents: Reals, fault_current: float, sigma_0: float, sigma_1: float) -> Reals:
    """Each feeder's probability, given that exactly one has failed (eq. 5), worked in logarithms.

    Sound currents are normal about 0 and the failed one about `fault_current`.
    """
    log_ratios = ((currents / sigma_0) ** 2 - ((currents - fault_current) / sigma_1) ** 2) / 2
    ratios = np.exp(log_ratios - log_ratios.max())
    return np.asarray(ratios / ratios.sum())


def point_probability(changes: Changes) -> Opinion:
    """Takes the fault current that the neutral voltage implies as exact."""
    return _opinion(changes, expected_variance=0.0)


def overall_probability(changes: Changes) -> Opinion:
    """Lets that fault current err too, and far more so near resonance (eqs. 19 and 21).

    The paper's eq. 7 divides by the variance where a Gaussian has the deviation; this is the
    Gaussian.
    """
    spread = COIL_SPREAD if changes.earthing is Earthing.COMPENSATED else 1.0
    return _opinion(changes, expected_variance=(1 + spread * len(changes.feeders)) / 3)


def _opinion(changes: Changes, expected_variance: float) -> Opinion:
    """`expected_variance` is σ1U², in units of σ0²."""
    currents_a = compensated_currents_a(changes)
    expected_a = abs(changes.u0_v * network_admittance_siemens(changes))
    if len(currents_a) < 2:
        raise NotApplicableError("compares feeders, and only one is measured")
    if not (currents_a > STANDS_OUT * compensation_errors_a(changes)).any():
        raise NotApplicableError("presumes that a feeder has failed, and none stands out")
    scale = PAPER_CURRENT_A / currents_a.max()
    currents = currents_a * scale
    noise = math.sqrt(2) * float(changes.residual_noise_a.max()) * scale
    sigma_0 = widened(max(sound_deviation(currents), noise), PAPER_CURRENT_A)
    sigma_1 = math.sqrt(failed_deviation(currents, sigma_0) ** 2 + expected_variance * sigma_0**2)
    support = probabilities(currents, expected_a * scale, sigma_0, sigma_1)
    return Opinion("compensated current", currents_a, support, can_clear=False)
