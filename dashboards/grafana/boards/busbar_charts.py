"""The busbar's own quantities, against which both a substation and a feeder are read."""

from grafana_foundation_sdk.builders import timeseries

from dashboards.grafana import panels, scales
from dashboards.grafana.queries import IN_SUBSTATION, trend
from processors.readings import Table


def neutral_voltage() -> timeseries.Panel:
    queries = trend(Table.BUSBAR, {"u0_percent": "U0"}, IN_SUBSTATION, reducer="max")
    return panels.chart("Neutral voltage", queries, scales.NEUTRAL_VOLTAGE).description(
        "Against the phase voltage. Beyond a day these are ten-minute means, which hide a short"
        " fault: see the events."
    )


def subharmonics() -> timeseries.Panel:
    names = {"subharmonic_v": "Amplitude", "subharmonic_hz": "Frequency"}
    on_the_right = scales.HERTZ.properties() + scales.overriding({"custom.axisPlacement": "right"})
    return (
        panels.sparse_chart("Subharmonics", trend(Table.BUSBAR, names, IN_SUBSTATION), scales.VOLTS)
        .description("In the neutral voltage, which rings after each strike of an arc.")
        .override_by_name("Frequency", on_the_right)
    )
