"""Running data through a busbar's processor, for tests."""

from dataclasses import replace

import numpy as np

from processors.blocks import Channel, EndOfRecording, Role, SampleBlock
from processors.busbar import BusbarProcessor
from processors.events import EventKind
from processors.results import Results
from streams.simulator import Recording

VOLTAGES = tuple(Channel(role, name=role.upper()) for role in (Role.UA, Role.UB, Role.UC))


def run(substation, blocks):
    processor, results = BusbarProcessor(substation), Results()
    for item in (*blocks, EndOfRecording()):
        results.extend(processor.process(item))
    return results


def final_events(results):
    return sorted({event.id: event for event in results.events}.values(), key=lambda e: e.start_us)


def events_of(recording: Recording):
    return final_events(run(recording.substation, recording.blocks()))


def earth_faults(events):
    return [event for event in events if event.kind == EventKind.EARTH_FAULT]


def rows(results, table, column, aggregated=False):
    """One column of a table, as [time, feeder]."""
    chosen = [r for r in results.readings if r.table == table and r.aggregated == aggregated]
    return np.concatenate([readings.column(column) for readings in chosen])


def three_phase(mains_hz, rate_hz=6400.0, seconds=1.1, harmonics=None, rms_v=11_547.0):
    angle = 2 * np.pi * mains_hz * np.arange(round(seconds * rate_hz))[:, None] / rate_hz
    angle = angle - 2 * np.pi * np.arange(3) / 3
    waves = sum(share * np.cos(h * angle + h) for h, share in {1: 1, **(harmonics or {})}.items())
    return SampleBlock(0, rate_hz, VOLTAGES, (np.sqrt(2) * rms_v * waves).astype(np.float32))


def only(block, keep):
    """The block with just the channels for which `keep(channel)` holds."""
    columns = [n for n, channel in enumerate(block.channels) if keep(channel)]
    channels = tuple(block.channels[n] for n in columns)
    return replace(block, channels=channels, values=block.values[:, columns])


def piece(block, first, stop):
    if isinstance(block, SampleBlock):
        start_us = block.start_us + round(first * 1e6 / block.rate_hz)
        return replace(block, start_us=start_us, values=block.values[first:stop])
    return replace(block, times_us=block.times_us[first:stop], values=block.values[first:stop])
