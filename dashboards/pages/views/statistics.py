"""Years of faults, for the planner."""

from dataclasses import dataclass

import numpy as np

from dashboards.pages.rendering import Page
from dashboards.pages.views.history import period_start_us
from dashboards.pages.views.survey import survey
from dashboards.statistics.faults import Faults, load_faults
from dashboards.statistics.outcomes import Outcomes, load_outcomes
from dashboards.statistics.summary import Spread, Summary, summarise, total
from dashboards.statistics.titles import title
from streams.stores.facts import DISTORTIONS
from streams.stores.store import Selection, Store

GROUPINGS = ("substation", "feeder", "phase", "earthing", "year", "month")
PERIODS = ("30d", "1y", "all")
_MOST_GROUPS = 36
_MOST_COLUMNS = 48

_BREAKDOWNS = (
    "clearing",
    "resistance",
    "kind",
    "phase",
    "arcing",
    "phase_earthing_advised",
    "transient",
    "subharmonic",
    "evolution",
)


@dataclass(frozen=True)
class StatisticsView:
    substation: str | None
    period: str
    by: str
    total: Summary
    timeline: tuple[str, dict[str, int]]
    """The calendar unit, and the faults in each."""
    groups: list[Summary]
    groups_left_out: int
    outcomes: Outcomes
    periods = PERIODS
    groupings = GROUPINGS

    @property
    def breakdowns(self) -> dict[str, dict[str, int]]:
        """Those with something in them, by heading."""
        counts = self.total.counts
        return {
            title(name): {kind: n for kind, n in counts[name].items() if n or kind != "unknown"}
            for name in _BREAKDOWNS
            if any(counts[name].values())
        }

    @property
    def quantities(self) -> list[tuple[str, str, Spread]]:
        rows = []
        for name, spread in self.total.spreads.items():
            if spread.count and name not in DISTORTIONS:
                words, _, unit = title(name).partition(" (")
                rows.append((words, unit.removesuffix(")"), spread))
        return rows

    @property
    def durations(self) -> list[tuple[str, str, Spread]]:
        spreads = self.total.duration_s_by_resistance
        return [(title(name), "s", spread) for name, spread in spreads.items() if spread.count]

    @property
    def extinction(self) -> list[tuple[str, int, int]]:
        """For each class of current: how many faults went out by themselves, and of how many."""
        tripped = self.total.counts["tripped_by_current"]
        return [
            (name, went_out, went_out + tripped[name])
            for name, went_out in self.total.counts["self_extinguished_by_current"].items()
            if went_out + tripped[name]
        ]

    @property
    def distortion(self) -> dict[str, list[float | None]]:
        """Medians for each signal and band: normally, before a fault, and during it."""
        medians = {
            f"{title(signal)}, orders {orders}": [
                self.total.spreads[f"{signal}_thd_{band}_{period}_percent"].median
                for period in ("normal", "before", "during")
            ]
            for signal in ("u0", "ir")
            for band, orders in (("low", "2–6"), ("high", "7–20"))
        }
        return {name: row for name, row in medians.items() if set(row) != {None}}


def statistics_page(
    store: Store, substation: str | None = None, period: str = "all", by: str = "feeder"
) -> Page:
    newest_us = None if period == "all" else survey(store, substation).newest_us
    selection = Selection(substation=substation, since_us=period_start_us(period, newest_us))
    faults = load_faults(store, selection)
    groups = summarise(faults, [by])
    if by in ("substation", "feeder"):
        groups.sort(key=lambda group: -group.faults)
    elif by in ("year", "month"):
        groups.reverse()
    shown = groups[:_MOST_GROUPS]
    view = StatisticsView(
        substation,
        period,
        by,
        total(faults),
        _timeline(faults),
        shown,
        len(groups) - len(shown),
        load_outcomes(store, selection),
    )
    return Page("statistics", "Statistics", view)


def _timeline(faults: Faults) -> tuple[str, dict[str, int]]:
    """By the finest unit that fits, with its empty periods; failing that, the years with faults."""
    starts = faults.records["start_us"].astype("datetime64[us]")
    for name, unit in (("day", "D"), ("month", "M"), ("year", "Y")):
        periods, counts = np.unique(starts.astype(f"datetime64[{unit}]"), return_counts=True)
        found = dict(zip(map(str, periods), counts.tolist(), strict=True))
        if len(periods) and (periods[-1] - periods[0]).astype(int) < _MOST_COLUMNS:
            every = map(str, np.arange(periods[0], periods[-1] + 1))
            return name, {period: found.get(period, 0) for period in every}
    return name, found
