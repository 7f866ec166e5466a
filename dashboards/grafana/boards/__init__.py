"""The five dashboards."""

from dashboards.grafana.boards import feeder, fleet, pipeline, statistics, substation
from dashboards.grafana.settings import Document, GrafanaSettings, document


def dashboards(settings: GrafanaSettings) -> list[Document]:
    boards = (fleet, substation, feeder, statistics, pipeline)
    return [document(board.dashboard(settings)) for board in boards]
