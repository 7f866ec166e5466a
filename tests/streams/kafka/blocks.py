"""Small blocks whose values say where they belong, and ways to cut and join them."""

from dataclasses import replace

import numpy as np

from processors.blocks import Channel, PhasorBlock, Role, SampleBlock
from processors.units import SECOND_US

NOW_US = 1_790_000_000_000_000
CHANNELS = (
    *(Channel(role) for role in (Role.UA, Role.UB, Role.UC)),
    *(Channel(Role.IR, feeder) for feeder in ("F1", "F2", "F3")),
)


def samples(second, rate_hz=70.0, origin_us=NOW_US):
    rows = round(rate_hz)
    values = np.arange(second * rows * 6, (second + 1) * rows * 6, dtype=np.float32).reshape(-1, 6)
    return SampleBlock(origin_us + second * SECOND_US, rate_hz, CHANNELS, values)


def phasors(second, rate_hz=5.0, origin_us=NOW_US):
    block = samples(second, rate_hz, origin_us)
    return PhasorBlock(times_of(block), CHANNELS, block.values * np.complex64(1 + 1j))


def times_of(block):
    if isinstance(block, PhasorBlock):
        return block.times_us
    return block.start_us + np.round(np.arange(len(block.values)) * 1e6 / block.rate_hz).astype(int)


def shifted(block, by_us):
    if isinstance(block, PhasorBlock):
        return replace(block, times_us=block.times_us + by_us)
    return replace(block, start_us=block.start_us + by_us)


def rows(block, first, stop):
    if isinstance(block, PhasorBlock):
        return replace(block, times_us=block.times_us[first:stop], values=block.values[first:stop])
    return replace(block, start_us=int(times_of(block)[first]), values=block.values[first:stop])


def by_feeder(block):
    """As each feeder's own device would send it."""
    parts = {}
    for feeder in dict.fromkeys(channel.feeder for channel in block.channels):
        columns = [n for n, channel in enumerate(block.channels) if channel.feeder == feeder]
        channels = tuple(block.channels[n] for n in columns)
        parts[feeder] = replace(block, channels=channels, values=block.values[:, columns])
    return parts


def joined(blocks):
    return np.concatenate([times_of(b) for b in blocks]), np.concatenate([b.values for b in blocks])
