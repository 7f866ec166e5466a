"""Streaming earth-fault analytics for fleets of medium-voltage substations."""

import importlib
from typing import TYPE_CHECKING

from zeroseq.shadowing import shadowed

if TYPE_CHECKING:
    from dashboards.statistics.outcomes import Outcomes, Tally
    from processors.alerts import Alert, Outcome, Rule, Status
    from processors.blocks import (
        Channel,
        CloseAlert,
        EndOfRecording,
        PhasorBlock,
        ResetBaseline,
        Role,
        SampleBlock,
        StreamTrouble,
    )
    from processors.busbar import BusbarProcessor
    from processors.errors import ZeroseqError
    from processors.events import Distortion, Event, EventKind, Finding, Verdict
    from processors.readings import Readings, Table
    from processors.results import Results, Waveform
    from processors.site import BUS, ChannelSource, Earthing, Feeder, MeasuringPoint, Substation
    from processors.thresholds import Thresholds
    from streams.analysis.floors import Floor
    from streams.analysis.report import Analysis, FileError, JointFinding, RecordingReport
    from streams.files.unread import UnreadFile
    from streams.kafka.producer import Producer
    from streams.operator.silences import Silence
    from streams.site_file import load_site
    from zeroseq.api import (
        acknowledge,
        alerts,
        analyze,
        close_alert,
        end_silence,
        events,
        outcomes,
        silence,
        silences,
    )

__version__ = "0.2.0"

__all__ = [
    "BUS",
    "Alert",
    "Analysis",
    "BusbarProcessor",
    "Channel",
    "ChannelSource",
    "CloseAlert",
    "Distortion",
    "Earthing",
    "EndOfRecording",
    "Event",
    "EventKind",
    "Feeder",
    "FileError",
    "Finding",
    "Floor",
    "JointFinding",
    "MeasuringPoint",
    "Outcome",
    "Outcomes",
    "PhasorBlock",
    "Producer",
    "Readings",
    "RecordingReport",
    "ResetBaseline",
    "Results",
    "Role",
    "Rule",
    "SampleBlock",
    "Silence",
    "Status",
    "StreamTrouble",
    "Substation",
    "Table",
    "Tally",
    "Thresholds",
    "UnreadFile",
    "Verdict",
    "Waveform",
    "ZeroseqError",
    "acknowledge",
    "alerts",
    "analyze",
    "close_alert",
    "end_silence",
    "events",
    "load_site",
    "outcomes",
    "silence",
    "silences",
]

# Searched on first use, the lightest first, so that `zeroseq --help` need not wait for Kafka.
_HOMES = (
    "processors.errors",
    "processors.alerts",
    "processors.blocks",
    "processors.busbar",
    "processors.events",
    "processors.readings",
    "processors.results",
    "processors.site",
    "processors.thresholds",
    "streams.analysis.report",
    "streams.analysis.floors",
    "streams.files.unread",
    "streams.operator.silences",
    "dashboards.statistics.outcomes",
    "streams.site_file",
    "zeroseq.api",
    "streams.kafka.producer",
)


def __getattr__(name: str) -> object:
    if name in __all__:
        if problem := shadowed():
            raise ImportError(problem)
        for home in map(importlib.import_module, _HOMES):
            if hasattr(home, name):
                return globals().setdefault(name, getattr(home, name))
    raise AttributeError(f"module 'zeroseq' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
