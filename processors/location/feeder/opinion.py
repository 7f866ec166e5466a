"""What a feeder method says, as fuzzy memberships (Zeng §3.3.2), and its `Finding`."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Reals
from processors.events import Finding
from processors.location.abstention import NotApplicableError, PolarityError
from processors.location.changes import Changes
from processors.site import BUS

DECISIVE = 0.87
"""The membership of a reading three standard deviations clear of the other side."""
MOST_CONFIDENCE = 0.99
"""No method can see a mislabelled channel."""
_CROSSTALK = 1e-3
"""Of the largest reading: the least error of any other."""
_FLATTENING = (0.75, 3.0)
"""Slope and knee of the S-curve, so that three deviations give `DECISIVE` and ten give 0.99."""
_SURE_OUTFLOW = (3.0, 0.02)
"""In deviations, and as a share of the largest reading, for a direction to count as forward."""
_DIRECTION_ERROR = 0.04
"""Of the largest reading, which the healthy feeders' own swings can pass for."""


@dataclass(frozen=True, eq=False)
class Opinion:
    """For each feeder, what was measured and its membership: 0 healthy, ½ cannot tell, 1 faulty."""

    quantity: str
    values_a: Reals
    memberships: Reals
    can_clear: bool = True
    """Whether a fault on a feeder must show, so that finding none means the busbar."""


def memberships(values: Reals, deviations: Reals, least_faulty: Reals | float = 0.0) -> Reals:
    """S-curve for a quantity that is at most 0 when healthy and at least `least_faulty` when not.

    It follows the Gaussian likelihood ratio of the two, flattened far out, where real errors are
    never Gaussian. Beside a feeder that clearly shows the fault, a far smaller value is healthy.
    """
    deviations = np.maximum(deviations, _CROSSTALK * np.abs(values).max() + 1e-12)
    least = np.maximum(least_faulty, (values - 2 * deviations).max() / 2)
    from_healthy, from_faulty = np.maximum(values, 0), np.maximum(least - values, 0)
    log_ratio = (from_healthy**2 - from_faulty**2) / (2 * deviations**2)
    return np.asarray(0.5 + 0.5 * np.tanh(_FLATTENING[0] * np.arcsinh(log_ratio / _FLATTENING[1])))


def memberships_by_direction(outflow: Reals, noise: Reals) -> Reals:
    """For a quantity that healthy feeders take in, and the faulty one gives out to them all."""
    forward = outflow > _SURE_OUTFLOW[0] * noise + _SURE_OUTFLOW[1] * np.abs(outflow).max()
    if np.count_nonzero(forward) > max(2, len(outflow) / 2):
        raise PolarityError("most feeders look faulty: check the polarity of the CTs and of U0")
    intake = np.maximum(-outflow, 0)
    deviations = np.hypot(noise, _DIRECTION_ERROR * np.abs(outflow).max())
    return memberships(outflow, deviations, (intake.sum() - intake) / 2)


def feeder_scores(feeders: tuple[str, ...], support: Reals) -> dict[str, float]:
    """The busbar is faulty so far as no feeder is."""
    scores = {
        feeder: round(float(value), 4) for feeder, value in zip(feeders, support, strict=True)
    }
    return scores | {BUS: round(1 - float(support.max()), 4)}


def feeder_finding(method: str, opinion: Opinion, changes: Changes) -> Finding:
    """Names a feeder or the busbar where the memberships are decisive; else keeps only scores."""
    support = opinion.memberships
    if not np.isfinite(support).all():
        raise NotApplicableError("the signals are too small to measure")
    ranked = np.argsort(-support, kind="stable")
    unit = " A" if changes.primary else ""
    leaders = (f"{changes.feeders[k]} {opinion.values_a[k]:.3g}{unit}" for k in ranked[:2])
    evidence = f"{opinion.quantity}: {', '.join(leaders)}"
    scores = feeder_scores(changes.feeders, support)

    answer: str | None = changes.feeders[ranked[0]]
    if support.max() < DECISIVE:
        if not opinion.can_clear:
            raise NotApplicableError(f"no feeder stands out by {evidence}")
        answer = BUS if scores[BUS] >= DECISIVE else None
        outcome = "every feeder looks healthy" if answer else "too close to the measuring error"
        evidence = f"{outcome}; {evidence}"
    return Finding(
        question="feeder",
        method=method,
        answer=answer,
        confidence=None if answer is None else min(scores[answer], MOST_CONFIDENCE),
        reason=evidence,
        scores=scores,
    )
