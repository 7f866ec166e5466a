"""What is in a recording, and what each channel is taken for."""

from collections import deque
from typing import Any

import numpy as np

from processors.blocks import Role
from processors.site import BUS
from streams.channels import Binding
from streams.channels.names import unique_names
from streams.clock import iso_time
from streams.raw import RawRecording, RawSamples
from streams.recordings import BusbarRecording

Document = dict[str, Any]
_UNUSED = {"role": None, "substation": None, "feeder": None, "point": None, "scale": None}


def describe(busbars: list[BusbarRecording]) -> Document:
    """One recording's busbars, as plain data. Reads all of it, so that any damage shows."""
    raw, bindings = busbars[0].raw, [busbar.binding for busbar in busbars]
    extent, levels, missing = _scan(raw)
    if missing:
        deque(busbars[0].blocks(), maxlen=0)  # for its account of the holes
    uses = {column: use for binding in bindings for column, use in _uses(binding).items()}
    names = unique_names(raw.channels)
    return {
        "path": raw.path,
        "format": raw.format,
        "station": raw.station or None,
        "frequency_hz": raw.frequency_hz,
        **extent,
        "substations": [binding.substation.id for binding in bindings],
        "channels": [
            {
                "name": names[column],
                "unit": channel.unit,
                "status": channel.status,
                "rms": levels[column],
                **uses.get(column, _UNUSED),
            }
            for column, channel in enumerate(raw.channels)
        ],
        "warnings": list(dict.fromkeys(text for each in busbars for text in each.warnings)),
    }


def _uses(binding: Binding) -> dict[int, Document]:
    own = _UNUSED | {"substation": binding.substation.id}
    uses: dict[int, Document] = {
        output.terms[0][0]: own | {"role": Role.OTHER.value}
        for output in binding.mixer.outputs
        if output.channel.role is Role.OTHER
    }
    places = {(BUS, None): binding.busbar.voltages, **binding.busbar.currents}
    for (feeder, point), taps in places.items():
        for key, tap in taps.items():
            uses[tap.column] = own | {
                "role": key,
                "feeder": feeder,
                "point": point,
                "scale": tap.scale,
            }
    return uses


def _scan(raw: RawRecording) -> tuple[Document, list[float | None], bool]:
    """The extent, each channel's RMS, and whether any value is missing."""
    squares, counts = np.zeros((2, len(raw.channels)))
    rows, start_us, end_us, rate_hz = 0, None, 0, None
    for chunk in raw.chunks():
        if isinstance(chunk, RawSamples):
            rate_hz, first_us = chunk.rate_hz, chunk.start_us
            end_us = first_us + round(1e6 * len(chunk.values) / rate_hz)
        else:
            first_us, end_us = int(chunk.times_us[0]), int(chunk.times_us[-1])
        start_us = first_us if start_us is None else start_us
        rows += len(chunk.values)
        present = np.isfinite(chunk.values)
        squares += np.square(np.abs(chunk.values), dtype=float).sum(axis=0, where=present)
        counts += present.sum(axis=0)
    extent = {
        "start": None if start_us is None else iso_time(start_us),
        "duration_s": (end_us - (start_us or 0)) / 1e6,
        "rate_hz": rate_hz,
        "samples": rows if raw.damage else raw.samples or rows,
    }
    levels = [
        float(f"{(s / n) ** 0.5:.5g}") if n else None for s, n in zip(squares, counts, strict=True)
    ]
    return extent, levels, bool(counts.min() < rows)
