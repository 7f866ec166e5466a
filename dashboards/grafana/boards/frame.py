"""What every dashboard has around its panels: variables, links, annotations and the grid."""

from collections.abc import Mapping, Sequence
from itertools import count

from grafana_foundation_sdk.builders.dashboard import (
    AnnotationQuery,
    ConstantVariable,
    Dashboard,
    DashboardLink,
    QueryVariable,
)
from grafana_foundation_sdk.models import dashboard as model

from dashboards.grafana.links import uid
from dashboards.grafana.panels import Panel
from dashboards.grafana.queries import IN_RANGE, IN_SUBSTATION, Query, recent, tag_values
from dashboards.grafana.settings import DATA_SOURCE, NAME, GrafanaSettings
from processors.readings import Table
from processors.site import BUS
from streams.stores.influx.schema import ALERTS, EVENTS, SUBSTATIONS, home_of, source

_GRID_WIDTH = 24
_SCHEMA_VERSION = 41
"""That of Grafana 12.1. Later releases migrate from it; none migrates back from the SDK's 42."""

Row = tuple[int, Sequence[Panel]]
"""A height, and the panels that share the width equally."""


def frame(
    name: str, purpose: str, since: str, settings: GrafanaSettings, rows: list[Row]
) -> Dashboard:
    others = DashboardLink("Dashboards").type(model.DashboardLinkType.DASHBOARDS).tags([NAME])
    board = (
        Dashboard(f"Earth faults: {name}")
        .uid(uid(name))
        .description(purpose)
        .tags([NAME])
        .time(f"now-{since}", "now")
        .timezone("utc" if settings.timezone == "UTC" else settings.timezone)
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others)
        .with_variable(ConstantVariable("pages").value(settings.pages_url))
        .with_variable(ConstantVariable("recent").value(f"{settings.recent_days}d"))
    )
    board.build().schema_version = _SCHEMA_VERSION
    ids = count(1)
    for height, panels in rows:
        for panel in panels:
            board.with_panel(panel.id(next(ids)).height(height).span(_GRID_WIDTH // len(panels)))
    return board


def one_substation() -> QueryVariable:
    known = {SUBSTATIONS: "feeders", recent(Table.CONDITION): "state", ALERTS: "level"}
    return _variable("substation", "\"substation\" != ''", known)


def any_substations() -> QueryVariable:
    everything = model.VariableOption(text="All", value="$__all")
    return one_substation().multi(True).include_all(True).all_value(".*").current(everything)


def one_feeder() -> QueryVariable:
    """Not the busbar, which has the substation's dashboard."""
    known = {
        recent(Table.FEEDER): "residual_a",
        source(*home_of(Table.INSULATION, aggregated=True)): "risk",
        EVENTS: "id",
        ALERTS: "level",
    }
    return _variable("feeder", f'{IN_SUBSTATION} AND "feeder" !~ /^({BUS})?$/', known)


def annotated(board: Dashboard, where: str) -> Dashboard:
    """Marks events, and each change of an alert, on the dashboard's charts."""
    marks = (
        ("Events", "blue", EVENTS, '"title", "summary" AS "text"'),
        ("Alerts", "red", ALERTS, '"status" AS "title", "message" AS "text"'),
    )
    for name, colour, origin, fields in marks:
        query = Query(f"SELECT {fields} FROM {origin} WHERE {where} AND {IN_RANGE}")
        mark = AnnotationQuery().name(name).icon_color(colour).enable(True)
        board.annotation(mark.datasource(DATA_SOURCE).target(query))
    return board


def _variable(tag: str, where: str, column_of: Mapping[str, str]) -> QueryVariable:
    return (
        QueryVariable(tag)
        .label(tag.capitalize())
        .datasource(DATA_SOURCE)
        .query(tag_values(tag, where, column_of))
        .refresh(model.VariableRefresh.ON_DASHBOARD_LOAD)
        .sort(model.VariableSort.NATURAL_ASC)
        .allow_custom_value(False)
    )
