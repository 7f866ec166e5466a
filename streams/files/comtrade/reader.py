"""COMTRADE recordings: a .cfg with its .dat, or both in one .cff."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from processors.arrays import Reals
from processors.signal.framing import LOWEST_RATE_HZ
from streams.files import limits
from streams.files.comtrade.config import Config, parse_config
from streams.files.comtrade.data import DataFile
from streams.files.comtrade.skew import remove_skew
from streams.files.phasors.columns import Pair, StatedPairs, left_out, pair_columns
from streams.files.phasors.values import PhasorTable
from streams.files.sources import Source
from streams.files.spacing import TimedRows, come_as_samples, evenly_spaced
from streams.files.units import Column
from streams.raw import RawRecording, RawSamples
from streams.text import decode

_SECTION = re.compile(rb"-+ *file type:? *(CFG|INF|HDR|DAT)[^\r\n]*\r*\n", re.IGNORECASE)
_MARKED_PHASE = re.compile(r"^([ABCRSTNP012+-])([mari])$")
_PARTS = {"m": "magnitude", "a": "angle", "r": "real", "i": "imaginary"}
_FIRST_FRAMES = 1000


def read_comtrade(source: Source, stated: StatedPairs = ()) -> RawRecording:
    data = open_data(source)
    data.check()
    config = data.config
    samples = RawRecording(
        path=source.path,
        format=f"COMTRADE {config.revision} {config.data_type}",
        station=config.station,
        device=config.device,
        frequency_hz=config.frequency_hz,
        channels=(*(analog.channel for analog in config.analogs), *config.contacts),
        samples=config.samples,
        warnings=(*config.warnings, *_rate_warnings(config)),
        chunks=lambda: _chunks(data),
        damage=data.damage,
    )
    pairs = pair_columns(_columns(config), stated, _is_fast(data))
    return _as_phasors(samples, data, pairs) if pairs else samples


def _is_fast(data: DataFile) -> bool:
    if rate_hz := max(stretch.rate_hz for stretch in data.config.stretches):
        return rate_hz >= LOWEST_RATE_HZ
    return come_as_samples(next(_stamped(data))[0][:_FIRST_FRAMES])


def _columns(config: Config) -> list[Column]:
    """The schema for phasors gives both parts one name, and tells them apart by the phase field."""
    channels = [analog.channel for analog in config.analogs]
    marks = [_MARKED_PHASE.fullmatch(channel.phase) for channel in channels]
    is_marked = any(mark and mark[2] in "mr" for mark in marks)
    return [
        Column(n, f"{c.name} {_PARTS[mark[2]]}" if mark and is_marked else c.name, c.unit)
        for n, (c, mark) in enumerate(zip(channels, marks, strict=True))
    ]


def _as_phasors(samples: RawRecording, data: DataFile, pairs: list[Pair]) -> RawRecording:
    config = data.config
    wanted = [pair.first.index for pair in pairs] + [pair.second.index for pair in pairs]
    wanted += range(len(config.analogs), config.width)

    def rows() -> Iterator[TimedRows]:
        has_rates = all(stretch.rate_hz for stretch in config.stretches)
        for times, values in _paced(data) if has_rates else _stamped(data):
            yield times, values[:, wanted]

    table = PhasorTable(pairs, next(rows())[1][:_FIRST_FRAMES])
    unused = [column for column in _columns(config) if column.index not in wanted]
    stored = [samples.channels[pair.first.index] for pair in pairs]
    channels = [
        replace(own, circuit=channel.circuit, phase=_MARKED_PHASE.sub(r"\1", channel.phase))
        for own, channel in zip(table.channels, stored, strict=True)
    ]
    return replace(
        samples,
        format=f"{samples.format} of phasors",
        channels=(*channels, *config.contacts),
        warnings=config.warnings + table.warnings + left_out(unused),
        chunks=lambda: table.frames(rows(), config.start_us, data.source),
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
        if rates[0] < LOWEST_RATE_HZ:
            yield f"Stretches below {LOWEST_RATE_HZ} Hz hold no waveform and are left out."


def _chunks(data: DataFile) -> Iterator[RawSamples]:
    config = data.config
    rates = [stretch.rate_hz for stretch in config.stretches]
    is_contact = np.arange(config.width) >= len(config.analogs)
    if not all(rates):
        chunks = evenly_spaced(_stamped(data), data.source, config.start_us, None, is_contact)
    elif len(rates) > 1:
        chunks = evenly_spaced(_paced(data), data.source, config.start_us, max(rates), is_contact)
    else:
        chunks = _at_one_rate(data, rates[0])
    skews_s = np.array([analog.skew_s for analog in config.analogs])
    return remove_skew(chunks, skews_s) if skews_s.any() else chunks


def _at_one_rate(data: DataFile, rate_hz: float) -> Iterator[RawSamples]:
    for index, _, values in data.rows():
        has_gaps = index[-1] - index[0] >= len(index)
        cuts = (np.flatnonzero(np.diff(index) > 1) + 1).tolist() if has_gaps else []
        for begin, end in itertools.pairwise([0, *cuts, len(index)]):
            start_us = data.config.start_us + round(int(index[begin]) * 1e6 / rate_hz)
            yield RawSamples(start_us, rate_hz, values[begin:end])


def _stamped(data: DataFile) -> Iterator[TimedRows]:
    """Times from the timestamps, which in binary data wrap at 32 bits."""
    last: Reals | None = None
    for _, stamps, values in data.rows():
        if last is None:
            origin = last = stamps[:1]
        ticks = np.concatenate([last, stamps])
        if data.config.data_type != "ASCII":
            ticks = np.unwrap(ticks, period=2.0**32)
        if not np.all(np.isfinite(ticks)):
            data.source.fail("it has neither a sampling rate nor a timestamp for every sample")
        last = ticks[-1:]
        yield (ticks[1:] - origin) * data.config.tick_s, values


def _paced(data: DataFile) -> Iterator[TimedRows]:
    """Times from the rates. Recorders pause between stretches; only the timestamps show it."""
    ends = np.array([stretch.end for stretch in data.config.stretches[:-1]], int)
    periods_s = np.array([1 / stretch.rate_hz for stretch in data.config.stretches])
    last_index, last_s, last_stamp = -1, -periods_s[0], np.nan
    for index, stamps, values in data.rows():
        steps = periods_s[np.searchsorted(ends, index, side="right")]
        stamped = np.diff(stamps, prepend=last_stamp) * data.config.tick_s
        # Recorders disagree on which rate governs the step between two stretches.
        steps = np.where(np.isin(index, ends) & (stamped > 1.5 * steps), stamped, steps)
        before = periods_s[np.searchsorted(ends, index - 1, side="right")]
        steps = np.where(np.abs(stamped - before) < 0.1 * before, before, steps)
        times = last_s + np.cumsum(steps * np.diff(index, prepend=last_index))
        last_index, last_s, last_stamp = int(index[-1]), times[-1], float(stamps[-1])
        yield times, values
