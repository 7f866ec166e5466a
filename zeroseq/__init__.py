"""Streaming earth-fault analytics for fleets of medium-voltage substations."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from processors.alerts import Alert as Alert
    from processors.blocks import Channel as Channel
    from processors.blocks import EndOfRecording as EndOfRecording
    from processors.blocks import PhasorBlock as PhasorBlock
    from processors.blocks import ResetBaseline as ResetBaseline
    from processors.blocks import Role as Role
    from processors.blocks import SampleBlock as SampleBlock
    from processors.busbar import BusbarProcessor as BusbarProcessor
    from processors.errors import ZeroseqError as ZeroseqError
    from processors.events import Event as Event
    from processors.site import Substation as Substation
    from streams.analysis.report import Analysis as Analysis
    from streams.kafka.producer import Producer as Producer
    from streams.site_file import load_site as load_site
    from zeroseq.api import alerts as alerts
    from zeroseq.api import analyze as analyze
    from zeroseq.api import events as events

__version__ = "0.1.0"

# Imported on first use, so that `zeroseq --help` need not wait for numpy and Kafka.
_HOMES = {
    "Alert": "processors.alerts",
    "Analysis": "streams.analysis.report",
    "BusbarProcessor": "processors.busbar",
    "Channel": "processors.blocks",
    "EndOfRecording": "processors.blocks",
    "Event": "processors.events",
    "PhasorBlock": "processors.blocks",
    "Producer": "streams.kafka.producer",
    "ResetBaseline": "processors.blocks",
    "Role": "processors.blocks",
    "SampleBlock": "processors.blocks",
    "Substation": "processors.site",
    "ZeroseqError": "processors.errors",
    "alerts": "zeroseq.api",
    "analyze": "zeroseq.api",
    "events": "zeroseq.api",
    "load_site": "streams.site_file",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'zeroseq' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
