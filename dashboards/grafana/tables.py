"""Tables, and those that several dashboards show: feeders, alerts, silences and events."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from grafana_foundation_sdk.builders import table as table_panel
from grafana_foundation_sdk.builders.dashboard import DashboardLink
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.common import TableCellHeight

from dashboards.grafana import links, scales
from dashboards.grafana.panels import filled, highest_first, only
from dashboards.grafana.queries import IN_RANGE, Query, active_alerts, newest, quoted
from dashboards.grafana.scales import Scale
from dashboards.grafana.settings import Document
from dashboards.pages.wording import UNKNOWN
from processors.readings import Table
from streams.stores.influx.schema import EVENTS, SILENCES

TIME = "Time"
"""What Grafana calls InfluxDB's `time`."""
FILLED = {"type": "color-background", "mode": "basic"}
TINTED = {"type": "color-text"}
GAUGE = {"type": "gauge", "mode": "basic"}
WRAPPED = {"type": "auto", "wrapText": True}

_EVENTS_LISTED = 200


@dataclass(frozen=True)
class TableColumn:
    name: str
    heading: str
    scale: Scale = scales.TEXT
    width: int | None = None
    cell: Document | None = None
    link: DashboardLink | None = None
    mappings: list[model.ValueMapping] | None = None

    def properties(self) -> list[model.DynamicConfigValue]:
        # Links are made of what a row shows, so a missing name must show as nothing.
        unknown = "" if self.scale is scales.TEXT else UNKNOWN
        values = {
            "displayName": self.heading,
            "noValue": "",  # or an empty cell would say what the empty table does
            "mappings": self.mappings,
            "custom.width": self.width,
            "custom.cellOptions": self.cell,
        }
        return self.scale.properties(self.link, unknown) + scales.overriding(values)


SUBSTATION = TableColumn("substation", "Substation", width=140, link=links.to_substation_of_row())
FEEDER = TableColumn("feeder", "Feeder", width=140, link=links.to_feeder_of_row())
RULE = TableColumn("rule", "Alert", scales.RULE, 150)
AS_OF = TableColumn(TIME, "As of", scales.AGO)


def table(
    title: str,
    queries: Iterable[Query],
    columns: Sequence[TableColumn],
    *steps: model.DataTransformerConfig,
) -> table_panel.Panel:
    """After the `steps`, only `columns` are kept, in their order."""
    names = [column.name for column in columns]
    order = {name: position for position, name in enumerate(names)}
    arrange = model.DataTransformerConfig("organize", options={"indexByName": order})
    panel = filled(table_panel.Panel(), title, queries, Scale())
    panel.transformations([*steps, only(names), arrange]).cell_height(TableCellHeight.SM)
    for column in columns:
        panel.override_by_name(column.name, column.properties())
    return panel


def feeders_by_risk(where: str) -> table_panel.Panel:
    measured = [
        TableColumn("risk", "Risk", scales.RISK, cell=GAUGE),
        TableColumn("phase", "Phase", scales.PHASE, 70),
        TableColumn("resistance_ohm", "Resistance", scales.RESISTANCE, 110, TINTED),
        TableColumn("time_left_s", "Breakdown in", scales.SECONDS, 120),
        TableColumn("watched", "Watched", scales.WATCHED, 90, TINTED),
        TableColumn("floor_ohm", "Can see down to", scales.OHMS, 130),
        TableColumn("floor_limit", "Floor", scales.FLOOR_LIMIT),
    ]
    query = newest(Table.INSULATION, [column.name for column in measured], where)
    columns = [SUBSTATION, FEEDER, *measured, AS_OF]
    note = (
        "Risk is a rank from 0 to 100, not a probability. A resistance is given only while a leak"
        " stands clear of the measurement's uncertainty. Each row is the feeder's newest."
    )
    return table("Feeders by risk", [query], columns, highest_first("risk")).description(note)


def alerts(where: str) -> table_panel.Panel:
    columns = [
        TableColumn("level", "Status", scales.LEVEL, 100, FILLED),
        RULE,
        SUBSTATION,
        FEEDER,
        TableColumn("phase", "Phase", width=70),
        TableColumn("start_ms", "Since", scales.AGO, 130),
        _id_column("id", "Act", "List alerts", links.to_alert_of_cell()),
        _event_column("event_id"),
        TableColumn("message", "Evidence", cell=WRAPPED),
    ]
    origin = active_alerts(where, ["start_ms", "id", "event_id", "message"])
    query = Query(f"SELECT {quoted(column.name for column in columns)} {origin}")
    return (
        table("Active alerts", [query], columns, highest_first("start_ms"), highest_first("level"))
        .description("All that stand now, whatever the time range: escalated, then newest first.")
        .no_value("No active alerts")
    )


def silences(where: str) -> table_panel.Panel:
    """A silence's point is stamped with its planned end."""
    columns = [
        SUBSTATION,
        FEEDER,
        TableColumn("start_ms", "From", scales.MOMENT, 170),
        TableColumn("by", "By", width=140),
        TableColumn("note", "Note", cell=WRAPPED),
    ]
    query = Query(
        f"SELECT {quoted(column.name for column in columns)} FROM {SILENCES}"
        f' WHERE {where} AND time > now() AND "ended" = 0'
    )
    shown = [*columns[:3], TableColumn(TIME, "Until", scales.MOMENT, 170), *columns[3:]]
    return (
        table("Silences", [query], shown)
        .description("In force or yet to begin. With no feeder, one is for the whole substation.")
        .no_value("No silences")
    )


def events(where: str) -> table_panel.Panel:
    columns = [
        TableColumn("kind", "Event", scales.KIND, 160),
        SUBSTATION,
        FEEDER,
        TableColumn("phase", "Phase", width=70),
        TableColumn("resistance_ohm", "Resistance", scales.OHMS, 110),
        TableColumn("duration_s", "Duration", scales.SECONDS, 100),
        TableColumn("distance_km", "Distance", scales.KILOMETRES, 100),
        _event_column("id"),
        TableColumn("summary", "Diagnosis", cell=WRAPPED),
    ]
    query = Query(
        f"SELECT {quoted(column.name for column in columns)} FROM {EVENTS}"
        f" WHERE {where} AND {IN_RANGE} ORDER BY time DESC LIMIT {_EVENTS_LISTED}"
    )
    return (
        table("Events", [query], [TableColumn(TIME, "Start", scales.MOMENT, 170), *columns])
        .description(f"The newest {_EVENTS_LISTED}. One that is still going on has no figures yet.")
        .no_value("No events in this period")
    )


def _event_column(name: str) -> TableColumn:
    return _id_column(name, "Waveform", "List events", links.to_event_of_cell())


def _id_column(name: str, heading: str, without: str, link: DashboardLink) -> TableColumn:
    """An id, shown as a word to click."""
    any_id = model.DashboardRegexMapOptions(".+", model.ValueMappingResult("Open"))
    no_id = (model.SpecialValueMatch.EMPTY, model.SpecialValueMatch.NULL)
    words: list[model.ValueMapping] = [scales.special(match, without) for match in no_id]
    return TableColumn(
        name, heading, width=100, link=link, mappings=[*words, model.RegexMap(any_id)]
    )
