"""Fuzzy fusion of the feeder methods into one answer with a confidence (Zeng §3.3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processors.arrays import Reals
from processors.events import Finding
from processors.location.abstention import abstention
from processors.location.changes import Changes
from processors.location.feeder.balance import is_within_ct_error, lacks_fault_current, suspect_ct
from processors.location.feeder.opinion import MOST_CONFIDENCE, feeder_scores
from processors.site import BUS

UNDECIDED_WEIGHT = 0.25
"""A method that named nobody may still have cleared most feeders."""
DOUBT = 0.1
"""Weight of a standing vote of ½, so that a lone method cannot give certainty."""
SHARPNESS = 2.0
"""Agreeing methods are worth more than their mean, but being related, less than their product."""
BUSBAR_ODDS = 0.3
"""Against any one feeder, beforehand."""
UNNAMED_CONFIDENCE = 0.7
"""From which methods that each lean to a feeder, though none names it, do so together."""
LONE_DISSENT = 1 / 3
"""Against the weight that agrees: the most that a lone feeder's direction may be contradicted."""
PRIOR_CONSENT = 0.95
"""The share of methods expected to agree, which counts as one vote."""
REVERSED_CT_CONFIDENCE = (0.5, 0.8)
"""The most for a feeder, and for the busbar, where one reversed CT would explain it as well."""

Votes = Sequence[tuple[Finding, float]]
"""Each method's finding, and its reliability K."""


@dataclass(frozen=True)
class Fused:
    finding: Finding
    shared_with: str | None = None
    """A second feeder that carries fault current, as in a closed loop."""


def fuse(votes: Votes, changes: Changes) -> Fused:
    """Y = Σ K·μ for each feeder (eq. 46). The busbar wins where every Y is well under ½."""
    if not any(finding.scores for finding, _ in votes):
        reason = "no method applies" if changes.feeders else "no residual current is measured"
        return Fused(abstention("feeder", "fusion", reason))
    support = _support(votes, changes.feeders)
    scores = feeder_scores(changes.feeders, support)
    unmeasured = _unmeasured_feeders(changes)
    odds = np.append((support / (1 - support)) ** SHARPNESS, BUSBAR_ODDS + unmeasured)
    feeder = (*changes.feeders, BUS)[int(odds.argmax())]
    confidence = float(odds.max() / odds.sum())
    answers = [(finding.answer, weight) for finding, weight in votes if finding.answer is not None]
    agreeing = [weight for answer, weight in answers if answer == feeder]
    if not agreeing and (feeder == BUS or confidence < UNNAMED_CONFIDENCE):
        reason = "neither a feeder nor the busbar stands out from the measuring error"
        return Fused(replace(abstention("feeder", "fusion", reason), scores=scores))
    if len(changes.feeders) == 1 and (doubt := _lone_doubt(votes, feeder, changes)):
        return Fused(replace(abstention("feeder", "fusion", doubt), scores=scores))

    # The mean hides how few agreed, and a flat contradiction by a few.
    consent = (sum(agreeing) + PRIOR_CONSENT) / (sum(weight for _, weight in answers) + 1)
    confidence = min(confidence, consent, MOST_CONFIDENCE)
    remarks = [f"named by {len(agreeing)} of the {len(answers)} methods that answered"]
    others = [name for name in changes.feeders if name != feeder and scores[name] > 0.5]
    shared_with = max(others, key=scores.__getitem__, default=None)
    if shared_with:
        remarks.append(f"{shared_with} seems to feed the fault too: a loop, or a reversed CT")
    if feeder == BUS:
        remarks.append("the fault is on the busbar or on a feeder that is not measured")
        confidence /= 1 + unmeasured
    if suspect := suspect_ct(changes, feeder):
        remarks.append(f"the currents would also add up if the CT of {suspect} were reversed")
        confidence = min(confidence, REVERSED_CT_CONFIDENCE[feeder == BUS])
    finding = Finding(
        question="feeder",
        method="fusion",
        answer=feeder,
        confidence=round(confidence, 4),
        reason="; ".join(remarks),
        scores=scores,
    )
    return Fused(finding, shared_with)


def _lone_doubt(votes: Votes, answer: str, changes: Changes) -> str | None:
    """With no other feeder to compare it with, a direction has to be proved."""
    agreeing = [weight for finding, weight in votes if finding.answer == answer]
    against = sum(weight for finding, weight in votes if finding.answer not in (None, answer))
    if not agreeing or against > LONE_DISSENT * sum(agreeing):
        return "only one feeder is measured, and the methods do not agree on the direction"
    if len(agreeing) < 2 and not changes.cycles.settled_before:
        return "only one feeder is measured, and one method alone tells the direction"
    if answer != BUS and is_within_ct_error(changes):
        return f"the residual of {answer} is too small to prove a direction"
    if answer != BUS and lacks_fault_current(changes):
        return f"the residual of {answer} points to it, but its phases carry no fault current"
    return None


def _support(votes: Votes, feeders: tuple[str, ...]) -> Reals:
    rows, weights = [[0.5] * len(feeders)], [DOUBT]
    for finding, reliability in votes:
        if finding.scores:
            rows.append([finding.scores[feeder] for feeder in feeders])
            weights.append(reliability * (UNDECIDED_WEIGHT if finding.answer is None else 1))
    return np.asarray(np.average(rows, axis=0, weights=weights))


def _unmeasured_feeders(changes: Changes) -> int:
    """Those of the site file; and a busbar with a single measured feeder surely has another."""
    listed = sum(feeder.id not in changes.feeders for feeder in changes.record.substation.feeders)
    return max(listed, len(changes.feeders) == 1)
