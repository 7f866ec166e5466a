"""An event's waveform as a file to take away."""

import io
import zipfile

from processors.events import Event
from processors.results import Waveform
from streams.files.comtrade.writer import to_comtrade
from streams.stores.store import Store


def comtrade_archive(store: Store, event: Event, waveform: Waveform) -> bytes:
    """A zip of the .cfg and the .dat, triggered at the event's start."""
    frequency_hz = next(
        (known.frequency_hz for known in store.substations() if known.id == event.substation), None
    )
    config, data = to_comtrade(waveform.block, event.substation, frequency_hz, event.start_us)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as files:
        files.writestr(f"{event.id}.cfg", config)
        files.writestr(f"{event.id}.dat", data)
    return archive.getvalue()
