"""What stands now, by one rule for both stores. Misdated data must never hide it."""

from collections.abc import Callable, Iterable
from itertools import compress

import numpy as np

from processors.alerts import URGENT_RULES, Alert, Rule, Status
from processors.readings import Readings
from processors.units import DAY_US, MINUTE_US
from streams.clock import now_us
from streams.operator.acts import Act, with_acts
from streams.stores.codec import Report
from streams.stores.store import Selection

CLOCK_TOLERANCE_US = 5 * MINUTE_US
"""More than a working clock is ever ahead, and far less than a wrong time zone."""
_LONGEST_STEP_US = 2 * MINUTE_US
"""No table has its rows further apart than a minute while data flows."""
_NEWS_US = DAY_US
_RULES_ABOUT_NOW = URGENT_RULES | {Rule.STREAM_QUALITY}
"""What the other rules find in an old recording, such as a leak, may well still be there."""


def horizon_us() -> int:
    """What is stamped later than this is in the future."""
    return now_us() + CLOCK_TOLERANCE_US


def present_rows(newest_before: Callable[[int | None], list[Readings]]) -> list[Readings]:
    """The newest row of each place, but for one that has jumped into the future.

    Rows that run up to the horizon have not jumped: they come from a fast simulation, or from a
    clock that is always ahead.
    """
    horizon = horizon_us()
    newest = newest_before(None)
    if all(row.times_us[0] < horizon for row in newest):
        return newest
    present = {
        (row.substation, row.feeders): row
        for row in newest_before(horizon)
        if row.times_us[0] < horizon - _LONGEST_STEP_US
    }
    return [present.get((row.substation, row.feeders), row) for row in newest]


def is_about_the_past(alert: Alert, at_us: int) -> bool:
    """Such an alert is kept and listed, but pages nobody."""
    return alert.recorded and alert.rule in _RULES_ABOUT_NOW and alert.changed_us < at_us - _NEWS_US


def active(reports: Iterable[Report], acts: Iterable[Act]) -> list[Alert]:
    """From the latest report of each alert.

    A live stream's runner clears every alert that it raised. Nobody does that for a run over
    recordings, nor did the first release, so their alerts give way to the next of their kind.
    """
    horizon = horizon_us()
    by_change = sorted(reports, key=lambda report: (report.alert.changed_us, report.alert.start_us))
    places = [(*alert.key[:-1], alert.start_us > horizon) for alert, _ in by_change]
    last = dict(zip(places, by_change, strict=True))
    standing = (
        report.alert
        for place, report in zip(places, by_change, strict=True)
        if report is last[place] or not (report.is_of_first_release or report.alert.recorded)
    )
    return [alert for alert in with_acts(standing, acts) if alert.status is not Status.CLEARED]


def as_they_stand(
    reports: Iterable[Report], acts: Iterable[Act], selection: Selection, active_only: bool
) -> list[Alert]:
    """What `Store.alerts` gives."""
    alerts = active(reports, acts) if active_only else with_acts((r.alert for r in reports), acts)
    return sorted(
        compress(alerts, selection.spans(np.array([alert.start_us for alert in alerts]))),
        key=lambda a: (a.start_us, a.substation, a.feeder or "", a.rule, a.phase or ""),
    )
