"""COMTRADE recordings: a .cfg with its .dat, or both in one .cff."""

import re
from collections.abc import Iterator

import numpy as np

from processors.arrays import Reals
from streams.files import limits
from streams.files.comtrade_config import Config, parse_config
from streams.files.comtrade_data import DataFile
from streams.files.skew import remove_skew
from streams.files.sources import Source
from streams.files.spacing import SLOWEST_WAVEFORM_HZ, TimedRows, evenly_spaced
from streams.raw import RawRecording, RawSamples
from streams.text import decode

_SECTION = re.compile(rb"-+ *file type:? *(CFG|INF|HDR|DAT)[^\r\n]*\r*\n", re.IGNORECASE)


def read_comtrade(source: Source) -> RawRecording:
    data = open_data(source)
    config = data.config
    return RawRecording(
        path=source.path,
        format=f"COMTRADE {config.revision} {config.data_type}",
        station=config.station,
        frequency_hz=config.frequency_hz,
        channels=(*(analog.channel for analog in config.analogs), *config.contacts),
        samples=config.samples,
        warnings=(*config.warnings, *data.check(), *_rate_warnings(config)),
        chunks=lambda: _chunks(data),
    )


def open_data(source: Source) -> DataFile:
    """The configuration, and where its data is."""
    head = source.head(min(source.size, limits.MAX_HEADER_BYTES) + 1)
    if source.path.lower().endswith(".cff"):
        return _combined(source, head)
    if len(head) > limits.MAX_HEADER_BYTES:
        source.fail(f"larger than the limit of {limits.MAX_HEADER_BYTES >> 20} MB for a .cfg")
    config = parse_config(decode(head), source)
    return DataFile(config, source.companion(".dat") or source.fail("its .dat file is missing"))


def _combined(source: Source, head: bytes) -> DataFile:
    sections = list(_SECTION.finditer(head))
    kinds = [section[1].upper() for section in sections]
    if kinds[:1] != [b"CFG"] or b"DAT" not in kinds:
        source.fail("it lacks the CFG or the DAT section of a .cff" if head else "it is empty")
    text = "\n" + decode(head[sections[0].end() : sections[1].start()])
    return DataFile(parse_config(text, source), source, sections[kinds.index(b"DAT")].end())


def _rate_warnings(config: Config) -> Iterator[str]:
    rates = sorted({stretch.rate_hz for stretch in config.stretches})
    if len(rates) > 1 and rates[0]:
        yield f"Rates from {rates[0]:g} to {rates[-1]:g} Hz are resampled to {rates[-1]:g} Hz."
        if rates[0] < SLOWEST_WAVEFORM_HZ:
            yield f"Stretches below {SLOWEST_WAVEFORM_HZ} Hz hold no waveform and are left out."


def _chunks(data: DataFile) -> Iterator[RawSamples]:
    config = data.config
    rates = [stretch.rate_hz for stretch in config.stretches]
    is_contact = np.arange(len(config.analogs) + len(config.contacts)) >= len(config.analogs)
    if not all(rates):
        chunks = evenly_spaced(_stamped(data), data.source, config.start_us, None, is_contact)
    elif len(rates) > 1:
        chunks = evenly_spaced(_paced(data), data.source, config.start_us, max(rates), is_contact)
    else:
        chunks = _at_one_rate(data, rates[0])
    skews_s = np.array([analog.skew_s for analog in config.analogs])
    return remove_skew(chunks, skews_s) if skews_s.any() else chunks


def _at_one_rate(data: DataFile, rate_hz: float) -> Iterator[RawSamples]:
    done = 0
    for _, values in data.rows():
        yield RawSamples(data.config.start_us + round(done * 1e6 / rate_hz), rate_hz, values)
        done += len(values)


def _stamped(data: DataFile) -> Iterator[TimedRows]:
    """Times from the timestamps, which in binary data wrap at 32 bits."""
    last: Reals | None = None
    for stamps, values in data.rows():
        if last is None:
            origin = last = stamps[:1].astype(float)
        ticks = np.concatenate([last, stamps])
        if data.config.data_type != "ASCII":
            ticks = np.unwrap(ticks, period=2.0**32)
        if not np.all(np.isfinite(ticks)):
            data.source.fail("it has neither a sampling rate nor a timestamp for every sample")
        last = ticks[-1:]
        yield (ticks[1:] - origin) * data.config.tick_s, values


def _paced(data: DataFile) -> Iterator[TimedRows]:
    """Times from the rates. Recorders pause between stretches; only the timestamps show it."""
    ends = np.array([stretch.end for stretch in data.config.stretches])
    periods_s = np.array([1 / stretch.rate_hz for stretch in data.config.stretches])
    done, last_s, last_stamp = 0, -periods_s[0], np.nan
    for stamps, values in data.rows():
        index = done + np.arange(len(values))
        steps = periods_s[np.searchsorted(ends, index, side="right")]
        stamped = np.diff(stamps.astype(float), prepend=last_stamp) * data.config.tick_s
        # Recorders disagree on which rate governs the step between two stretches.
        steps = np.where(np.isin(index, ends) & (stamped > 1.5 * steps), stamped, steps)
        before = periods_s[np.searchsorted(ends, index - 1, side="right")]
        steps = np.where(np.abs(stamped - before) < 0.1 * before, before, steps)
        times = last_s + np.cumsum(steps)
        done, last_s, last_stamp = done + len(values), times[-1], float(stamps[-1])
        yield times, values
