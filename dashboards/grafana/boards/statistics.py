"""For the planner: years of faults. Events are counted, so a fault that returns counts again."""

import math
from collections.abc import Mapping
from itertools import pairwise

from grafana_foundation_sdk.builders import bargauge, stat, table
from grafana_foundation_sdk.builders.dashboard import CustomVariable, Dashboard
from grafana_foundation_sdk.models.dashboard import VariableOption

from dashboards.grafana import links, panels, scales, tables
from dashboards.grafana.boards.frame import Row, any_substations, frame
from dashboards.grafana.boards.outcomes import outcomes_by
from dashboards.grafana.queries import BY_FEEDER, IN_RANGE, IN_SUBSTATION, Query
from dashboards.grafana.settings import GrafanaSettings
from dashboards.grafana.tables import TableColumn
from dashboards.pages.wording import label
from dashboards.statistics.classes import COUNTED_KINDS, CURRENT_CLASSES, RESISTANCE_CLASSES
from processors.events import PHASES, EventKind
from streams.stores.influx.schema import EVENTS, SUBSTATIONS

_COUNT = 'count("id")'
_SUMMARY = {
    _COUNT: TableColumn("faults", "Earth faults", scales.COUNT),
    'median("resistance_ohm")': TableColumn("resistance", "Median resistance", scales.OHMS),
    'mean("self_extinguished")': TableColumn("went_out", "Self-extinguished", scales.SHARE),
    'mean("arcing")': TableColumn("arced", "Arcing", scales.SHARE),
}
_DISTRIBUTIONS = {
    "time_to_minimum_s": ("Time to lowest resistance", scales.SECONDS),
    "arcing_time_s": ("Arcing time", scales.SECONDS),
    "overvoltage_pu": ("Overvoltage", scales.PER_UNIT),
    "transient_hz": ("Transient frequency", scales.HERTZ),
    "subharmonic_hz": ("Subharmonic frequency", scales.HERTZ),
    "subharmonic_v": ("Subharmonic amplitude", scales.VOLTS),
}


def dashboard(settings: GrafanaSettings) -> Dashboard:
    over_time = [
        _query(_COUNT, " GROUP BY time(${step}) fill(0)", label(kind), kind)
        for kind in COUNTED_KINDS
    ]
    phases = [_query(_COUNT, f" AND \"phase\" = '{phase}'", phase) for phase in PHASES]
    spreads = [
        panels.distribution(title, _query(f'"{column}"', alias=title), scale)
        for column, (title, scale) in _DISTRIBUTIONS.items()
    ]
    rows: list[Row] = [
        (3, _figures()),
        (8, [panels.count_chart("Faults over time", over_time)]),
        (8, [outcomes_by(tables.RULE), outcomes_by(tables.SUBSTATION)]),
        (10, [_by_substation(), _by_feeder()]),
        (8, [panels.bars("Earth faults by phase", phases, scales.COUNT), *_by_resistance()]),
        (9, [_self_extinction(), _distortion("u0", "U0"), _distortion("ir", "Residual current")]),
        (7, spreads[:3]),
        (7, spreads[3:]),
    ]
    step = CustomVariable("step").label("Step").values("1d,7d,30d,365d").allow_custom_value(False)
    return (
        frame("statistics", "Years of faults, by place and by kind.", "1y", settings, rows)
        .with_variable(any_substations())
        .with_variable(step.current(VariableOption(text="7d", value="7d")))
        .link(links.to_page("Clearing classes and lead times", "statistics"))
    )


def _query(
    fields: str, rest: str = "", alias: str | None = None, kind: EventKind = EventKind.EARTH_FAULT
) -> Query:
    conditions = f"{IN_SUBSTATION} AND \"kind\" = '{kind}' AND {IN_RANGE}"
    return Query(f"SELECT {fields} FROM {EVENTS} WHERE {conditions}{rest}", alias)


def _figures() -> list[stat.Panel]:
    note = "Events: a fault that returns after a reclosure counts again."
    counts = [
        panels.figure(f"{label(kind)}s", _query(_COUNT, kind=kind), scales.COUNT, "0")
        for kind in COUNTED_KINDS
    ]
    return [panel.description(note) for panel in counts] + [
        panels.figure(column.heading, _query(field), column.scale, "Not known")
        for field, column in _SUMMARY.items()
        if field != _COUNT
    ]


def _summary(groups: str) -> Query:
    return _query(", ".join(f'{field} AS "{c.name}"' for field, c in _SUMMARY.items()), groups)


def _by_substation() -> table.Panel:
    earthings = Query(f'SELECT "substation", "earthing" FROM {SUBSTATIONS} WHERE {IN_SUBSTATION}')
    return tables.table(
        "Earth faults by substation",
        [_summary(' GROUP BY "substation"'), earthings],
        [tables.SUBSTATION, TableColumn("earthing", "Earthing"), *_SUMMARY.values()],
        panels.joined_on("substation"),
        panels.highest_first("faults"),
    )


def _by_feeder() -> table.Panel:
    columns = [tables.SUBSTATION, tables.FEEDER, *_SUMMARY.values()]
    queries = [_summary(f" {BY_FEEDER}")]
    return tables.table("Earth faults by feeder", queries, columns, panels.highest_first("faults"))


def _by_class(fields: str, column: str, classes: Mapping[str, float]) -> list[Query]:
    queries = []
    for name, (low, high) in zip(classes, pairwise([0, *classes.values()]), strict=True):
        below = f' AND "{column}" < {high:g}' if math.isfinite(high) else ""
        queries.append(_query(fields, f' AND "{column}" >= {low:g}{below}', name))
    return queries


def _by_resistance() -> list[bargauge.Panel]:
    return [
        panels.bars(title, _by_class(fields, "resistance_ohm", RESISTANCE_CLASSES), scale)
        for title, fields, scale in (
            ("Earth faults by resistance", _COUNT, scales.COUNT),
            ("Median duration by resistance", 'median("duration_s")', scales.SECONDS),
        )
    ]


def _self_extinction() -> bargauge.Panel:
    queries = _by_class('mean("self_extinguished")', "fault_current_a", CURRENT_CLASSES)
    return panels.bars("Self-extinguished, by fault current", queries, scales.SHARE)


def _distortion(signal: str, name: str) -> bargauge.Panel:
    fields = ", ".join(
        f'median("{signal}_thd_{band}_{period}_percent") AS "Orders {orders}, {period}"'
        for band, orders in (("low", "2 to 6"), ("high", "7 to 20"))
        for period in ("normal", "before", "during")
    )
    return panels.bars(f"{name}: median THD", [_query(fields, alias="$col")], scales.PERCENT)
