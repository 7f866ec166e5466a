"""Statistics as tables for a terminal."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.console import RenderableType
from rich.table import Column, Table
from rich.text import Text

from dashboards.statistics.classes import CURRENT_CLASSES
from dashboards.statistics.faults import Faults
from dashboards.statistics.outcomes import Outcomes, Tally
from dashboards.statistics.summary import Spread, Summary, groupings, summarise, total
from dashboards.statistics.titles import title
from processors.wording import period

_SHARES = (
    "kind",
    "evolution",
    "clearing",
    "phase",
    "resistance",
    "arcing",
    "transient",
    "subharmonic",
    "phase_earthing_advised",
)
_CLEARING_HEADINGS = ("SE", "HSAR", "DAR", "RC", "Perm", "?")
_LEGEND = (
    "SE self-extinguished; HSAR high-speed and DAR delayed reclosure; RC remote control;"
    " Perm permanent; ? unknown; Rf median fault resistance."
    " --json and --csv give every figure for each group."
)
_OUTCOME_LEGEND = (
    "Confirmed: repaired, of those closed as repaired or nothing found. Foreseen: breakdowns while"
    " an alert stood. Lead: from the alert to those. To ack: to acknowledge. Times are medians."
)


def tables(faults: Faults, by: Sequence[str] = ()) -> list[RenderableType]:
    """Everything about the faults as a whole; or, if grouped, a line for each group."""
    if not len(faults):
        return [Text("No faults are stored for this selection.")]
    overall = total(faults)
    if by:
        return [_groups(summarise(faults, by), overall, groupings(by)), Text(_LEGEND, "dim")]
    found = [
        _shares(overall),
        _self_extinction(overall),
        _spreads("Earth faults", {title(name): of for name, of in overall.spreads.items()}),
        _spreads("Self-extinguished: duration (s)", overall.duration_s_by_resistance),
    ]
    return [table for table in found if table.row_count]


def outcome_tables(outcomes: Outcomes) -> list[RenderableType]:
    if not outcomes.overall.alerts:
        return [Text("No alerts are stored for this selection.")]
    by_rule = {title(rule): tally for rule, tally in outcomes.by_rule.items()}
    return [
        _tallies("Rule", by_rule | {"All": outcomes.overall}),
        _tallies("Substation", outcomes.by_substation),
        Text(_OUTCOME_LEGEND, "dim"),
    ]


def _tallies(heading: str, tallies: Mapping[str, Tally]) -> Table:
    table = _table((heading,), ("Alerts", "Closed", "Confirmed", "Foreseen", "Lead", "To ack"))
    for label, tally in tallies.items():
        patrolled = tally.repaired + tally.nothing_found
        times_s = tally.lead_time_s, tally.time_to_acknowledge_s
        table.add_row(
            Text(label),
            str(tally.alerts),
            str(patrolled + tally.planned_work),
            _share(tally.repaired, patrolled) if patrolled else "–",
            str(tally.faults_foreseen),
            *("–" if time_s is None else period(time_s) for time_s in times_s),
        )
    return table


def _table(labels: Sequence[str], figures: Sequence[str]) -> Table:
    return Table(
        *(Column(label, overflow="fold", min_width=len(label)) for label in labels),
        *(Column(figure, justify="right", no_wrap=True) for figure in figures),
        box=box.SIMPLE_HEAD,
        collapse_padding=True,
        pad_edge=False,
    )


def _groups(summaries: list[Summary], overall: Summary, names: list[str]) -> Table:
    def figures(summary: Summary) -> list[str]:
        counts = summary.faults, summary.counts["kind"]["earth_fault"]
        median = _figure(summary.spreads["resistance_ohm"].median)
        return [*map(str, (*counts, *summary.counts["clearing"].values())), median]

    table = _table(list(map(title, names)), ("Faults", "Earth", *_CLEARING_HEADINGS, "Rf Ω"))
    for summary in summaries:
        labels = (Text(label or "unknown") for label in summary.group.values())
        table.add_row(*labels, *figures(summary))
    table.add_row("All", *[""] * (len(names) - 1), *figures(overall), style="bold")
    return table


def _shares(summary: Summary) -> Table:
    table = _table((f"Faults: {summary.faults}", ""), ("Count", "Share"))
    for name in _SHARES:
        counts = summary.counts[name]
        whole = summary.faults if name == "evolution" else sum(counts.values())
        heading = title(name)
        for label, count in counts.items():
            if count:
                table.add_row(heading, title(label), str(count), _share(count, whole))
                heading = ""
    return table


def _self_extinction(summary: Summary) -> Table:
    table = _table(("Earth-fault current",), ("Self-extinguished", "Tripped", "Went out"))
    for label in CURRENT_CLASSES:
        went_out = summary.counts["self_extinguished_by_current"][label]
        tripped = summary.counts["tripped_by_current"][label]
        if went_out or tripped:
            table.add_row(label, str(went_out), str(tripped), _share(went_out, went_out + tripped))
    return table


def _spreads(heading: str, spreads: Mapping[str, Spread]) -> Table:
    table = _table((heading,), ("Count", "Least", "Median", "Mean", "Most"))
    for label, spread in spreads.items():
        if spread.count:
            figures = spread.minimum, spread.median, spread.mean, spread.maximum
            table.add_row(label, str(spread.count), *map(_figure, figures))
    return table


def _share(count: int, whole: int) -> str:
    return f"{100 * count / whole:.1f} %"


def _figure(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
