"""What operators' orders do to a busbar's baselines and alerts."""

from processors.alerts import Outcome, Rule
from processors.blocks import CloseAlert
from processors.events import EventKind, Verdict
from processors.monitoring.insulation.watch import MinuteWatch
from processors.monitoring.ledger import MOMENTARY, Ledger
from processors.monitoring.quality import QualityRule
from processors.site import BUS

_ENDED_BY_REPAIR = frozenset(Rule) - {*MOMENTARY.values(), Rule.COIL_OFF_TUNE, Rule.STREAM_QUALITY}
_CLOSED_AS = {
    Outcome.REPAIRED: "an operator closed it as repaired",
    Outcome.NOTHING_FOUND: "an operator found nothing",
    Outcome.PLANNED_WORK: "an operator put it down to planned work",
}


def reset_baseline(
    feeder: str | None, ledger: Ledger, watch: MinuteWatch, now_us: int | None
) -> None:
    """Take a feeder (None: every feeder) as healthy from here on, and clear its alerts."""
    watch.reset(feeder)
    watch.faults.forget(feeder)
    for subject, alert in ledger.followed():
        if alert.rule in _ENDED_BY_REPAIR and feeder in (None, alert.feeder):
            ledger.clear(alert.rule, subject, now_us or 0, "an operator reset the baseline")
    if now_us is not None:
        summary = f"An operator declared {feeder or 'every feeder'} healthy as it stands."
        ledger.note(
            EventKind.BASELINE_RESET, now_us, feeder=feeder, verdict=Verdict.NORMAL, summary=summary
        )


def close(
    order: CloseAlert, ledger: Ledger, watch: MinuteWatch, quality: QualityRule, now_us: int | None
) -> None:
    """What is said to be repaired is looked at afresh, and raised again if it is not."""
    key = (ledger.substation.id, order.rule, order.feeder, order.phase, order.start_us)
    found = next((entry for entry in ledger.followed() if entry[1].key == key), None)
    if found is None:
        return
    (subject, alert), time_us, reason = found, now_us or 0, _CLOSED_AS[order.outcome]
    if order.outcome is not Outcome.REPAIRED:
        ledger.dismiss(order.rule, subject, time_us, reason)
        return
    ledger.clear(order.rule, subject, time_us, reason)
    if quality.is_silent(subject) and order.rule is Rule.STREAM_QUALITY:
        again_us = max(time_us, alert.start_us + 1)
        ledger.open(order.rule, subject, again_us, alert.message, feeder=alert.feeder)
    elif order.rule in _ENDED_BY_REPAIR and order.feeder not in (None, BUS):
        reset_baseline(order.feeder, ledger, watch, now_us)
    elif order.rule in _ENDED_BY_REPAIR:
        watch.faults.forget(order.feeder)
