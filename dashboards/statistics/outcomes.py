"""How alerts turned out: whether they were right, how early, and how soon someone answered."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from dashboards.statistics.classes import is_cleared_by
from dashboards.statistics.clearing import Clearing
from dashboards.statistics.faults import Faults, load_faults
from processors.alerts import Alert, Outcome, Rule, Status
from processors.events import PHASES
from processors.thresholds import Thresholds
from processors.units import SECOND_US
from streams.stores.facts import Place
from streams.stores.store import EVERYTHING, Selection, Store

FOREWARNINGS = frozenset(
    {
        Rule.INCIPIENT_FAULT,
        Rule.FALLING_RESISTANCE,
        Rule.RECURRING_FAULTS,
        Rule.RISING_ARCING,
        Rule.RISING_DISTORTION,
    }
)
"""The rules that tell of a fault to come, and so have a lead time."""

_Label = TypeVar("_Label", bound=Hashable)


@dataclass(frozen=True, kw_only=True)
class Tally:
    """Times are medians. A figure that nothing is known of is None."""

    alerts: int
    acknowledged: int
    repaired: int
    nothing_found: int
    planned_work: int
    confirmed_percent: float | None
    """Repaired, of those closed as repaired or as nothing found."""
    faults_foreseen: int
    """Breakdowns on a feeder while one of these alerts stood for it."""
    lead_time_s: float | None
    """From the first of these alerts to each such breakdown."""
    time_to_acknowledge_s: float | None
    time_to_close_s: float | None


@dataclass(frozen=True)
class Outcomes:
    overall: Tally
    by_rule: dict[str, Tally]
    by_substation: dict[str, Tally]
    by_rule_and_substation: dict[tuple[str, str], Tally]


class _Breakdown(NamedTuple):
    start_us: int
    phase: int
    """Index into `PHASES`, or −1."""


class _Case(NamedTuple):
    alert: Alert
    breakdown_us: int | None


def load_outcomes(
    store: Store,
    selection: Selection = EVERYTHING,
    keep: Callable[[Alert], bool] = lambda _: True,
) -> Outcomes:
    """Of the alerts raised in the selection. What they foresaw may come after its end."""
    alerts = list(filter(keep, store.alerts(selection)))
    breakdowns: dict[Place, list[_Breakdown]] = {}
    if warned_us := [alert.start_us for alert in alerts if alert.rule in FOREWARNINGS]:
        later = replace(selection, since_us=min(warned_us), until_us=None)
        breakdowns = _breakdowns(load_faults(store, later).on_each_feeder())
    cases = [
        _Case(alert, _foreseen_us(alert, breakdowns.get((alert.substation, alert.feeder), [])))
        for alert in alerts
    ]
    return Outcomes(
        _tally(cases),
        _tallies(cases, lambda alert: str(alert.rule)),
        _tallies(cases, lambda alert: alert.substation),
        _tallies(cases, lambda alert: (str(alert.rule), alert.substation)),
    )


def _breakdowns(faults: Faults) -> dict[Place, list[_Breakdown]]:
    """Faults that did not go out, and either tripped or were low enough for a relay to see."""
    is_faint = faults.records["resistance_ohm"] > Thresholds().breakdown_resistance_ohm
    is_harmless = is_cleared_by(faults, Clearing.SELF_EXTINGUISHED)
    is_harmless |= is_cleared_by(faults, Clearing.UNKNOWN) & is_faint
    found = defaultdict(list)
    for index in np.flatnonzero(~is_harmless):
        start_us, phase = faults.records[["start_us", "phase"]][index].tolist()
        found[faults.places[faults.place[index]]].append(_Breakdown(start_us, phase))
    return found


def _foreseen_us(alert: Alert, breakdowns: list[_Breakdown]) -> int | None:
    """The first breakdown while the alert stood, unless that was on another phase."""
    if alert.rule not in FOREWARNINGS or alert.feeder is None:
        return None
    end_us = alert.closed_us or (alert.changed_us if alert.status is Status.CLEARED else math.inf)
    for start_us, phase in breakdowns:
        agrees = phase < 0 or alert.phase in (None, PHASES[phase])
        if agrees and alert.start_us < start_us <= end_us:
            return start_us
    return None


def _tallies(cases: list[_Case], label: Callable[[Alert], _Label]) -> dict[_Label, Tally]:
    groups = defaultdict(list)
    for case in cases:
        groups[label(case.alert)].append(case)
    return {name: _tally(groups[name]) for name in sorted(groups, key=str)}


def _tally(cases: list[_Case]) -> Tally:
    """The cases are oldest first."""
    alerts = [case.alert for case in cases]
    outcomes = [alert.outcome for alert in alerts]
    repaired, nothing_found = map(outcomes.count, (Outcome.REPAIRED, Outcome.NOTHING_FOUND))
    patrolled = repaired + nothing_found
    lead_times_s: dict[tuple[str, str | None, int], float] = {}
    for alert, breakdown_us in cases:
        if breakdown_us is not None:
            fault = alert.substation, alert.feeder, breakdown_us
            lead_times_s.setdefault(fault, (breakdown_us - alert.start_us) / SECOND_US)
    return Tally(
        alerts=len(alerts),
        acknowledged=sum(alert.acknowledged_by is not None for alert in alerts),
        repaired=repaired,
        nothing_found=nothing_found,
        planned_work=outcomes.count(Outcome.PLANNED_WORK),
        confirmed_percent=round(100 * repaired / patrolled, 1) if patrolled else None,
        faults_foreseen=len(lead_times_s),
        lead_time_s=_median(lead_times_s.values()),
        time_to_acknowledge_s=_median(alert.time_to_acknowledge_s for alert in alerts),
        time_to_close_s=_median(
            (alert.closed_us - alert.start_us) / SECOND_US
            for alert in alerts
            if alert.closed_us is not None and alert.closed_us >= alert.start_us
        ),
    )


def _median(times_s: Iterable[float | None]) -> float | None:
    known = [time_s for time_s in times_s if time_s is not None]
    return round(statistics.median(known), 3) if known else None
