"""Charts and figures in one style. A dashboard adds only what is particular to each."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from grafana_foundation_sdk.builders import (
    bargauge,
    common,
    geomap,
    histogram,
    stat,
    statetimeline,
    table,
    timeseries,
)
from grafana_foundation_sdk.builders.dashboard import FieldColor
from grafana_foundation_sdk.models import common as look
from grafana_foundation_sdk.models.dashboard import (
    DataTransformerConfig,
    FieldColorModeId,
    FieldConfigSource,
)

from dashboards.grafana.queries import Query, lettered
from dashboards.grafana.scales import COUNT, STATE, Scale
from dashboards.grafana.settings import DATA_SOURCE
from processors.readings import AGGREGATE_S

Panel = (
    bargauge.Panel
    | geomap.Panel
    | histogram.Panel
    | stat.Panel
    | statetimeline.Panel
    | table.Panel
    | timeseries.Panel
)
P = TypeVar("P", bound=Panel)

_BRIDGED_MS = 2 * AGGREGATE_S * 1000
"""Rows this far apart are joined by a line. A longer gap is missing data, and stays a gap."""


def filled(panel: P, title: str, queries: Iterable[Query], scale: Scale) -> P:
    panel.title(title).datasource(DATA_SOURCE).targets(lettered(queries))
    # These builders have no method for a whole field configuration; `build` gives their own model.
    panel.build().field_config = FieldConfigSource(scale.config())
    return panel


def chart(title: str, queries: Iterable[Query], scale: Scale) -> timeseries.Panel:
    """The steps of the scale are drawn as dashed lines."""
    mode = look.GraphThresholdsStyleMode
    limits = common.GraphThresholdsStyleConfig().mode(mode.DASHED if scale.steps else mode.OFF)
    return (
        filled(timeseries.Panel(), title, queries, scale)
        .interval("1s")
        .color_scheme(FieldColor().mode(FieldColorModeId.PALETTE_CLASSIC))
        .legend(_legend(shown=True))
        .tooltip(common.VizTooltipOptions().mode(look.TooltipDisplayMode.MULTI))
        .thresholds_style(limits)
        .span_nulls(_BRIDGED_MS)
        .line_width(2)
    )


def sparse_chart(title: str, queries: Iterable[Query], scale: Scale) -> timeseries.Panel:
    """For what only waveforms give: where a recorder takes snapshots, each is a lone point."""
    return (
        chart(title, queries, scale)
        .show_points(look.VisibilityMode.ALWAYS)
        .point_size(4)
        .no_value("No waveforms in this period")
    )


def log_chart(title: str, queries: Iterable[Query], scale: Scale) -> timeseries.Panel:
    decades = common.ScaleDistributionConfig().type(look.ScaleDistribution.LOG).log(10)
    return chart(title, queries, scale).scale_distribution(decades)


def count_chart(title: str, queries: Iterable[Query]) -> timeseries.Panel:
    return (
        chart(title, queries, COUNT)
        .draw_style(look.GraphDrawStyle.BARS)
        .bar_alignment(look.BarAlignment.AFTER)
        .stacking(common.StackingConfig().mode(look.StackingMode.NORMAL))
        .fill_opacity(80)
        .line_width(1)
    )


def state_timeline(title: str, queries: Iterable[Query]) -> statetimeline.Panel:
    """Its words bring their own colours. By thresholds, states would read "1+" and "2+"."""
    return (
        filled(statetimeline.Panel(), title, queries, STATE)
        .interval("1m")
        .color_scheme(FieldColor().mode(FieldColorModeId.FIXED).fixed_color("transparent"))
        .legend(_legend(shown=False))
        .span_nulls(_BRIDGED_MS)
        .merge_values(True)
        .show_value(look.VisibilityMode.AUTO)
    )


def figure(title: str, query: Query, scale: Scale, otherwise: str) -> stat.Panel:
    """One large value. `otherwise` is shown when the query finds nothing."""
    return (
        filled(stat.Panel(), title, [query], scale)
        .reduce_options(common.ReduceDataOptions().calcs(["last"]))
        .graph_mode(look.BigValueGraphMode.NONE)
        .no_value(otherwise)
    )


def reading(title: str, query: Query, column: str, scale: Scale, otherwise: str) -> stat.Panel:
    """One column of a row. `otherwise` is shown when the row lacks it."""
    return (
        figure(title, query, Scale(), "No data")
        .reduce_options(common.ReduceDataOptions().calcs(["last"]).fields(f"/^{column}$/"))
        .override_by_name(column, scale.properties(unknown=otherwise))
    )


def bars(title: str, queries: Iterable[Query], scale: Scale) -> bargauge.Panel:
    """A bar for each series, in the order of the queries."""
    return (
        filled(bargauge.Panel(), title, queries, replace(scale, colour="blue"))
        .reduce_options(common.ReduceDataOptions().calcs(["last"]))
        .orientation(look.VizOrientation.HORIZONTAL)
        .display_mode(look.BarGaugeDisplayMode.BASIC)
        # A lone bar would otherwise lose its name.
        .display_name("${__series.name}")
        .no_value("None")
    )


def distribution(title: str, query: Query, scale: Scale) -> histogram.Panel:
    return (
        filled(histogram.Panel(), title, [query], scale)
        .color_scheme(FieldColor().mode(FieldColorModeId.FIXED).fixed_color("blue"))
        .legend(_legend(shown=False))
        .no_value("None measured")
    )


def highest_first(column: str) -> DataTransformerConfig:
    return DataTransformerConfig("sortBy", options={"sort": [{"field": column, "desc": True}]})


def lowest_first(column: str) -> DataTransformerConfig:
    return DataTransformerConfig("sortBy", options={"sort": [{"field": column, "desc": False}]})


def only(columns: list[str]) -> DataTransformerConfig:
    return DataTransformerConfig("filterFieldsByName", options={"include": {"names": columns}})


def joined_on(column: str, keep_all: bool = False) -> DataTransformerConfig:
    """InfluxQL has no join. This keeps the rows that every query has, or else those of any."""
    mode = "outerTabular" if keep_all else "inner"
    return DataTransformerConfig("joinByField", options={"byField": column, "mode": mode})


def _legend(shown: bool) -> common.VizLegendOptions:
    return (
        common.VizLegendOptions()
        .show_legend(shown)
        .display_mode(look.LegendDisplayMode.LIST)
        .placement(look.LegendPlacement.BOTTOM)
    )
