"""What operators' orders do to a busbar's baselines and alerts."""

from processors.alerts import Outcome, Rule
from processors.blocks import CloseAlert
from processors.events import EventKind, Verdict
from processors.monitoring.insulation.watch import MinuteWatch
from processors.monitoring.ledger import MOMENTARY, Ledger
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


def close(order: CloseAlert, ledger: Ledger, watch: MinuteWatch, now_us: int | None) -> None:
    """What is said to be repaired is looked at afresh, and raised again if it is not."""
    key = (ledger.substation.id, order.rule, order.feeder, order.phase, order.start_us)
    subject = next((subject for subject, alert in ledger.standing() if alert.key == key), None)
    if subject is None:
        return
    repaired = order.outcome is Outcome.REPAIRED
    (ledger.clear if repaired else ledger.dismiss)(
        order.rule, subject, now_us or 0, _CLOSED_AS[order.outcome]
    )
    if repaired and order.rule in _ENDED_BY_REPAIR:
        if order.feeder in (None, BUS):
            watch.faults.forget(order.feeder)
        else:
            reset_baseline(order.feeder, ledger, watch, now_us)
