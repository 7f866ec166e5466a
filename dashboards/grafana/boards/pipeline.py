"""For whoever runs it: whether every stream arrives whole and in time."""

from grafana_foundation_sdk.builders import table, timeseries
from grafana_foundation_sdk.builders.dashboard import Dashboard

from dashboards.grafana import panels, scales, tables
from dashboards.grafana.boards import headlines
from dashboards.grafana.boards.frame import Row, any_substations, frame
from dashboards.grafana.queries import (
    IN_SUBSTATION,
    LATELY,
    NOT_AHEAD,
    Query,
    last_of,
    newest,
    recent,
    trend,
)
from dashboards.grafana.settings import GrafanaSettings
from dashboards.grafana.tables import TINTED, TableColumn
from processors.alerts import Rule
from processors.readings import COLUMNS, Table

_NO_WORKER = "No worker has reported"
_SET_ASIDE = {"late": "Late", "repeated": "Repeated", "rejected": "Rejected"}


def dashboard(settings: GrafanaSettings) -> Dashboard:
    lately = f"FROM {recent(Table.STREAM)} WHERE {IN_SUBSTATION} AND {LATELY}"
    complete = Query(f'SELECT mean("completeness_percent") {lately}')
    lag = Query(f'SELECT max("lag_s") AS "lag_s" {lately}')
    figures = [
        headlines.substations_reporting(),
        headlines.alerts_of(Rule.STREAM_QUALITY, "Streams in trouble", "yellow"),
        panels.figure("Completeness, last ten minutes", complete, scales.COMPLETENESS, _NO_WORKER),
        panels.reading("Worst lag, last ten minutes", lag, "lag_s", scales.LAG, _NO_WORKER),
    ]
    rows: list[Row] = [
        (3, figures),
        (6, [tables.alerts(f"{IN_SUBSTATION} AND \"rule\" = '{Rule.STREAM_QUALITY}'")]),
        (8, [panel.interval("1m").no_value(_NO_WORKER) for panel in _charts()]),
        (12, [_streams(), _last_heard()]),
    ]
    board = frame("pipeline", "Whether the data arrives whole and in time.", "6h", settings, rows)
    return board.with_variable(any_substations()).refresh("1m")


def _charts() -> list[timeseries.Panel]:
    def of_streams(names: dict[str, str]) -> list[Query]:
        return trend(Table.STREAM, names, IN_SUBSTATION)

    return [
        panels.chart(
            "Completeness", of_streams({"completeness_percent": "Mean"}), scales.COMPLETENESS
        ),
        panels.chart("Lag", of_streams({"lag_s": "Worst"}), scales.LAG),
        panels.count_chart("Blocks set aside", of_streams(_SET_ASIDE)),
    ]


def _streams() -> table.Panel:
    columns = [
        tables.SUBSTATION,
        tables.FEEDER,
        TableColumn("completeness_percent", "Complete", scales.COMPLETENESS, cell=TINTED),
        TableColumn("lag_s", "Lag", scales.LAG, cell=TINTED),
        *(TableColumn(name, heading, scales.COUNT, 90) for name, heading in _SET_ASIDE.items()),
        tables.AS_OF,
    ]
    query = newest(Table.STREAM, COLUMNS[Table.STREAM], IN_SUBSTATION)
    return (
        tables.table("Streams", [query], columns, panels.lowest_first("completeness_percent"))
        .description("The newest report on each, worst first. The feeder `bus` is the voltages.")
        .no_value(_NO_WORKER)
    )


def _last_heard() -> table.Panel:
    states = last_of(recent(Table.CONDITION), "state", f"{IN_SUBSTATION} AND {NOT_AHEAD}")
    query = Query(f'SELECT "substation", "state" FROM {states}')
    columns = [tables.SUBSTATION, TableColumn("state", "State then", scales.STATE), tables.AS_OF]
    return tables.table("Last heard", [query], columns, panels.lowest_first(tables.TIME))
