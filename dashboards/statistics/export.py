"""Statistics as JSON for programs, and as CSV for spreadsheets."""

import csv
import io
from collections.abc import Sequence
from dataclasses import asdict, astuple
from typing import Any

import msgspec

from dashboards.statistics.faults import Faults
from dashboards.statistics.outcomes import Outcomes
from dashboards.statistics.summary import Summary, groupings, summarise, total
from processors.events import EventKind

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_LAST_KINDS = (EventKind.BROKEN_CONDUCTOR, EventKind.FERRORESONANCE)
"""Their columns come after all others, which sheets made before them refer to by position."""


def to_document(faults: Faults, by: Sequence[str] = ()) -> dict[str, Any]:
    groups = summarise(faults, by) if by else []
    found = {"schema": 1, "by": groupings(by), "total": total(faults), "groups": groups}
    return dict(msgspec.to_builtins(found))


def to_csv(faults: Faults, by: Sequence[str] = ()) -> str:
    """A row for each group, or one for all. What is not known is an empty cell."""
    overall = total(faults)
    text = io.StringIO()
    sheet = csv.writer(text)
    sheet.writerow([*groupings(by), *_figures(overall)])
    for summary in summarise(faults, by) if by else [overall]:
        sheet.writerow([*map(_as_text, summary.group.values()), *_figures(summary).values()])
    return text.getvalue()


def outcomes_document(outcomes: Outcomes) -> dict[str, Any]:
    groups = [
        {"rule": rule, "substation": substation, **asdict(tally)}
        for (rule, substation), tally in outcomes.by_rule_and_substation.items()
    ]
    found = {
        "total": outcomes.overall,
        "by_rule": outcomes.by_rule,
        "by_substation": outcomes.by_substation,
        "groups": groups,
    }
    return dict(msgspec.to_builtins(found))


def outcomes_csv(outcomes: Outcomes) -> str:
    """A row for each rule at each substation."""
    text = io.StringIO()
    sheet = csv.writer(text)
    sheet.writerow(["rule", "substation", *asdict(outcomes.overall)])
    for (rule, substation), tally in outcomes.by_rule_and_substation.items():
        sheet.writerow([rule, _as_text(substation), *astuple(tally)])
    return text.getvalue()


def _figures(summary: Summary) -> dict[str, float | None]:
    durations = {
        f"duration_s_by_resistance.{label}": spread
        for label, spread in summary.duration_s_by_resistance.items()
    }
    parts = summary.counts | msgspec.to_builtins(summary.spreads | durations)
    figures = {"faults": summary.faults} | {
        f"{name}.{label}": figure for name, part in parts.items() for label, figure in part.items()
    }
    return dict(sorted(figures.items(), key=lambda item: any(k in item[0] for k in _LAST_KINDS)))


def _as_text(name: str | None) -> str | None:
    """A spreadsheet would run a feeder named `=1+1`; an apostrophe keeps it text."""
    if name and (name[0] in "\t\r\n" or name.lstrip().startswith(_FORMULA_STARTS)):
        return f"'{name}"
    return name
