"""Statistics as JSON for programs, and as CSV for spreadsheets."""

import csv
import io
from collections.abc import Sequence
from typing import Any

import msgspec

from dashboards.statistics.faults import Faults
from dashboards.statistics.summary import Summary, groupings, summarise, total

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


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


def _figures(summary: Summary) -> dict[str, float | None]:
    durations = {
        f"duration_s_by_resistance.{label}": spread
        for label, spread in summary.duration_s_by_resistance.items()
    }
    parts = summary.counts | msgspec.to_builtins(summary.spreads | durations)
    return {"faults": summary.faults} | {
        f"{name}.{label}": figure for name, part in parts.items() for label, figure in part.items()
    }


def _as_text(name: str | None) -> str | None:
    """A spreadsheet would run a feeder named `=1+1`; an apostrophe keeps it text."""
    if name and (name[0] in "\t\r\n" or name.lstrip().startswith(_FORMULA_STARTS)):
        return f"'{name}"
    return name
