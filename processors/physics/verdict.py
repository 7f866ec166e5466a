"""How serious an earth fault is, and a whole recording. Samples and phasors both ask here."""

from collections.abc import Iterable

from processors.events import Verdict
from processors.physics.errors import RESISTANCE_ERROR
from processors.thresholds import Thresholds

LONGEST_CLIP_S = 60.0
"""A recorder's clip is made for its one event. Anything longer is a log of many things."""


def is_within_relay_reach(
    resistance_ohm: float | None, u0_percent: float | None, thresholds: Thresholds
) -> bool:
    """Whether an earth-fault relay could see it. They reach 4 or 5 kΩ.

    The resistance decides, and its error counts against the network. Without one, U0 has to,
    although near resonance it overstates a fault.
    """
    if resistance_ohm is None:
        return (u0_percent or 0.0) >= thresholds.fault_u0_percent
    return resistance_ohm <= thresholds.breakdown_resistance_ohm * (1 + RESISTANCE_ERROR)


def earth_fault_verdict(
    resistance_ohm: float | None,
    u0_percent: float | None,
    thresholds: Thresholds,
    *,
    tripped: bool,
    standing: bool,
) -> Verdict:
    """Permanent if a breaker had to end it, or if it still stands within a relay's reach."""
    if tripped or (standing and is_within_relay_reach(resistance_ohm, u0_percent, thresholds)):
        return Verdict.PERMANENT
    return Verdict.INCIPIENT


def recording_verdict(verdicts: Iterable[Verdict], duration_s: float) -> Verdict:
    """The worst of its events'. A log is `not_assessed` only in part, which its report must say."""
    worst = max(verdicts, key=lambda verdict: verdict.concern, default=Verdict.NORMAL)
    is_log = duration_s > LONGEST_CLIP_S
    return Verdict.DISTURBANCE if is_log and worst is Verdict.NOT_ASSESSED else worst
