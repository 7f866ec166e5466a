"""One feeder, for the engineer: how its fault has developed, and the waveforms that show it."""

from grafana_foundation_sdk.builders import stat, timeseries
from grafana_foundation_sdk.builders.dashboard import Dashboard

from dashboards.grafana import links, panels, scales, tables
from dashboards.grafana.boards import busbar_charts
from dashboards.grafana.boards.frame import Row, annotated, frame, one_feeder, one_substation
from dashboards.grafana.queries import IN_RANGE, ON_FEEDER, Query, newest, trend
from dashboards.grafana.settings import GrafanaSettings
from processors.readings import COLUMNS, Table
from streams.stores.influx.schema import EVENTS


def dashboard(settings: GrafanaSettings) -> Dashboard:
    residual = trend(Table.FEEDER, {"residual_a": "Residual current"}, ON_FEEDER)
    risk = panels.chart("Risk over time", _insulation(risk="Risk"), scales.RISK)
    rows: list[Row] = [
        (3, _figures()),
        (7, [tables.alerts(ON_FEEDER)]),
        (10, [_resistance()]),
        (8, [tables.events(ON_FEEDER)]),
        (8, [_distortion(), busbar_charts.subharmonics(), _arcing()]),
        (8, [_conductance(), panels.chart("Residual current", residual, scales.AMPERES)]),
        (8, [risk, busbar_charts.neutral_voltage()]),
    ]
    substation, feeder = links.chosen("substation"), links.chosen("feeder")
    board = frame("feeder", "How one feeder's fault has developed.", "24h", settings, rows)
    return (
        annotated(board, ON_FEEDER)
        .with_variable(one_substation())
        .with_variable(one_feeder())
        .link(links.to_board("substation", substation=substation).title("This substation"))
        .link(links.to_page("Built-in page", "feeder", substation=substation, feeder=feeder))
        .refresh("1m")
    )


def _figures() -> list[stat.Panel]:
    now = newest(Table.INSULATION, COLUMNS[Table.INSULATION], ON_FEEDER)
    return [
        panels.reading("Risk", now, "risk", scales.RISK, "Not known"),
        panels.reading("Resistance", now, "resistance_ohm", scales.OHMS, "None measured"),
        panels.reading("Phase", now, "phase", scales.PHASE, "None"),
        panels.reading("Breakdown in", now, "time_left_s", scales.SECONDS, "No forecast"),
        panels.reading("Can see down to", now, "floor_ohm", scales.OHMS, "Not known"),
        panels.reading("Floor", now, "floor_limit", scales.FLOOR_LIMIT, "Not measured"),
        panels.reading("Capacitive current", now, "capacitive_a", scales.AMPERES, "Not known"),
        panels.reading("As of", now, tables.TIME, scales.AGO, "No data"),
    ]


def _insulation(**names: str) -> list[Query]:
    return trend(Table.INSULATION, names, ON_FEEDER)


def _resistance() -> timeseries.Panel:
    queries = _insulation(resistance_ohm="Resistance", floor_ohm="Can see down to")
    return (
        panels.log_chart("Fault resistance", queries, scales.RESISTANCE)
        .description("Dashed, from the top: where trees start, urgency, breakdown, by default.")
        .no_value("No leak measured in this period")
    )


def _conductance() -> timeseries.Panel:
    queries = _insulation(conductance_s="Conductance", conductance_sigma_s="Its uncertainty")
    return panels.chart("Fault conductance", queries, scales.SIEMENS).description(
        "Against the feeder's baseline. It shows a leak before that is clear enough for ohms."
    )


def _arcing() -> timeseries.Panel:
    """From events: where a recorder gives the only waveforms, the minute rows count none."""
    query = Query(
        f'SELECT sum("strikes") AS "Strikes" FROM {EVENTS} WHERE {ON_FEEDER} AND {IN_RANGE}'
        " GROUP BY time($__interval) fill(0)",
        alias="$col",
    )
    return panels.count_chart("Arcing", [query]).interval("10m").no_value("No strikes recorded")


def _distortion() -> timeseries.Panel:
    names = {
        "residual_thd_low_percent": "Residual, orders 2 to 6",
        "residual_thd_high_percent": "Residual, orders 7 to 20",
        "thd_percent": "Worst phase",
    }
    return panels.sparse_chart("Current THD", trend(Table.FEEDER, names, ON_FEEDER), scales.PERCENT)
