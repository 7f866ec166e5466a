"""The samples kept with an event, for people to look at."""

from collections.abc import Sequence

import numpy as np

from processors.blocks import Channel, Role, SampleBlock
from processors.events import Event
from processors.results import Waveform
from processors.signal.framing import Window
from processors.signal.layout import layout_of
from processors.site import BUS

MOST_VALUES = 200_000
"""Under a megabyte for each event, in the store and on a page."""

_BEFORE_S = 0.1
_AFTER_S = 0.5
_AFTER_SWITCHING_S = 0.2
"""Enough to see what stood before, and the ring-down or the new steady state."""


def waveform_of(
    event: Event, channels: tuple[Channel, ...], windows: Sequence[Window]
) -> Waveform | None:
    """Voltages, residual currents and the event's own feeder, from just before its start."""
    feeders = layout_of(channels).feeders
    whole = {BUS, event.feeder, *event.feeders, *(feeders if len(feeders) == 1 else ())}
    kept = {
        column: channel
        for column, channel in enumerate((*channels, *layout_of(channels).derived))
        if channel.role != Role.OTHER
        and (channel.feeder in whole or (channel.role == Role.IR and not channel.point))
    }
    rate_hz = windows[-1].frequency_hz * windows[-1].samples_per_cycle
    samples = np.concatenate([window.samples[:, list(kept)] for window in windows])
    at = round((event.start_us - windows[0].start_us) * rate_hz / 1e6)
    first = max(0, at - round(_BEFORE_S * rate_hz))
    after_s = event.duration_s + _AFTER_S if event.duration_s else _AFTER_SWITCHING_S
    stop = min(at + round(after_s * rate_hz), first + MOST_VALUES // len(kept))
    if not len(values := samples[first:stop].copy()):
        return None
    start_us = windows[0].start_us + round(first * 1e6 / rate_hz)
    block = SampleBlock(start_us, rate_hz, tuple(kept.values()), values)
    return Waveform(event.substation, event.id, block)
