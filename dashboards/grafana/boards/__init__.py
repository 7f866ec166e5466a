"""The five dashboards."""

from dashboards.grafana.boards import feeder, fleet, pipeline, statistics, substation
from dashboards.grafana.settings import Document, Settings, document


def dashboards(settings: Settings) -> list[Document]:
    boards = (fleet, substation, feeder, statistics, pipeline)
    return [document(board.dashboard(settings)) for board in boards]
