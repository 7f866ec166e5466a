"""What became of the alerts that operators dealt with."""

from grafana_foundation_sdk.builders import table

from dashboards.grafana import panels, scales, tables
from dashboards.grafana.queries import IN_RANGE, IN_SUBSTATION, Query
from dashboards.grafana.tables import TableColumn
from processors.alerts import Outcome
from streams.stores.influx.schema import HANDLING


def outcomes_by(group: TableColumn) -> table.Panel:
    by = f'GROUP BY "{group.name}"'
    handled = f"FROM {HANDLING} WHERE {IN_SUBSTATION} AND {IN_RANGE}"
    # InfluxQL has no conditional count, so each outcome has a subquery with 0 for the other.
    patrols = ", ".join(
        f'(SELECT count("id") * {found} AS "yes", count("id") * {1 - found} AS "no" {handled}'
        f" AND \"outcome\" = '{outcome}' {by})"
        for outcome, found in ((Outcome.REPAIRED, 1.0), (Outcome.NOTHING_FOUND, 0.0))
    )
    queries = [
        Query(
            'SELECT count("id") AS "handled", median("acknowledge_s") AS "acknowledge_s"'
            f" {handled} {by}"
        ),
        Query(
            'SELECT sum("yes") AS "repaired", sum("no") AS "nothing_found",'
            f' sum("yes") / (sum("yes") + sum("no")) AS "confirmed" FROM {patrols} {by}'
        ),
    ]
    columns = [
        group,
        TableColumn("handled", "Dealt with", scales.COUNT),
        TableColumn("repaired", "Repaired", scales.COUNT),
        TableColumn("nothing_found", "Nothing found", scales.COUNT),
        TableColumn("confirmed", "Confirmed", scales.SHARE),
        TableColumn("acknowledge_s", "Acknowledged in", scales.SECONDS),
    ]
    return (
        tables.table(
            f"Outcomes by {group.name}",
            queries,
            columns,
            panels.joined_on(group.name, keep_all=True),
            panels.highest_first("handled"),
        )
        .description(
            "Confirmed: repaired, of those repaired or with nothing found. Times: medians."
        )
        .no_value("No alert was acknowledged or closed in this period")
    )
