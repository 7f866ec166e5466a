"""Streaming earth-fault analytics for fleets of medium-voltage substations."""

import importlib
from typing import TYPE_CHECKING

from zeroseq.shadowing import shadowed

if TYPE_CHECKING:
    from processors.alerts import Alert, Rule, Status
    from processors.blocks import (
        Channel,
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
    from streams.analysis.report import Analysis, FileError, RecordingReport
    from streams.kafka.producer import Producer
    from streams.site_file import load_site
    from zeroseq.api import alerts, analyze, events

__version__ = "0.1.0"

__all__ = [
    "BUS",
    "Alert",
    "Analysis",
    "BusbarProcessor",
    "Channel",
    "ChannelSource",
    "Distortion",
    "Earthing",
    "EndOfRecording",
    "Event",
    "EventKind",
    "Feeder",
    "FileError",
    "Finding",
    "MeasuringPoint",
    "PhasorBlock",
    "Producer",
    "Readings",
    "RecordingReport",
    "ResetBaseline",
    "Results",
    "Role",
    "Rule",
    "SampleBlock",
    "Status",
    "StreamTrouble",
    "Substation",
    "Table",
    "Thresholds",
    "Verdict",
    "Waveform",
    "ZeroseqError",
    "alerts",
    "analyze",
    "events",
    "load_site",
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
