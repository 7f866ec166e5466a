"""For the control room: which feeder needs a patrol, and why."""

from grafana_foundation_sdk.builders import common, geomap, stat
from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.models import common as look
from grafana_foundation_sdk.models.geomap import TooltipMode

from dashboards.grafana import links, panels, scales, tables
from dashboards.grafana.boards import headlines
from dashboards.grafana.boards.frame import Row, any_substations, frame
from dashboards.grafana.queries import (
    IN_SUBSTATION,
    LATELY,
    NOT_AHEAD,
    Query,
    last_of,
    recent,
    trend,
)
from dashboards.grafana.settings import GrafanaSettings
from processors.alerts import Rule
from processors.readings import Table
from streams.stores.influx.schema import SUBSTATIONS

_TILES = 6
_RISKS = last_of(recent(Table.INSULATION), "risk", f"{IN_SUBSTATION} AND {NOT_AHEAD}")
_TO_PATROL = f'FROM {_RISKS} WHERE "risk" >= {scales.PATROL_RISK}'


def dashboard(settings: GrafanaSettings) -> Dashboard:
    to_patrol = Query(f'SELECT count("risk") {_TO_PATROL}')
    counts = [
        headlines.alerts_of(Rule.SUSTAINED_FAULT, "Earth faults standing", "red"),
        headlines.alerts_of(Rule.BROKEN_CONDUCTOR, "Broken conductors", "red"),
        headlines.alerts_of(Rule.FERRORESONANCE, "In ferroresonance", "red"),
        panels.figure("Feeders to patrol", to_patrol, scales.trouble("orange"), "0"),
        headlines.alerts_of(Rule.STREAM_QUALITY, "Streams in trouble", "yellow"),
        headlines.substations_reporting(),
    ]
    states = panels.state_timeline(
        "State of each busbar",
        trend(Table.CONDITION, {"state": "State"}, IN_SUBSTATION, by="substation"),
    )
    states.data_links([links.to_board("substation", substation=links.of_line("substation"))])
    rows: list[Row] = [
        (5, [_patrol_tiles()]),
        (3, counts),
        (11, [tables.alerts(IN_SUBSTATION)]),
        (4, [tables.silences(IN_SUBSTATION)]),
        (12, [tables.feeders_by_risk(IN_SUBSTATION)]),
        (11, [states.per_page(20), _map()]),
        (9, [tables.events(IN_SUBSTATION)]),
    ]
    board = frame("fleet", "Which feeder needs a patrol, and why.", "24h", settings, rows)
    page = links.to_page("Acknowledge, close or silence", "alerts")
    return board.with_variable(any_substations()).link(page).refresh("30s")


def _patrol_tiles() -> stat.Panel:
    """A tile for each row. Grafana names it after the row's text columns."""
    query = Query(f'SELECT "substation", "feeder", "risk" {_TO_PATROL}')
    return (
        panels.figure("Patrol first", query, scales.RISK, "No feeder needs a patrol")
        .description(
            f"The {_TILES} feeders most at risk, of those at {scales.PATROL_RISK} or more."
        )
        .with_transformation(panels.highest_first("risk"))
        .reduce_options(common.ReduceDataOptions().values(True).limit(_TILES).fields("/^risk$/"))
        .text_mode(look.BigValueTextMode.VALUE_AND_NAME)
        .color_mode(look.BigValueColorMode.BACKGROUND_SOLID)
        .orientation(look.VizOrientation.VERTICAL)
        .override_by_field_type("string", scales.TEXT.properties())
        .override_by_name("risk", scales.RISK.properties(links.to_feeder_of_row()))
    )


def _map() -> geomap.Panel:
    places = Query(
        f'SELECT "substation", "latitude_deg", "longitude_deg" FROM {SUBSTATIONS}'
        f" WHERE {IN_SUBSTATION}"
    )
    states = Query(
        f'SELECT last("state") AS "state" FROM {recent(Table.CONDITION)}'
        f' WHERE {IN_SUBSTATION} AND {LATELY} GROUP BY "substation"'
    )
    position = (
        common.FrameGeometrySource()
        .mode(look.FrameGeometrySourceMode.COORDS)
        .latitude("latitude_deg")
        .longitude("longitude_deg")
    )
    style = {
        # With a text and no symbol, Grafana draws the text alone.
        "symbol": {"mode": "fixed", "fixed": "img/icons/marker/circle.svg"},
        "color": {"field": "state", "fixed": "gray"},
        "size": {"fixed": 9},
        "opacity": 0.9,
        "text": {"mode": "field", "field": "substation"},
        "textConfig": {"fontSize": 12, "offsetY": -18},
    }
    markers = common.MapLayerOptions().type("markers").name("Substations").location(position)
    shown = ["substation", "state", "latitude_deg", "longitude_deg"]
    return (
        panels.filled(geomap.Panel(), "Map", [places, states], scales.Scale())
        .description("Substations with coordinates, coloured by their state. Grey is silent.")
        .transformations([panels.joined_on("substation", keep_all=True), panels.only(shown)])
        .view(geomap.MapViewConfig().id("fit").padding(20).zoom(12))
        .tooltip(geomap.TooltipOptions().mode(TooltipMode.DETAILS))
        .basemap(common.MapLayerOptions().type("default").name("Basemap"))
        .layers([markers.config({"style": style, "showLegend": False}).tooltip(True)])
        .override_by_name("state", scales.STATE.properties(unknown="Silent"))
        .override_by_name("substation", scales.TEXT.properties(links.to_substation_of_row()))
    )
