"""One busbar: its state, its feeders side by side, and its neutral."""

from grafana_foundation_sdk.builders import timeseries
from grafana_foundation_sdk.builders.dashboard import Dashboard

from dashboards.grafana import links, panels, scales, tables
from dashboards.grafana.boards import busbar_charts
from dashboards.grafana.boards.frame import Row, annotated, frame, one_substation
from dashboards.grafana.queries import IN_SUBSTATION, LATELY, newest, trend
from dashboards.grafana.scales import Scale
from dashboards.grafana.settings import GrafanaSettings
from processors.readings import COLUMNS, Table

_CONDITION = {
    "state": ("State", scales.STATE),
    "dissipation_percent": ("Dissipation factor", scales.DISSIPATION),
    "detuning_percent": ("Coil detuning", scales.DETUNING),
    "prospective_current_a": ("Prospective fault current", scales.PROSPECTIVE_CURRENT),
}


def dashboard(settings: GrafanaSettings) -> Dashboard:
    now = newest(Table.CONDITION, COLUMNS[Table.CONDITION], f"{IN_SUBSTATION} AND {LATELY}")
    figures = [
        panels.reading(title, now, column, scale, "Not known").no_value("Silent")
        for column, (title, scale) in _CONDITION.items()
    ]
    states = trend(Table.CONDITION, {"state": "State"}, IN_SUBSTATION)
    rows: list[Row] = [
        (3, figures),
        (7, [tables.alerts(IN_SUBSTATION)]),
        (4, [tables.silences(IN_SUBSTATION)]),
        (8, [tables.feeders_by_risk(IN_SUBSTATION)]),
        (9, [_resistances(), _floors()]),
        (4, [panels.state_timeline("State over time", states)]),
        (8, [busbar_charts.neutral_voltage(), _residual_currents()]),
        (8, [_distortion(), busbar_charts.subharmonics()]),
        (8, [_condition(column, *how) for column, how in _CONDITION.items() if column != "state"]),
        (9, [tables.events(IN_SUBSTATION)]),
    ]
    page = links.to_page("Built-in page", "substation", substation=links.chosen("substation"))
    board = frame("substation", "One busbar and its feeders.", "24h", settings, rows)
    return annotated(board, IN_SUBSTATION).with_variable(one_substation()).link(page).refresh("1m")


def _resistances() -> timeseries.Panel:
    queries = trend(Table.INSULATION, {"resistance_ohm": "R"}, IN_SUBSTATION, by="feeder")
    panel = panels.log_chart("Fault resistance", queries, scales.RESISTANCE)
    return _leading_to_feeders(panel).no_value("No leak measured on any feeder")


def _floors() -> timeseries.Panel:
    queries = trend(Table.INSULATION, {"floor_ohm": "Floor"}, IN_SUBSTATION, by="feeder")
    panel = panels.log_chart("Can see down to", queries, scales.OHMS).no_value("Not known")
    return _leading_to_feeders(panel).description("The faintest leak that would raise an alert.")


def _residual_currents() -> timeseries.Panel:
    queries = trend(Table.FEEDER, {"residual_a": "Ir"}, IN_SUBSTATION, by="feeder")
    return _leading_to_feeders(panels.chart("Residual current", queries, scales.AMPERES))


def _distortion() -> timeseries.Panel:
    names = {
        "thd_percent": "Worst phase",
        "u0_thd_low_percent": "U0, orders 2 to 6",
        "u0_thd_high_percent": "U0, orders 7 to 20",
    }
    queries = trend(Table.BUSBAR, names, IN_SUBSTATION)
    return panels.sparse_chart("Voltage THD", queries, scales.PERCENT)


def _condition(column: str, title: str, scale: Scale) -> timeseries.Panel:
    queries = trend(Table.CONDITION, {column: title}, IN_SUBSTATION)
    return panels.chart(f"{title} over time", queries, scale).no_value("Not known")


def _leading_to_feeders(panel: timeseries.Panel) -> timeseries.Panel:
    place = {"substation": links.chosen("substation"), "feeder": links.of_line("feeder")}
    return panel.data_links([links.to_board("feeder", **place)])
