"""Figures that stand at the top of more than one dashboard."""

from grafana_foundation_sdk.builders import stat

from dashboards.grafana import scales
from dashboards.grafana.panels import figure
from dashboards.grafana.queries import IN_SUBSTATION, LATELY, Query, active_alerts, last_of, recent
from dashboards.grafana.scales import Scale
from processors.alerts import Rule
from processors.readings import Table


def alerts_of(rule: Rule, title: str, colour: str) -> stat.Panel:
    origin = active_alerts(f"{IN_SUBSTATION} AND \"rule\" = '{rule}'")
    return figure(title, Query(f'SELECT count("level") {origin}'), scales.trouble(colour), "0")


def substations_reporting() -> stat.Panel:
    """Red when there are none, so that a dead pipeline never looks like a healthy fleet."""
    lately = last_of(recent(Table.CONDITION), "state", f"{IN_SUBSTATION} AND {LATELY}")
    query = Query(f'SELECT count("state") FROM {lately}')
    panel = figure("Substations reporting", query, Scale("locale", "red", {1: "text"}), "None")
    return panel.description("Those with a row in the last ten minutes.")
